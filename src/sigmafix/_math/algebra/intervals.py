"""Narrow the ranges of unknowns to where an equation can hold.

This is HC4 (Benhamou, Goualard, Granvilliers and Puget, "Revising hull and box consistency", 1999): ranges are
computed up an expression, and what its root must be is carried back down. FLINT's balls cannot be unbounded on one
side, and so do not serve. Each result is widened by more than its rounding error.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from sigmafix._math.algebra.bounds import Range
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sugar
from sigmafix._math.expr.graph import Expr

# None is the empty range: the expression has no value.
Ranges: TypeAlias = dict[Expr, Range | None]

ANY: Range = (-math.inf, math.inf)
_POSITIVE: Range = (0.0, math.inf)
_FALSE, _TRUE, _EITHER = (0.0, 0.0), (1.0, 1.0), (0.0, 1.0)
_ROUNDING = 1e-14
_LOGICAL = frozenset({g.RELATION, g.AND, g.OR, g.NOT})
_QUARTER_TURN = (-math.pi / 2, math.pi / 2)
# The increasing functions, each with its inverse, its domain and its values.
_RISING: dict[str, tuple[Callable[..., float], Callable[..., float], Range, Range]] = {
    "exp": (np.exp, np.log, ANY, _POSITIVE),
    "log": (np.log, np.exp, _POSITIVE, ANY),
    "log10": (np.log10, lambda y: np.power(10.0, y), _POSITIVE, ANY),
    "sqrt": (np.sqrt, np.square, _POSITIVE, _POSITIVE),
    "sinh": (np.sinh, np.arcsinh, ANY, ANY),
    "tanh": (np.tanh, np.arctanh, ANY, (-1.0, 1.0)),
    "atan": (np.arctan, lambda y: np.tan(y) if abs(y) < math.pi / 2 else y * math.inf, ANY, _QUARTER_TURN),
    "asin": (np.arcsin, np.sin, (-1.0, 1.0), _QUARTER_TURN),
}
_VALUES: dict[str, Range] = {"cosh": (1.0, math.inf), "acos": (0.0, 3.1416), "atan2": (-3.1416, 3.1416)}


class NoValue(Exception):
    """The equation holds nowhere in the ranges."""


def widened(low: float, high: float) -> Range:
    """The range with room for rounding. An end that is not a number, or has overflowed, is open."""
    low = -math.inf if math.isnan(low) else min(low, 1e300)
    high = math.inf if math.isnan(high) else max(high, -1e300)
    return low - abs(low) * _ROUNDING, high + abs(high) * _ROUNDING


def meet(a: Range | None, b: Range | None) -> Range | None:
    """The intersection of two ranges, or None if it is empty."""
    if a is None or b is None:
        return None
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return (low, high) if low <= high else None


def _hull(a: Range | None, b: Range | None) -> Range | None:
    return (min(a[0], b[0]), max(a[1], b[1])) if a and b else a or b


def _negated(a: Range) -> Range:
    return -a[1], -a[0]


def _sum(terms: Sequence[Range]) -> Range:
    lows, highs = zip(*terms)
    return sum(lows) - _ROUNDING * sum(map(abs, lows)), sum(highs) + _ROUNDING * sum(map(abs, highs))


def _times(a: Range, b: Range) -> Range:
    ends = [x * y if x and y else 0.0 for x in a for y in b]
    return widened(min(ends), max(ends))


def _quotient(a: Range, b: Range, within: Range = ANY) -> Range | None:
    """The x `within` a range for which b*x can be a."""
    if a[0] <= 0 <= a[1] and b[0] <= 0 <= b[1]:
        return within
    above = _times(a, (1 / b[1], 1 / b[0] if b[0] > 0 else math.inf)) if b[1] > 0 else None
    below = _times(a, (1 / b[1] if b[1] < 0 else -math.inf, 1 / b[0])) if b[0] < 0 else None
    return _hull(meet(above, within), meet(below, within))


def _size(a: Range) -> Range:
    """The range of the absolute value."""
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _with_size(size: Range | None, within: Range) -> Range | None:
    """The x `within` a range whose absolute value is in `size`."""
    size = meet(size, _POSITIVE)
    return size and _hull(meet(size, within), meet(_negated(size), within))


def _odd_power(a: Range, exponent: float) -> Range:
    """The range of sign(x)*|x|^exponent."""
    low, high = (math.copysign(np.power(abs(end), exponent), end) for end in a)
    return widened(*widened(low, high))


def _power(base: Range, exponent: Range) -> Range | None:
    n = exponent[0]
    if n != exponent[1]:
        return _POSITIVE if base[0] >= 0 else ANY
    if n < 0:
        below = _power(base, (-n, -n))
        return below and _quotient(_TRUE, below)
    if n == 0:
        return _TRUE
    if n % 2 == 1:
        return _odd_power(base, n)
    positive = _size(base) if n % 2 == 0 else meet(base, _POSITIVE)
    return positive and _odd_power(positive, n)


def _root(value: Range, n: float, within: Range) -> Range | None:
    """The x `within` a range whose power n > 0 has this value."""
    roots = _odd_power(value, 1 / n)
    return _with_size(roots, within) if n % 2 == 0 else meet(roots, within)


def _cosine(a: Range) -> Range:
    if not a[1] - a[0] < 2 * math.pi or abs(a[0]) > 1e6:
        return -1.0, 1.0
    turns = range(math.ceil(a[0] / math.pi - 1e-9), math.floor(a[1] / math.pi + 1e-9) + 1)
    values = [math.cos(a[0]), math.cos(a[1]), *(-1.0 if k % 2 else 1.0 for k in turns)]
    return max(min(values) - 1e-9, -1.0), min(max(values) + 1e-9, 1.0)


def _function(name: str, a: Range) -> Range | None:
    if name in _RISING:
        function, _, domain, _ = _RISING[name]
        inside = meet(a, domain)
        if inside is None or (inside == _FALSE and name.startswith("log")):
            return None
        return widened(float(function(inside[0])), float(function(inside[1])))
    if name in ("sin", "cos"):
        return _cosine(a if name == "cos" else (a[0] - math.pi / 2, a[1] - math.pi / 2))
    return None if name == "acos" and not meet(a, (-1.0, 1.0)) else _VALUES.get(name, ANY)


def _relation(operator: str, a: Range, b: Range) -> Range:
    if operator in ("==", "<>"):
        is_equal = _TRUE if a[0] == a[1] == b[0] == b[1] else _EITHER if meet(a, b) else _FALSE
        return is_equal if operator == "==" else _not(is_equal)
    if operator in (">", ">="):
        a, b = b, a
    if "=" in operator:
        return _TRUE if a[1] <= b[0] else _FALSE if a[0] > b[1] else _EITHER
    return _TRUE if a[1] < b[0] else _FALSE if a[0] >= b[1] else _EITHER


def _truth(a: Range | None) -> Range:
    """A range as that of a condition: true, false or either."""
    return _EITHER if a is None else _FALSE if a == _FALSE else _TRUE if a[0] > 0 else _EITHER


def _not(a: Range) -> Range:
    return 1 - a[1], 1 - a[0]


def _choice(node: Expr, ranges: Ranges) -> Range | None:
    condition, then, otherwise = (ranges[arg] for arg in node.args)
    if (truth := _truth(condition)) != _EITHER:
        return then if truth == _TRUE else otherwise
    if then and otherwise and (call := sugar(node)):
        pick = min if call[0] == "min" else max
        return _size(then) if call[0] == "abs" else (pick(then[0], otherwise[0]), pick(then[1], otherwise[1]))
    return _hull(then, otherwise)


def _upward(node: Expr, ranges: Ranges) -> Range | None:
    """The range of a node, from those of its operands."""
    op = node.op
    if op == g.IF:
        return _choice(node, ranges)
    given = [ranges[arg] for arg in node.args]
    if op in (g.AND, g.OR, g.NOT):
        lows, highs = zip(*map(_truth, given))
        pick = max if op == g.OR else min
        return _not(_truth(given[0])) if op == g.NOT else (pick(lows), pick(highs))
    below = [each for each in given if each]
    if len(below) < len(given):  # a compiler may never evaluate a condition, or the other factor of a zero
        if op == g.MUL and any(meet(x, _FALSE) for x in below):
            return _FALSE
        return _EITHER if op == g.RELATION else None
    if op == g.ADD:
        return _sum(below)
    if op == g.NEG:
        return _negated(below[0])
    if op == g.MUL:
        return _power(below[0], (2, 2)) if node.args[0] is node.args[1] else _times(*below)
    if op == g.DIV:
        return _quotient(*below)
    if op == g.POW:
        return _power(*below)
    if op == g.RELATION:
        return _relation(node.operator, *below)
    if op == g.STEP:
        return below[0][0] - 1, below[0][1] + 1
    return _function(node.name, below[0]) if op == g.FUNCTION else ANY


def _branch_demands(node: Expr, value: Range, ranges: Ranges) -> list[tuple[Expr, Range | None]]:
    """What the value of an if-expression demands: the condition and the branch, if only one branch can give it."""
    condition, then, otherwise = node.args
    truth = _truth(ranges[condition])
    by_then = meet(ranges[then], value) if truth != _FALSE else None
    by_otherwise = meet(ranges[otherwise], value) if truth != _TRUE else None
    if not by_then:
        return [(condition, _FALSE), (otherwise, by_otherwise)]
    if not by_otherwise:
        return [(condition, _TRUE), (then, by_then)]
    call = sugar(node)
    if call and call[0] == "abs":
        return [(then, _with_size(value, ranges[then] or ANY))]
    return []


def _downward(node: Expr, value: Range, ranges: Ranges) -> list[tuple[Expr, Range | None]]:
    """The ranges in which operands must be, for the node to have this value."""
    op, args = node.op, node.args
    if op == g.IF:
        return _branch_demands(node, value, ranges)
    if op == g.NOT:
        return [(args[0], _not(_truth(value)))] if _truth(value) != _EITHER else []
    if op in (g.AND, g.OR):
        return [(arg, _truth(value)) for arg in args] if _truth(value) == (_TRUE if op == g.AND else _FALSE) else []
    below = [each for arg in args if (each := ranges[arg])]
    if len(below) < len(args):
        return []
    if op == g.ADD:
        others = ([*below[:k], *below[k + 1 :]] for k in range(len(args)))
        return [(arg, _sum([value, *map(_negated, rest)])) for arg, rest in zip(args, others)]
    if op == g.NEG:
        return [(args[0], _negated(value))]
    if op == g.MUL and args[0] is args[1]:
        return [(args[0], _root(value, 2, below[0]))]
    if op == g.MUL:
        return [(args[0], _quotient(value, below[1], below[0])), (args[1], _quotient(value, below[0], below[1]))]
    if op == g.DIV:
        return [(args[0], _times(value, below[1])), (args[1], _quotient(below[0], value, below[1]))]
    if op == g.POW and below[1][0] == below[1][1] > 0:
        return [(args[0], _root(value, below[1][0], below[0]))]
    if op == g.RELATION and _truth(value) != _EITHER and node.operator not in ("==", "<>"):
        lower, upper = (0, 1) if ("<" in node.operator) == (_truth(value) == _TRUE) else (1, 0)
        return [(args[lower], (-math.inf, below[upper][1])), (args[upper], (below[lower][0], math.inf))]
    if op == g.FUNCTION and node.name in _RISING:
        _, inverse, _, values = _RISING[node.name]
        ends = meet(widened(*value), values) or values
        return [(args[0], widened(float(inverse(ends[0])), float(inverse(ends[1]))))]
    return []


def narrow(nodes: Sequence[Expr], ranges: Ranges, value: Range) -> None:
    """Narrow the `ranges` to where the last node can have this value, or raise `NoValue`.

    `nodes` are operations in an order of evaluation, and `ranges` has their other operands.
    """
    for node in nodes:
        ranges[node] = _upward(node, ranges)
    needed: set[Expr] = set()  # a branch that is not taken may have no value, and narrows nothing

    def demand(operand: Expr, within: Range | None) -> None:
        was = ranges[operand]
        ranges[operand] = meet(_truth(was) if operand.op in _LOGICAL else was, within)
        if ranges[operand] is None:
            raise NoValue
        needed.add(operand)

    demand(nodes[-1], value)
    for node in reversed(nodes):
        if node in needed:
            for operand, within in _downward(node, ranges[node] or ANY, ranges):
                demand(operand, within)
