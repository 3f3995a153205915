"""Expressions as legal Modelica. One that is legal as written comes back as the same object."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from sigmafix._math.expr.build import COMPARISONS
from sigmafix._modelica.dumps.classes import inputs, outputs
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.make import empty, indexed, ref
from sigmafix._modelica.syntax.print_expressions import expression
from sigmafix._modelica.syntax.walk import descendants, is_variable, rewrite, same
from sigmafix._modelica.write.accessors import is_inlined_as_constructor
from sigmafix._modelica.write.builtins import ELEMENTARY, FUNCTIONS, OF_VARIABLES
from sigmafix._modelica.write.constructors import constructor
from sigmafix._modelica.write.from_graph import GraphWriter
from sigmafix._modelica.write.names import path_of
from sigmafix._modelica.write.scope import OutputScope
from sigmafix._util.errors import Undecided

_BUILT_IN = {f"Modelica.Math.{name}": name for name in ELEMENTARY}
# Dumps give them by position, and Modelica takes them only by name.
_STRING_OPTIONS = {
    2: ("format",),
    3: ("minimumLength", "leftJustified"),
    4: ("significantDigits", "minimumLength", "leftJustified"),
}
# OpenModelica counts the equations wrongly for an element of one of these, and rightly for one of an element.
_CLOCK_CONVERSIONS = frozenset({"sample", "hold", "subSample", "superSample", "shiftSample", "backSample"})
_LEAVES = frozenset({t.Number, t.String, t.Boolean})


class NeedsScalars(Undecided):
    """The statement can only be written as its scalar equations."""


class ExpressionLegalizer:
    """Called on an expression, it returns the legal form and notes in `scope` the classes that this needs."""

    def __init__(self, scope: OutputScope, lowered: Lowered, graph: GraphWriter) -> None:
        self.scope = scope
        self._lowered = lowered
        self._graph = graph

    def __call__(self, node: t.Expression) -> t.Expression:
        if type(node) is t.Ref:
            if len(node.parts) == 1 and not node.parts[0].subscripts and node.key in self.scope.elements.declared:
                return node
            return self._reference(node)
        if type(node) in _LEAVES:
            return node
        match node:
            case t.Call():
                return self._call(node)
            case t.Index():
                return self._index(node)
            case t.Member():
                return self.member(self(node.value), node.name)
            case t.Output():
                return self._output(node)
            case t.Fields():
                return self._record(node)
            case t.PartialCall():
                return self._partial(node)
            case t.IfExpression() if self.scope.flat.format != "modelica":
                return self._choice(node)
            case t.Array():
                with self.iterating(node.iterators):
                    return rewrite(node, self) if node.elements else empty()
        return rewrite(node, self)

    @contextmanager
    def iterating(self, iterators: tuple[t.Iterator, ...]) -> Iterator[None]:
        """Treat the indices of these iterators as declared."""
        outer = self.scope.iterators
        self.scope.iterators = [*outer, *(name for name, _ in iterators)]
        try:
            yield
        finally:
            self.scope.iterators = outer

    def _reference(self, node: t.Ref) -> t.Expression:
        scope, first = self.scope, node.parts[0].name
        legal = rewrite(node, self)
        assert type(legal) is t.Ref
        is_one_name = node.key != first and node.key in scope.elements.declared
        if first in scope.iterators or (scope.component(first) and not is_one_name) or scope.names.is_new(first):
            return legal
        if node.key in ("time", "Boolean") or first in BUILTIN_ENUMERATIONS:
            return legal
        if node.key and (named := self._class_or_literal(node, node.key)):
            return named
        # The output declares a dump's dotted names in quotes, and some arrays and records as their scalars.
        if found := scope.elements.resolve(node.parts) or scope.model.resolve(node.parts):
            return self(found)
        if node.key and node.key.startswith("Modelica."):
            parts = tuple(map(t.NamePart, path_of(scope.use_absent(node.key))))
            return node if parts == node.parts else t.Ref(node.key, parts)
        return legal

    def _class_or_literal(self, node: t.Ref, name: str) -> t.Ref | None:
        if key := self.scope.use_class(name):
            return node if self.scope.names.is_as_written(key, node.at) else t.Ref(key, (t.NamePart(key),))
        literal = node.parts[-1].name if len(node.parts) > 1 else name.rpartition(".")[2]
        key = self.scope.find_class(name[: -len(literal) - 1])
        if key is None or self.scope.flat.classes[key].literals is None:
            return None
        self.scope.use_class(key)
        is_as_written = len(node.parts) == 2 and self.scope.names.is_as_written(key, node.at)
        return node if is_as_written else t.Ref(name, (t.NamePart(key), t.NamePart(literal)))

    def _record(self, node: t.Fields, wanted: str | None = None) -> t.Expression:
        """The constructor's call, of the `wanted` record if that fits. With no record the name stays, undeclared."""
        fields, classes = {name: self(value) for name, value in node.named}, self.scope.flat.classes
        call = constructor(fields, {wanted: classes[wanted]}) if wanted and wanted in classes else None
        call = call or constructor(fields, classes)
        if call is None:
            return ref(node.name)
        self.scope.use_class(call.name)
        arrays = (each for each in classes[call.name].components if type(fields.get(each.name)) is t.Array)
        self.scope.needs.builds_records |= any(each.type != "String" for each in arrays)
        return call

    def _by_position(self, node: t.Expression) -> t.Expression:
        """The node with numbers as subscripts.

        A constructor's dimensions are numbered, even if it stands for an array over an enumeration or Boolean.
        """
        if type(node) is not t.Index or type(node.value) is not t.Array:
            return node
        positions = tuple(map(self._position, node.subscripts))
        return node if same(node.subscripts, positions) else t.Index(node.value, positions)

    def _position(self, index: t.Expression) -> t.Expression:
        if (kind := self.scope.definition(self.scope.type_of(index) or "")) and kind.literals:
            return t.Call("Integer", (index,))
        declared = self.scope.component(index.parts[0].name) if type(index) is t.Ref else None
        is_test = isinstance(index, t.Binary | t.Unary) and index.op in (*COMPARISONS, "not")
        if is_test or isinstance(index, t.Logical | t.Boolean) or (declared and declared.type == "Boolean"):
            return t.IfExpression(((index, t.Number("2")),), t.Number("1"))
        return index

    def _choice(self, node: t.IfExpression) -> t.Expression:
        """The branch that literals choose, or else the node.

        A dump keeps `if size(a, 1) == 2 then a else b`, and OpenModelica cannot subscript branches of two sizes.
        """
        legal = rewrite(node, self)
        assert type(legal) is t.IfExpression
        test, value = legal.branches[0]
        if len(legal.branches) > 1 or type(test) is not t.Binary or test.op not in COMPARISONS:
            return legal
        if type(test.left) is not t.Number or type(test.right) is not t.Number:
            return legal
        return value if COMPARISONS[test.op](float(test.left.text), float(test.right.text)) else legal.otherwise

    def _index(self, node: t.Index) -> t.Expression:
        legal = rewrite(node, self)
        assert type(legal) is t.Index
        value, subscripts = legal.value, legal.subscripts
        function = self.scope.definition(value.name) if type(value) is t.Call else None
        if type(value) is t.Call and not function and value.name in _CLOCK_CONVERSIONS and value.args:
            return replace(value, args=(indexed(value.args[0], subscripts), *value.args[1:]))
        results = outputs(function) if function else []
        if type(value) is t.Call and len(results) > 1 and results[0].dimensions:
            return t.Index(self.output(value, 0), subscripts)
        picked = indexed(value, subscripts)
        return self._by_position(legal if type(picked) is t.Index and picked.value is value else picked)

    def _output(self, node: t.Output) -> t.Expression:
        call = self(node.call)
        function = self.scope.definition(call.name) if type(call) is t.Call else None
        if type(call) is not t.Call or function is None or not 0 <= node.position < len(outputs(function)):
            raise Undecided(
                "no-closed-form", f"output {node.position + 1} of {expression(node.call)} cannot be written"
            )
        return self.output(call, node.position)

    def output(self, call: t.Call, position: int) -> t.Call:
        """A call whose value is the output at this position, counted from 0."""
        function = self.scope.definition(call.name)
        results = outputs(function) if function else []
        # OpenModelica takes no subscript on the first of several outputs.
        if function is None or not (position or (len(results) > 1 and results[0].dimensions)):
            return call
        name = self.scope.accessors.output(call.name, function, position)
        self.scope.use_class(name)
        labels = [c.name for c in function.components if c.causality == "input"][len(call.args) :]
        named = dict(call.named)
        ordered = [named.pop(label) for label in labels if label in named] if set(labels) == set(named) else []
        return t.Call(name, (*call.args, *ordered), tuple(named.items()))

    def member(self, value: t.Expression, name: str) -> t.Expression:
        """A field of a legalized expression."""
        match value:
            case t.Ref():
                return t.Ref(None, (*value.parts, t.NamePart(name)))
            case t.Array():
                return replace(value, elements=tuple([self.member(element, name) for element in value.elements]))
            case t.IfExpression():
                branches = tuple((test, self.member(each, name)) for test, each in value.branches)
                return t.IfExpression(branches, self.member(value.otherwise, name))
        key = self.scope.type_of(value)
        record, field = self.scope.definition(key or ""), self.scope.field(key, name)
        if not (key and record and field):
            return t.Member(value, name)
        if type(value) is t.Call and value.name == key:
            given = dict(zip([c.name for c in record.components], value.args)) | dict(value.named)
            if name in given and len(given) == len(record.components):
                return given[name]
        function = self.scope.definition(value.name) if type(value) is t.Call else None
        accessor = self.scope.accessors.field(key, field, is_inlined_as_constructor(function, key))
        self.scope.use_class(accessor)
        return t.Call(accessor, (value,))

    def _call(self, node: t.Call) -> t.Expression:
        name = node.name
        if name == "der" and len(node.args) == 1:
            return self._derivative(node)
        with self.iterating(node.iterators):
            call = rewrite(node, self._for_arguments(node))
        assert type(call) is t.Call
        owner = name.removesuffix(".constructor")
        key = self.scope.use_class(owner) or self.scope.use_class(name)
        if key is None:
            if name in FUNCTIONS or name in _BUILT_IN or name in self.scope.elements.declared:
                return self._built_in(call)
            key = self.scope.use_absent(name)
        return call if key == name and self.scope.names.is_as_written(key, node.at) else replace(call, name=key)

    def _for_arguments(self, node: t.Call) -> Callable[[t.Expression], t.Expression]:
        """This legalizer, which builds each record as the type of its input.

        Several media have states with the same fields, and OpenModelica makes C that does not compile of another's.
        """
        has_records = any(type(each) is t.Fields for each in node.args)
        function = self.scope.definition(self.scope.find_class(node.name) or "") if has_records else None
        if function is None:
            return self
        types = {arg: self.scope.find_class(formal.type) for arg, formal in zip(node.args, inputs(function))}
        return lambda arg: self._record(arg, types.get(arg)) if type(arg) is t.Fields else self(arg)

    def _built_in(self, call: t.Call) -> t.Expression:
        name, args = call.name, call.args
        if name in _BUILT_IN:
            return t.Call(_BUILT_IN[name], (*args, *(value for _, value in call.named)))
        if name in OF_VARIABLES and len(args) == 1:
            return _each(args[0], lambda variable: call if variable is args[0] else t.Call(name, (variable,)))
        if name == "String" and len(args) in _STRING_OPTIONS:
            return t.Call(name, args[:1], tuple(zip(_STRING_OPTIONS[len(args)], args[1:])))
        if len(args) == 2 and type(args[1]) is t.Number:
            # OpenModelica writes `promote`, and reads it only with a flag.
            if name == "promote" and args[1].text == "2":
                return t.Call("matrix", args[:1])
            if name == "size" and args[1].text == "1" and type(args[0]) is t.Array and not args[0].iterators:
                return t.Number(str(len(args[0].elements)))
        return call

    def _derivative(self, node: t.Call) -> t.Expression:
        operand = self(node.args[0]) if is_variable(node.args[0]) or type(node.args[0]) is t.Array else None
        if operand and all(type(part) is t.Ref for part in _elements(operand)):
            return _each(operand, lambda variable: node if variable is node.args[0] else t.Call("der", (variable,)))
        if any(type(part) is t.Ref and part.parts[0].name in self.scope.iterators for part in descendants(node)):
            raise NeedsScalars("no-closed-form", "the derivative of an expression inside a loop cannot be expanded")
        return self(self._graph.value(self._lowered.lower(node)))

    def _partial(self, node: t.PartialCall) -> t.Expression:
        call = rewrite(node, self)
        assert type(call) is t.PartialCall
        key = self.scope.use_class(node.name) or self.scope.use_absent(node.name)
        if self.scope.definition(key) and not all(name for name, _ in call.named):
            raise Undecided("missing-function", f"the dump does not say which inputs of {node.name} are bound")
        return call if self.scope.names.is_as_written(key, node.at + 1) else replace(call, name=key)


def _elements(node: t.Expression) -> list[t.Expression]:
    if type(node) is t.Index:
        return _elements(node.value)
    return [part for element in node.elements for part in _elements(element)] if type(node) is t.Array else [node]


def _each(node: t.Expression, operator: Callable[[t.Expression], t.Expression]) -> t.Expression:
    """An operator that takes only variables, applied to each one in a constructor."""
    if type(node) is t.Index and type(node.value) is t.Array:
        return t.Index(_each(node.value, operator), node.subscripts)
    if type(node) is t.Array:
        return replace(node, elements=tuple([_each(element, operator) for element in node.elements]))
    return operator(node)
