"""What all scopes of one model share: its declarations, the values of its parameters, and the symbols made so far."""

from __future__ import annotations

from collections.abc import Container, Hashable

from sigmafix._dae.model import KnownVariable
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.arrays import indexed, member
from sigmafix._modelica.lower.classes import Classes
from sigmafix._modelica.lower.constants import Constants, Plain, cycle
from sigmafix._modelica.lower.declarations import Declarations
from sigmafix._modelica.lower.functions import Functions
from sigmafix._modelica.lower.lowered import Scalar, Setting
from sigmafix._modelica.lower.opaque import OpaqueCalls
from sigmafix._modelica.lower.problems import MAX_DEFINITION_DEPTH, Invalid, Unsupported, past_limit
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.values import ArrayValue, Value, scalar, shape_of
from sigmafix._modelica.syntax import tree


class LoweringContext:
    """The state of one lowering of a model. `discrete` names the Reals that only change at events."""

    def __init__(self, flat: tree.FlatModel, discrete: Container[str] = ()) -> None:
        self.flat = flat
        self.classes = Classes(flat)
        self.declarations = Declarations(flat, self.classes, self.size, discrete)
        self.scalars = self.declarations.scalars
        self.opaque = OpaqueCalls()
        self.functions = Functions(self)
        self.knowns: dict[str, KnownVariable] = {}
        self.written = self.classes.written
        self.operators: dict[Hashable, Expr] = {}  # the leaves of delay, sample and their like, by their arguments
        self.clocked: dict[Expr, None] = {}  # what clocked operators take and give
        self.numbers: dict[str, Expr] = {}
        self.definitions: dict[str, Expr | None] = {}
        self.not_lowered: dict[str, str] = {}  # parameters, and why
        self.evaluate = Constants(self.definition)
        self.evaluate_fixed = Constants(self._fixed_definition)
        self.used: list[Expr] = []  # whose values have gone into the statement at hand
        self.used_in_sizes: list[Expr] = []
        self.has_homotopy = False
        self.blends_homotopy = False  # otherwise homotopy is its actual argument
        self.open_conditions = 0
        self.work = 0
        self.iterations = 0
        self.rows = 0
        self._settings: dict[tuple[tree.Expression, str], tuple[Value, list[Expr]]] = {}
        self._defining: list[str] = []
        self.scope = Scope(self)

    def use(self, node: Expr) -> Plain | None:
        """The node's value, noting in `used` that it takes the place of the expression."""
        found = self.evaluate(node)
        if found is not None and node.op != g.NUMBER and node.op != g.LITERAL:
            self.used.append(node)
        return found

    def take_used(self, mark: int = 0) -> list[Expr]:
        """The nodes, taken out of `used`, that were added since the list had this length."""
        taken = list(dict.fromkeys(self.used[mark:]))
        del self.used[mark:]
        return taken

    def setting(self, setting: Setting) -> Value:
        """The value of a binding or an attribute. Its expression is lowered once for all its parts."""
        expression, path, prefix = setting
        if type(expression) is tree.Number:
            return self.scope.value(expression)
        if (expression, prefix) not in self._settings:
            mark = len(self.used)
            self._settings[expression, prefix] = Scope(self, prefix=prefix).value(expression), self.take_used(mark)
        value, used = self._settings[expression, prefix]
        self.used += used
        for step in path:
            if isinstance(step, str):
                value = member(value, step)
            elif isinstance(value, ArrayValue):  # a dump can leave out `each`
                value = indexed(value, step[len(step) - len(value.shape) :] if len(step) > len(value.shape) else step)
        return value

    def attribute(self, declared: Scalar, name: str) -> Expr | None:
        """The attribute's value. None also where it varies or cannot be lowered: an attribute is a hint."""
        setting = declared.attributes.get(name)
        try:
            value = setting and scalar(self.setting(setting))
        except Unsupported:
            return None
        return value if value is None or value.op == g.NUMBER or g.is_constant(value) else None

    def is_fixed(self, declared: Scalar) -> bool:
        """The value of the attribute `fixed`, which by default is true for parameters alone."""
        fixed = self.attribute(declared, "fixed")
        return declared.leaf.op == g.PARAMETER if fixed is None else bool(self.evaluate(fixed))

    def definition(self, name: str) -> Expr | None:
        """A parameter's value, in terms of other parameters."""
        if name not in self.definitions:
            declared = self.scalars[name]
            if name in self._defining:
                raise cycle([*self._defining[self._defining.index(name) :], name], declared.component.at)
            if len(self._defining) >= MAX_DEFINITION_DEPTH:
                what = "the chain of conditions and sizes that need a later parameter exceeds"
                raise past_limit(what, MAX_DEFINITION_DEPTH, declared.component.at)
            self._defining.append(name)
            mark = len(self.used)
            try:
                self.definitions[name] = self._define(declared)
            except Unsupported as reason:
                self.definitions[name], self.not_lowered[name] = None, str(reason)
            except Invalid as error:
                error.place(declared.component.at)
                raise
            finally:
                self._defining.pop()
                self.take_used(mark)  # a parameter's own binding is written as it is
        return self.definitions[name]

    @property
    def is_defining_parameter(self) -> bool:
        return bool(self._defining)

    def _define(self, declared: Scalar) -> Expr | None:
        if declared.binding is not None:
            return scalar(self.setting(declared.binding))
        return self.attribute(declared, "start") if self.is_fixed(declared) else None

    def _fixed_definition(self, name: str) -> Expr | None:
        """A parameter's value, if it cannot be changed after translation."""
        declared = self.scalars[name]
        component = declared.component
        if declared.variability == "constant" or "final" in component.prefixes:
            return self.definition(name)
        if component.annotation is None:
            return None
        for each in component.annotation.modifiers():
            if each.name == "Evaluate" and isinstance(each.value, tree.Boolean) and each.value.value:
                return self.definition(name)
        return None

    def size(self, dimensions: tuple[tree.Expression, ...], binding: Setting | None, prefix: str) -> tuple[int, ...]:
        """The shape of a declaration. Its binding gives the size of each `:`."""
        mark = len(self.used)
        try:
            is_open = binding and any(isinstance(each, tree.Colon) for each in dimensions)
            given = shape_of(self.setting(binding)) if binding and is_open else ()
            return Scope(self, prefix=prefix).shape(dimensions, given)
        except Unsupported as reason:
            raise Invalid("size", f"the size of this array is not known, because {reason}") from None
        finally:
            self.used_in_sizes += self.take_used(mark)

    def choices(self, kind: str) -> tuple[int, ...] | None:
        """The values to try for a discrete variable of this type. None for a Real."""
        if kind == "Real":
            return None
        return (0, 1) if kind in ("Boolean", "Integer") else tuple(range(1, len(self.classes.literals(kind)) + 1))

    def declared(self, leaf: Expr) -> Scalar | None:
        """The declared scalar that the leaf stands for. None for a derivative, and for any other node."""
        if leaf.op == g.VARIABLE or leaf.op == g.INPUT:
            return self.scalars.get(leaf.name) if not leaf.order else None
        return self.scalars.get(leaf.value) if leaf.op in (g.PARAMETER, g.DISCRETE) else None

    def is_boolean(self, node: Expr) -> bool:
        """Whether the node's form or declaration shows it to be a Boolean."""
        while node.op == g.IF:
            node = node.args[1]
        if declared := self.declared(node):
            return declared.type == "Boolean"
        return node is g.TRUE or node is g.FALSE or node.op in (g.RELATION, g.AND, g.OR, g.NOT)
