"""Calls that cannot be seen into: one CALL node for each scalar output."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower import arrays
from sigmafix._modelica.lower.lowered import CallWriter
from sigmafix._modelica.lower.operators import literal_syntax
from sigmafix._modelica.lower.values import ArrayValue, Closure, Path, Record, Text, Value, mapped
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.make import numbers

if TYPE_CHECKING:
    from sigmafix._modelica.lower.context import LoweringContext

# In a pattern, the place of one of the CALL's arguments.
_SLOT = g.make(g.LITERAL, (), (0, "argument"))
# In the shape of an output, a scalar that only takes integer values. A Boolean is FALSE there, and a Real ZERO.
INTEGER = g.ONE

# Each with its name, or with none if it is given by position.
Arguments = tuple[tuple[str, Value], ...]


def pattern(arguments: Arguments) -> tuple[Arguments, tuple[Expr, ...]]:
    """The arguments without the scalars that the CALL takes, and those scalars.

    Strings, Booleans, enumerations and the numbers inside arrays and records stay in the pattern, and so become
    part of the function's identity.
    """
    taken: list[Expr] = []

    def take(node: Expr, numbers_too: bool = False) -> Expr:
        if node.op == g.LITERAL or (node.op == g.NUMBER and not numbers_too):
            return node
        taken.append(node)
        return _SLOT

    rest = [(name, take(value, True) if isinstance(value, Expr) else mapped(take, value)) for name, value in arguments]
    return tuple(rest), tuple(taken)


class OpaqueCalls:
    """The generic functions of one model, each with the reason for it and the way to write its call."""

    def __init__(self) -> None:
        self.writers: dict[str, CallWriter] = {}
        self.function_of: dict[str, str] = {}  # by the name in a CALL
        self.reasons: dict[str, str] = {}  # by function
        self.absent: set[str] = set()
        self._variants: dict[str, dict[Hashable, int]] = {}

    def missing(
        self,
        model: LoweringContext,
        name: str,
        args: list[Value],
        named: Mapping[str, Value],
        wanted: Sequence[Value | None],
    ) -> list[Value]:
        """The outputs of a function that the file lacks, in the shapes and types of `wanted`."""

        def kind(leaf: Expr) -> Expr:
            if model.is_boolean(leaf):
                return g.FALSE
            declared = model.declared(leaf)
            return INTEGER if declared and declared.type != "Real" else g.ZERO

        self.absent.add(name)
        shapes = [mapped(kind, each or g.ZERO) for each in wanted or [None]]
        return self.call(model, name, (*(("", arg) for arg in args), *named.items()), shapes, "it is not in the file")

    def call(
        self, model: LoweringContext, function: str, arguments: Arguments, shapes: Sequence[Value], reason: str
    ) -> list[Value]:
        """The outputs in these shapes, with a CALL node for each scalar."""
        self.reasons.setdefault(function, reason)
        form, args = pattern(arguments)
        variants = self._variants.setdefault(function, {})
        variant = variants.setdefault(form, len(variants) + 1)
        stem = function if variant == 1 else f"{function}#{variant}"

        def node(shape: Expr, output: int, path: Path) -> Expr:
            steps = "".join(f".{step}" if isinstance(step, str) else str(list(step)).replace(" ", "") for step in path)
            name = stem + (f"({output})" if len(shapes) > 1 else "") + steps
            self.function_of[name] = function
            self.writers[name] = lambda written: _write(model, function, form, iter(written), output, path, shape)
            result = g.make(g.CALL, args, (name, ()))
            if shape is g.FALSE:
                return build.compare(">", result, g.ZERO)
            return result if shape is g.ZERO else build.step("floor", result)

        def fill(shape: Value, output: int, path: Path) -> Value:
            if isinstance(shape, ArrayValue):
                places = zip(arrays.positions(shape.shape), shape.items)
                return ArrayValue(shape.shape, tuple([fill(item, output, (*path, place)) for place, item in places]))
            if isinstance(shape, Record):
                return Record(shape.type, {key: fill(item, output, (*path, key)) for key, item in shape.fields.items()})
            return node(shape, output, path) if isinstance(shape, Expr) else Text(stem, False, tree.String(""))

        return [fill(shape, output, ()) for output, shape in enumerate(shapes, 1)]


def _write(
    model: LoweringContext,
    function: str,
    form: Arguments,
    args: Iterator[tree.Expression],
    output: int,
    path: Path,
    shape: Expr,
) -> tree.Expression:
    written = [(name, _syntax(model, value, args)) for name, value in form]
    positional = tuple(value for name, value in written if not name)
    named = tuple((name, value) for name, value in written if name)
    result: tree.Expression = tree.Call(function, positional, named)
    if output > 1:
        result = tree.Output(result, output - 1)
    for step in path:
        result = tree.Member(result, step) if isinstance(step, str) else tree.Index(result, numbers(step))
    return tree.IfExpression(((result, tree.Number("1")),), tree.Number("0")) if shape is g.FALSE else result


def _syntax(model: LoweringContext, value: Value, args: Iterator[tree.Expression]) -> tree.Expression:
    if isinstance(value, Expr):
        return next(args) if value is _SLOT else model.written.get(value) or literal_syntax(value)
    if isinstance(value, ArrayValue):
        if not value.items:
            return tree.Call("fill", numbers((0, *value.shape)))
        return tree.Array(tuple([_syntax(model, row, args) for row in arrays.rows(value)]))
    if isinstance(value, Record):
        return tree.Call(value.type, (), tuple([(key, _syntax(model, x, args)) for key, x in value.fields.items()]))
    if isinstance(value, Closure):
        return tree.PartialCall(value.name, tuple([(key, _syntax(model, x, args)) for key, x in value.bound]))
    return value.syntax
