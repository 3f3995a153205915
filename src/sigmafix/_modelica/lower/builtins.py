"""The built-in functions that need only the values of their arguments."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import ONE, ZERO, Expr
from sigmafix._modelica.lower import arrays
from sigmafix._modelica.lower.arithmetic import elementwise, identity, multiplied
from sigmafix._modelica.lower.problems import mismatch
from sigmafix._modelica.lower.values import ArrayValue, Value, array, describe, items_of, scalar, shape_of

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

_ANY_NUMBER = 1 << 30
# The extremes of an empty array are the largest numbers (the specification's section on reductions).
_LARGEST = g.decimal("1.7976931348623157e308")


class Builtin(NamedTuple):
    """A built-in function, with the least and the most arguments that it takes."""

    apply: Callable[..., Value]  # takes the scope, then the arguments
    least: int = 1
    most: int = 1
    names: tuple[str, ...] = ()  # of the arguments, where they can be given by name


def on_scalars(operation: Callable[..., Expr], count: int = 1) -> Builtin:
    """The built-in function that applies an operation of `count` scalars element by element."""
    return Builtin(lambda _, *args: elementwise(operation, *args), count, count)


def _elementary(name: str, scope: Scope, *args: Value) -> Value:
    if scope.function:
        return elementwise(partial(build.function, name), *args)
    return elementwise(lambda *nodes: g.make(g.FUNCTION, nodes, name), *args)


def _quotient(a: Expr, b: Expr) -> Expr:
    ratio = build.div(a, b)
    return build.select(build.compare(">=", ratio, ZERO), build.step("floor", ratio), build.step("ceil", ratio))


def _modulo(a: Expr, b: Expr) -> Expr:
    return build.sub(a, build.mul(build.step("floor", build.div(a, b)), b))


def _semi_linear(x: Expr, positive: Expr, negative: Expr) -> Expr:
    return build.select(build.compare(">=", x, ZERO), build.mul(x, positive), build.mul(x, negative))


def _extreme(choose: Callable[[Expr, Expr], Expr], _: Scope, a: Value, b: Value | None = None) -> Value:
    if b is not None:
        return choose(scalar(a), scalar(b))
    if not items_of(a):
        return build.neg(_LARGEST) if choose is build.maximum else _LARGEST
    return reduce(choose, map(scalar, items_of(a)))


def _size(scope: Scope, value: Value, axis: Value | None = None) -> Value:
    extents = arrays.stacked([g.number(extent) for extent in shape_of(value)])
    if axis is None:
        return extents
    dimension = scope.integer(axis)
    if not 1 <= dimension <= len(extents.items):
        raise mismatch(f"{describe(value)} has no dimension {dimension}")
    return extents.items[dimension - 1]


def _fill(scope: Scope, value: Value, *extents: Value) -> Value:
    return arrays.filled(value, tuple(map(scope.integer, extents)))


def _reshaped(rank: int, _: Scope, value: Value) -> Value:
    items = items_of(value)
    shape = (*shape_of(value), 1, 1)[:2] if rank == 2 else (len(items),) * rank
    if arrays.element_count(shape) != len(items):
        raise mismatch(f"{describe(value)} has too many dimensions")
    return ArrayValue(shape, items) if rank else items[0]


def _square(size: int, entry: Callable[[int, int], Value]) -> Value:
    return ArrayValue((size, size), tuple([entry(i - 1, j - 1) for i, j in arrays.positions((size, size))]))


def _diagonal(_: Scope, value: Value) -> Value:
    items = array(value, 1).items
    return _square(len(items), lambda i, j: items[i] if i == j else ZERO)


def _symmetric(_: Scope, value: Value) -> Value:
    size = array(value, 2).shape[0]
    return _square(size, lambda i, j: arrays.indexed(value, (min(i, j) + 1, max(i, j) + 1)))


def _skew(_: Scope, value: Value) -> Value:
    if shape_of(value) != (3,):
        raise mismatch(f"a vector of size 3 is needed here, not {describe(value)}")
    x, y, z = map(scalar, items_of(value))
    return ArrayValue((3, 3), (ZERO, build.neg(z), y, z, ZERO, build.neg(x), build.neg(y), x, ZERO))


def _outer_product(_: Scope, a: Value, b: Value) -> Value:
    return multiplied("*", arrays.promoted(array(a, 1), 2), arrays.transposed(arrays.promoted(array(b, 1), 2)))


def _linspace(scope: Scope, first: Value, last: Value, count: Value) -> Value:
    n = arrays.element_count([scope.integer(count)])
    if n < 2:
        raise mismatch("linspace needs at least 2 points")
    start, span = scalar(first), build.sub(scalar(last), scalar(first))
    shares = [build.div(g.number(k), g.number(n - 1)) for k in range(n)]
    return arrays.stacked([build.add(start, build.mul(share, span)) for share in shares])


def _cat(scope: Scope, axis: Value, *parts: Value) -> Value:
    return arrays.concatenated(scope.integer(axis) - 1, [array(part) for part in parts])


ELEMENTARY = {
    **{name: Builtin(partial(_elementary, name)) for name in sorted(build.FUNCTIONS)},
    "atan2": Builtin(partial(_elementary, "atan2"), 2, 2),
}

STANDARD: dict[str, Builtin] = {
    **ELEMENTARY,
    "abs": on_scalars(build.absolute),
    "sign": on_scalars(build.sign),
    "floor": on_scalars(partial(build.step, "floor")),
    "integer": on_scalars(partial(build.step, "floor")),
    "ceil": on_scalars(partial(build.step, "ceil")),
    "Integer": on_scalars(lambda x: g.number(x.ordinal) if x.op == g.LITERAL else x),
    "div": on_scalars(_quotient, 2),
    "mod": on_scalars(_modulo, 2),
    "rem": on_scalars(lambda a, b: build.sub(a, build.mul(_quotient(a, b), b)), 2),
    "semiLinear": on_scalars(_semi_linear, 3),
    "min": Builtin(partial(_extreme, build.minimum), 1, 2),
    "max": Builtin(partial(_extreme, build.maximum), 1, 2),
    "sum": Builtin(lambda _, value: build.total(map(scalar, items_of(value)))),
    "product": Builtin(lambda _, value: reduce(build.mul, map(scalar, items_of(value)), ONE)),
    "size": Builtin(_size, 1, 2),
    "ndims": Builtin(lambda _, value: g.number(len(shape_of(value)))),
    "fill": Builtin(_fill, 2, _ANY_NUMBER),
    "zeros": Builtin(lambda scope, *extents: _fill(scope, ZERO, *extents), 1, _ANY_NUMBER),
    "ones": Builtin(lambda scope, *extents: _fill(scope, ONE, *extents), 1, _ANY_NUMBER),
    "array": Builtin(lambda _, *items: arrays.stacked(items), 0, _ANY_NUMBER),
    "identity": Builtin(lambda scope, size: identity(scope.integer(size))),
    "diagonal": Builtin(_diagonal),
    "linspace": Builtin(_linspace, 3, 3),
    "scalar": Builtin(partial(_reshaped, 0)),
    "vector": Builtin(partial(_reshaped, 1)),
    "matrix": Builtin(partial(_reshaped, 2)),
    "promote": Builtin(lambda scope, value, rank: arrays.promoted(value, scope.integer(rank)), 2, 2),
    "transpose": Builtin(lambda _, value: arrays.transposed(value)),
    "symmetric": Builtin(_symmetric),
    "skew": Builtin(_skew),
    "cross": Builtin(lambda scope, a, b: multiplied("*", _skew(scope, a), array(b, 1)), 2, 2),
    "outerProduct": Builtin(_outer_product, 2, 2),
    "cat": Builtin(_cat, 2, _ANY_NUMBER),
}
