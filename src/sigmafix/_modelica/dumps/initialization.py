"""Base Modelica's initialization in terms of attributes (MCP-0031, differences.md).

There `guess(x)` is the start value, and a parameter without a binding is solved from the initial equations.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

from sigmafix._modelica.dumps.elements import Elements, IncompleteArray
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax import walk
from sigmafix._modelica.syntax.make import indexed, numbers, ref
from sigmafix._modelica.syntax.print_expressions import element_name
from sigmafix._util.errors import SigmafixError

_LITERALS = (t.Number, t.Boolean, t.String)
_MAX_DIGITS = 5  # of the size of an array whose guess is spelled out element by element
_Place = tuple[str, tuple[str, ...]]  # a component, and the fields that lead to a part of it


def with_free_parameters(flat: t.FlatModel) -> t.FlatModel:
    """The model with `fixed = false` for each parameter that has no value, if it has initial equations."""
    if not any(section.initial and section.body for section in flat.sections):
        return flat

    def freed(node: t.Component) -> t.Component:
        is_record = node.type in flat.classes and flat.classes[node.type].kind in ("record", "class")
        if node.variability != "parameter" or node.binding or is_record or node.type == "String":
            return node
        if any(each.name == "fixed" for each in node.modifiers):
            return node
        fixed = t.Modifier("fixed", value=t.Boolean(False), each=bool(node.dimensions))
        return replace(node, modifiers=(*node.modifiers, fixed))

    return replace(flat, components=tuple(map(freed, flat.components)))


def without_guesses(flat: t.FlatModel) -> t.FlatModel:
    """The model with a start attribute for each equation `guess(x) = value`, and that value for each `guess(x)`."""
    if "guess" not in flat.source.text or "guess" not in flat.source.tokens or "guess" in flat.classes:
        return flat
    return _Guesses(flat).model()


def _is_guess(node: t.Expression) -> bool:
    return type(node) is t.Call and node.name == "guess" and len(node.args) == 1 and type(node.args[0]) is t.Ref


class _Guesses:
    def __init__(self, flat: t.FlatModel) -> None:
        self._flat = flat
        self._elements = Elements(flat.components, flat.classes)
        self._components = dict(self._elements.declared)
        self._open: list[_Place] = []  # those whose values are being looked up

    def model(self) -> t.FlatModel:
        sections = [self._without_definitions(section) for section in self._flat.sections]
        # A parameter equation stands among the declarations, and leaves no section behind.
        sections = [new for old, new in zip(self._flat.sections, sections) if new.body or not old.body]
        sections = [replace(each, body=tuple(map(self._statement, each.body))) for each in sections]
        components = [self._component(node) for node in self._components.values()]
        return replace(self._flat, components=tuple(components), sections=tuple(sections))

    def _without_definitions(self, section: t.Section) -> t.Section:
        if not section.initial or section.algorithm:
            return section
        return replace(section, body=tuple(each for each in section.body if not self._take(each)))

    def _take(self, node: t.Statement) -> bool:
        """Whether the equation has become a start value. An implicit one stays, for a parameter in its place."""
        if not isinstance(node, t.Equality):
            return False
        if _is_guess(node.left):
            self._set(node.left, node.right, self._flat.source.tokens[node.at] == "each")
            return True
        guesses = [part for side in (node.left, node.right) for part in walk.descendants(side) if _is_guess(part)]
        inside = {part for each in guesses for part in walk.descendants(each)}
        others = [each for each in walk.free_names(node) if type(each) is t.Ref and each not in inside]
        if len(guesses) != 1 or not all(map(self._is_given, others)):
            return False
        place, _ = self._find(guesses[0])
        if not self._start(place):
            name = f"guess({element_name(self._argument(guesses[0]).parts)})"
            free = (t.Modifier("fixed", value=t.Boolean(False)),)
            self._components[name] = t.Component(name, "Real", modifiers=free, variability="parameter")
            self._set(guesses[0], ref(name), False)
        return False

    def _is_given(self, name: t.Ref) -> bool:
        node = self._components.get(name.key or "") or self._components.get(name.parts[0].name)
        return node is None or bool(node.binding and node.variability in ("parameter", "constant"))

    def _argument(self, guess: t.Expression) -> t.Ref:
        assert type(guess) is t.Call and type(guess.args[0]) is t.Ref
        return guess.args[0]

    def _find(self, guess: t.Expression) -> tuple[_Place, tuple[t.Expression, ...]]:
        """The place of the guess's argument, and its subscripts."""
        try:
            found = self._elements.resolve(self._argument(guess).parts)
        except IncompleteArray:
            found = None
        if type(found) is not t.Ref:
            raise self._error(guess, "the argument of guess is not a declared variable")
        place = found.parts[0].name, tuple(part.name for part in found.parts[1:])
        return place, tuple(each for part in found.parts for each in part.subscripts)

    def _error(self, node: t.Expression, message: str) -> SigmafixError:
        return SigmafixError("arguments", message, self._flat.source.location(node.at))

    def _declarations(self, place: _Place) -> list[t.Component]:
        """The component, and the fields on the way to the place."""
        found = [self._components[place[0]]]
        for name in place[1]:
            if record := self._flat.classes.get(found[-1].type):
                found += [each for each in record.components if each.name == name]
        return found

    def _dimensions(self, place: _Place) -> tuple[t.Expression, ...]:
        return tuple(size for each in self._declarations(place) for size in each.dimensions)

    def _start(self, place: _Place) -> t.Modifier | None:
        modifiers = self._components[place[0]].modifiers
        for name in place[1]:
            modifiers = next((each.modifiers for each in modifiers if each.name == name), ())
        return next((each for each in modifiers if each.name == "start" and each.value), None)

    def _whole(self, place: _Place) -> t.Expression:
        """The guess for all elements at a place. Without a start value it is that of the type."""
        start, declaration, sizes = self._start(place), self._declarations(place)[-1], self._dimensions(place)
        kind = self._flat.classes.get(declaration.type)
        if kind and kind.kind == "record":
            return t.Call(kind.name, tuple(self._whole((place[0], (*place[1], x.name))) for x in kind.components))
        value = start.value if start and start.value else self._default(declaration)
        is_scalar = start is None or start.each or isinstance(value, _LITERALS)
        return t.Call("fill", (value, *sizes)) if sizes and is_scalar else value

    def _default(self, node: t.Component | t.Class) -> t.Expression:
        start = next((each.value for each in node.modifiers if each.name == "start"), None)
        name = node.type if isinstance(node, t.Component) else node.base or ""
        kind = self._flat.classes.get(name)
        if start or kind is None:
            return start or (t.Boolean(False) if name == "Boolean" else t.Number("0"))
        if kind.literals:
            first = kind.literals[0].name
            return t.Ref(f"{name}.{first}", (t.NamePart(name), t.NamePart(first)))
        return self._default(kind)

    def _set(self, guess: t.Expression, value: t.Expression, each: bool) -> None:
        place, subscripts = self._find(guess)
        if subscripts:
            value, each = self._with_element(guess, place, subscripts, value), False
        self._set_start(place, value, each)

    def _set_start(self, place: _Place, value: t.Expression, each: bool) -> None:
        kind = self._flat.classes.get(self._declarations(place)[-1].type)
        if kind and kind.kind == "record":
            for field in kind.components:
                self._set_start((place[0], (*place[1], field.name)), t.Member(value, field.name), each)
            return
        node = self._components[place[0]]
        start = t.Modifier("start", value=value, each=each and bool(self._dimensions(place)))
        self._components[node.name] = replace(node, modifiers=_with_start(node.modifiers, place[1], start))

    def _with_element(
        self, guess: t.Expression, place: _Place, subscripts: tuple[t.Expression, ...], value: t.Expression
    ) -> t.Expression:
        """The guess for the whole array, with a new value for one element or row."""
        sizes = self._dimensions(place)[: len(subscripts)]
        texts = [each.text if type(each) is t.Number else "" for each in (*subscripts, *sizes)]
        if len(sizes) < len(subscripts) or not all(text.isdigit() and len(text) <= _MAX_DIGITS for text in texts):
            raise self._error(guess, "the guess of an element needs numbers as its subscripts and as its array's sizes")
        wanted, shape = tuple(map(int, texts[: len(sizes)])), tuple(map(int, texts[len(sizes) :]))
        if not all(1 <= k <= size for k, size in zip(wanted, shape)):
            raise self._error(guess, f"the guess has the subscripts {list(wanted)}, outside the size {list(shape)}")
        old = self._whole(place)
        items = [
            value if at == wanted else _element(old, numbers(at))
            for at in product(*(range(1, size + 1) for size in shape))
        ]
        for size in reversed(shape):
            items = [t.Array(tuple(items[k : k + size])) for k in range(0, len(items), size)]
        return items[0]

    def _expression(self, node: t.Expression) -> t.Expression:
        if not _is_guess(node):
            return walk.rewrite(node, self._expression)
        place, subscripts = self._find(node)
        if place in self._open:
            raise self._error(node, f"the guess of {place[0]} is defined by itself")
        self._open.append(place)
        value = self._expression(_element(self._whole(place), subscripts))
        self._open.pop()
        return value

    def _statement(self, node: t.Statement) -> t.Statement:
        if "guess" not in self._flat.source.tokens[node.at : node.end]:
            return node
        self._flat.source.rewritten.add(node.at)
        return walk.with_expressions(node, self._expression)

    def _component(self, node: t.Component) -> t.Component:
        values = [*walk.modifier_values(node.modifiers), *filter(None, [node.binding])]
        if any(_is_guess(part) for value in values for part in walk.descendants(value)):
            binding = node.binding and self._expression(node.binding)
            node = replace(node, binding=binding, modifiers=_mapped(node.modifiers, self._expression))
        if node is not self._elements.declared.get(node.name):
            self._flat.source.rewritten.add(node.at)
        return node


def _element(value: t.Expression, subscripts: tuple[t.Expression, ...]) -> t.Expression:
    if type(value) is t.Call and value.name == "fill" and len(value.args) == len(subscripts) + 1:
        return value.args[0]
    return indexed(value, subscripts)


def _with_start(
    modifiers: tuple[t.Modifier, ...], fields: tuple[str, ...], start: t.Modifier
) -> tuple[t.Modifier, ...]:
    name = fields[0] if fields else "start"
    old = next((each for each in modifiers if each.name == name), t.Modifier(name))
    new = replace(old, modifiers=_with_start(old.modifiers, fields[1:], start)) if fields else start
    return *(each for each in modifiers if each is not old), new


def _mapped(
    modifiers: tuple[t.Modifier, ...], change: Callable[[t.Expression], t.Expression]
) -> tuple[t.Modifier, ...]:
    return tuple(
        replace(each, modifiers=_mapped(each.modifiers, change), value=each.value and change(each.value))
        for each in modifiers
    )
