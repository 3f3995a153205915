"""Evaluate expressions in ball arithmetic: each value carries a bound on its own error.

A value is zero when its ball contains zero, whatever its unit. Outside a function's domain the value is not
finite, and nothing is raised. Call these functions inside `with high_precision():`.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TypeAlias

from flint import arb, ctx

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import COMPARISONS
from sigmafix._math.expr.graph import Expr, Number, postorder
from sigmafix._math.expr.uninterpreted import placeholder_function

Ball: TypeAlias = arb
Values: TypeAlias = dict[Expr, Ball]

# 77 digits. The interpreter's overhead, not the precision, sets the cost of an operation.
_BITS = 256
# A flattener computes a constant in a few rounded operations before it prints it.
_ROUNDING = 4 * 2.0**-52
_NO, _YES = arb(0), arb(1)


@contextmanager
def high_precision(bits: int = _BITS) -> Iterator[None]:
    """A context in which balls have this many bits. FLINT's precision is that of the whole process."""
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before


def is_zero(value: Ball) -> bool:
    """Whether the value is finite, and zero within its error."""
    return 0 in value and value.is_finite()


def is_nonzero(value: Ball) -> bool:
    """Whether the value differs from zero by more than its error."""
    return 0 not in value


@lru_cache(maxsize=65536, typed=True)
def ball(value: Number) -> Ball:
    """A number with its error: none for an exact one, and that of its printing for a float."""
    if not isinstance(value, float):
        with high_precision():
            return arb(value.numerator) / value.denominator
    radius = abs(value) * _ROUNDING
    if math.isfinite(value) and float(f"{value:.15g}") == value:  # printed with 15 digits, and so less exact
        radius = max(radius, 0.5 * 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 14))
    return arb(value, radius)


def _add(node: Expr, values: Values) -> Ball:
    result = _NO
    for arg in node.args:
        result += values[arg]
    return result


def _power(node: Expr, values: Values) -> Ball:
    base, exponent = values[node.args[0]], values[node.args[1]]
    if is_zero(base) and exponent > 0:
        return arb(0, base.abs_upper() ** exponent.mid()) if not base.is_zero() else _NO
    return base**exponent


def _function(node: Expr, values: Values) -> Ball:
    name, x = node.value, values[node.args[0]]
    if name == "atan2":
        other = values[node.args[1]]
        # On the negative axis a ball around zero would span the jump from pi to -pi.
        return arb.atan2(_NO, other) + x / other if is_zero(x) and other < 0 else arb.atan2(x, other)
    if name == "log10":
        return x.log() / arb(10).log()
    if name == "sqrt" and is_zero(x):
        return arb(0, x.abs_upper().sqrt())
    return getattr(x, name)()


def _relation(node: Expr, values: Values) -> Ball:
    difference = values[node.args[0]] - values[node.args[1]]
    return _YES if COMPARISONS[node.operator](_NO if is_zero(difference) else difference.mid(), _NO) else _NO


def _step(node: Expr, values: Values) -> Ball:
    x = values[node.args[0]]
    return x.upper().floor() if node.value == "floor" else x.lower().ceil()


def _call(node: Expr, values: Values) -> Ball:
    formals, constants, nodes, body = _laid_out(node.name, len(node.args), node.partials)
    local = constants.copy()
    local.update(zip(formals, map(values.__getitem__, node.args)))
    run(nodes, local)
    return local[body]


@lru_cache(maxsize=4096)
def _laid_out(name: str, arity: int, partials: tuple[int, ...]) -> tuple[tuple[Expr, ...], Values, list[Expr], Expr]:
    """A placeholder's formal arguments, the values of its numbers, its operations in order, and its result."""
    formals, body = placeholder_function(name, arity, partials)
    nodes = postorder((body,))
    constants = {node: ball(node.value) for node in nodes if node.op == g.NUMBER}
    return formals, constants, [node for node in nodes if node.args], body


RULES: dict[str, Callable[[Expr, Values], Ball]] = {
    g.NUMBER: lambda n, _: ball(n.value),
    g.LITERAL: lambda n, _: ball(n.ordinal),
    g.ADD: _add,
    g.NEG: lambda n, v: -v[n.args[0]],
    g.MUL: lambda n, v: v[n.args[0]] * v[n.args[1]],
    g.DIV: lambda n, v: v[n.args[0]] / v[n.args[1]],
    g.POW: _power,
    g.FUNCTION: _function,
    g.STEP: _step,
    g.CALL: _call,
    g.IF: lambda n, v: v[n.args[2]] if v[n.args[0]].is_zero() else v[n.args[1]],
    g.RELATION: _relation,
    g.AND: lambda n, v: v[n.args[0]] * v[n.args[1]],
    g.OR: lambda n, v: v[n.args[1]] if v[n.args[0]].is_zero() else _YES,
    g.NOT: lambda n, v: _YES if v[n.args[0]].is_zero() else _NO,
}


def run(nodes: Iterable[Expr], values: Values) -> None:
    """Compute the nodes in order into `values`, which holds every symbol among their arguments."""
    for node in nodes:
        # Most nodes are products and sums, and a call of their rule costs as much as the arithmetic.
        op = node.op
        if op == g.MUL:
            left, right = node.args
            values[node] = values[left] * values[right]
        elif op == g.ADD:
            result = _NO
            for arg in node.args:
                result += values[arg]
            values[node] = result
        else:
            values[node] = RULES[op](node, values)


def evaluate(root: Expr, symbol: Callable[[Expr], Ball]) -> Ball:
    """The value of an expression. `symbol` gives that of time, of a parameter, and of a known or unknown variable."""
    values: Values = {}
    for node in postorder((root,)):
        rule = RULES.get(node.op)
        values[node] = rule(node, values) if rule else symbol(node)
    return values[root]
