"""The pass between reading and lowering, after which each name is a declared one and each call means one thing.

The result is legal flat Modelica in its names and calls, but for `tree.Output` and `tree.Fields`, which only the
writer can spell. Every node keeps its position, and one that needs no change stays the same object.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from sigmafix._modelica.dumps import calls
from sigmafix._modelica.dumps.classes import class_key, key_by_ending, package_of
from sigmafix._modelica.dumps.elements import Elements, IncompleteArray
from sigmafix._modelica.dumps.initialization import with_free_parameters, without_guesses
from sigmafix._modelica.dumps.inputs import with_bound_inputs
from sigmafix._modelica.dumps.suspects import Suspects
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.select import BUILTIN_TYPES
from sigmafix._modelica.syntax.standard_library import CONSTANTS, unit_type
from sigmafix._modelica.syntax.walk import rewrite, same
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

_Body = tuple[t.Statement, ...]
_Item = TypeVar("_Item")
_LEAVES = frozenset({t.Number, t.String, t.Boolean})


def normalized(flat: t.FlatModel) -> t.FlatModel:
    """The model without the idioms of dumps. What has changed is noted in its source as `rewritten`."""
    if flat.format == "base-modelica":
        flat = with_bound_inputs(with_free_parameters(without_guesses(flat)))
    return _Normalizer(flat).model()


def normalized_expression(flat: t.FlatModel, expression: t.Expression) -> t.Expression:
    """One more expression in the scope of the model, without the idioms of dumps."""
    return _Normalizer(flat).expression(expression)


def _kept(old: tuple[_Item, ...], new: list[_Item]) -> tuple[_Item, ...]:
    return old if same(old, new) else tuple(new)


class _Normalizer:
    def __init__(self, flat: t.FlatModel) -> None:
        self._flat = flat
        self._model = self._own = Elements(flat.components, flat.classes)
        self._owner = self._package = ""  # of the class at hand
        self._iterators: list[str] = []
        self._done: dict[t.Class, t.Class] = {}  # a class can have several keys

    @cached_property
    def _suspects(self) -> Suspects:
        return Suspects(self._flat, self._model)

    def model(self) -> t.FlatModel:
        flat = self._flat
        components, sections = self._components(flat.components), self._sections(flat.sections)
        by_length = {key: self._class(key, flat.classes[key]) for key in sorted(flat.classes, key=len)}
        classes = {key: by_length[key] for key in flat.classes}
        return replace(flat, classes=classes, components=components, sections=sections)

    def _class(self, key: str, node: t.Class) -> t.Class:
        if node not in self._done:
            inner = {name: self._class(f"{key}.{name}", each) for name, each in node.classes.items()}
            self._owner, self._package = key, package_of(key, node)
            self._own = Elements(node.components, self._flat.classes)
            self._done[node] = replace(
                node,
                components=self._components(node.components),
                sections=self._sections(node.sections),
                classes=inner,
                base=node.base and self._type(node.base),
                dimensions=tuple(map(self.expression, node.dimensions)),
                modifiers=self._modifiers(node.modifiers),
            )
        return self._done[node]

    def _may_change(self, at: int, end: int) -> bool:
        return bool(self._package) or self._suspects.are_within(at, end)

    def _components(self, nodes: tuple[t.Component, ...]) -> tuple[t.Component, ...]:
        checkpoint()
        return _kept(nodes, [self._component(node) for node in nodes])

    def _component(self, node: t.Component) -> t.Component:
        kind = self._type(node.type) if self._owner else node.type
        is_bare = not (node.dimensions or node.modifiers or node.binding)
        if kind == node.type and (is_bare or not self._may_change(node.start, node.end)):
            return node
        dimensions = _kept(node.dimensions, [self.expression(each) for each in node.dimensions])
        modifiers, binding = self._modifiers(node.modifiers), node.binding and self.expression(node.binding)
        if (
            kind == node.type
            and dimensions is node.dimensions
            and modifiers is node.modifiers
            and binding is node.binding
        ):
            return node
        self._flat.source.rewritten.add(node.at)
        return replace(node, type=kind, dimensions=dimensions, modifiers=modifiers, binding=binding)

    def _type(self, name: str) -> str:
        if name in BUILTIN_TYPES:
            return name
        key = class_key(self._flat.classes, name, self._package)
        if key is None and "." in self._owner and name != "Complex" and not unit_type(name):
            key = key_by_ending(self._flat.classes, name, self._owner)
        return key or name

    def _modifiers(self, nodes: tuple[t.Modifier, ...]) -> tuple[t.Modifier, ...]:
        new = []
        for node in nodes:
            inner, value = self._modifiers(node.modifiers), node.value and self.expression(node.value)
            is_same = inner is node.modifiers and value is node.value
            new.append(node if is_same else replace(node, modifiers=inner, value=value))
        return _kept(nodes, new)

    def _sections(self, sections: tuple[t.Section, ...]) -> tuple[t.Section, ...]:
        return tuple(replace(section, body=self._body(section.body)) for section in sections)

    def _body(self, nodes: _Body) -> _Body:
        return _kept(nodes, [self._statement(node) if self._may_change(node.at, node.end) else node for node in nodes])

    def _statement(self, node: t.Statement) -> t.Statement:
        checkpoint()
        changes = {name: new for name, new in self._parts(node).items() if new != getattr(node, name)}
        if not changes:
            return node
        self._flat.source.rewritten.add(node.at)
        return replace(node, **changes)  # type: ignore[arg-type]

    def _parts(self, node: t.Statement) -> dict[str, object]:
        """The normalized fields of a statement, by their names."""
        match node:
            case t.Equality() | t.Assign():
                return {"left": self.expression(node.left), "right": self.expression(node.right)}
            case t.CallStatement():
                call = self.expression(node.call)
                return {"call": call} if type(call) is t.Call else {}
            case t.If():
                return {"branches": self._branches(node.branches), "otherwise": self._body(node.otherwise)}
            case t.When():
                return {"branches": self._branches(node.branches)}
            case t.For():
                with self._iterating(node.iterators):
                    iterators = tuple(t.Iterator(name, over and self.expression(over)) for name, over in node.iterators)
                    return {"iterators": iterators, "body": self._body(node.body)}
            case t.While():
                return {"condition": self.expression(node.condition), "body": self._body(node.body)}
        return {}

    def _branches(self, branches: tuple[t.Branch, ...]) -> tuple[t.Branch, ...]:
        return tuple(t.Branch(self.expression(test), self._body(body)) for test, body in branches)

    @contextmanager
    def _iterating(self, iterators: tuple[t.Iterator, ...]) -> Iterator[None]:
        outer = self._iterators
        self._iterators = [*outer, *(name for name, _ in iterators)]
        try:
            yield
        finally:
            self._iterators = outer

    def expression(self, node: t.Expression) -> t.Expression:
        if type(node) is t.Ref:
            return node if node.key in self._own.declared else self._reference(node)
        if type(node) in _LEAVES:
            return node
        if isinstance(node, t.Call | t.Array) and node.iterators:
            with self._iterating(node.iterators):
                node = rewrite(node, self.expression)
        else:
            node = rewrite(node, self.expression)
        if isinstance(node, t.Call | t.PartialCall):
            return self._call(node)
        classes = self._flat.classes
        if isinstance(node, t.Index | t.Member) and type(node.value) is t.Call and node.value.name in classes:
            if isinstance(node, t.Member):
                return calls.as_named_output(node, classes[node.value.name], classes)
            return calls.as_output(node, classes[node.value.name], classes)
        return node

    def _call(self, node: t.Call | t.PartialCall) -> t.Expression:
        key = None if node.name in self._own.declared else class_key(self._flat.classes, node.name, self._package)
        if type(node) is t.Call and (plain := calls.without_internal_function(node, key is not None)) is not node:
            return plain
        if key is None:
            return node
        function = self._flat.classes[key]
        if key != node.name:
            node = replace(node, name=key)
        if isinstance(node, t.PartialCall):
            return calls.with_input_names(node, function)
        return calls.with_empty_matrices(node, function)

    def _reference(self, node: t.Ref) -> t.Expression:
        new = rewrite(node, self.expression)
        assert type(new) is t.Ref
        first, key = node.parts[0].name, node.key or ""
        if first in self._iterators or first in self._own.declared or first in self._model.declared:
            return new
        if key in self._model.declared or self._is_predefined(key):
            return new
        try:
            found = self._own.resolve(new.parts) or self._model.resolve(new.parts)
        except IncompleteArray:
            message = "an array is used whole, but not all of its elements are declared"
            raise SigmafixError("mismatch", message, self._flat.source.location(node.at)) from None
        if type(found) is t.Ref:
            return t.Ref(found.key or node.key, found.parts, node.at)
        return found or new

    def _is_predefined(self, key: str) -> bool:
        """Whether it is the time, a constant of the library, a class, or a literal of one."""
        classes = self._flat.classes
        kind = classes.get(key.rpartition(".")[0])
        return key == "time" or key in CONSTANTS or key in classes or bool(kind and kind.literals)
