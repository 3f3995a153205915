"""Prove that an expression is never zero, such as `2 + cos(x)` or `exp(x)`."""

import math
import sys
from collections.abc import Callable

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder

Range = tuple[float, float]

_ANY = (-math.inf, math.inf)
_OF_FUNCTIONS = {
    "sin": (-1.0, 1.0), "cos": (-1.0, 1.0), "tanh": (-1.0, 1.0), "cosh": (1.0, math.inf), "sqrt": (0.0, math.inf),
    "exp": (0.0, math.inf), "atan": (-1.571, 1.571), "asin": (-1.571, 1.571), "acos": (0.0, 3.142),
}  # fmt: skip
# The ends of a range are computed in doubles, so one that is this near to zero proves nothing.
_CLEARANCE = 1e-9
_MAX_EXPONENT = 12


def never_zero(root: Expr, known: Callable[[Expr], Range | None]) -> bool:
    """Whether the expression is shown to be never zero. `known` gives the range of a symbol, if it has one."""
    ranges: dict[Expr, Range] = {}
    nonzero: set[Expr] = set()
    for node in postorder((root,), g.PIECEWISE_CONSTANT):
        is_symbol = not node.args and node.op != g.NUMBER
        ranges[node] = low, high = (known(node) or _ANY) if is_symbol else _range(node, ranges)
        if node.op in (g.MUL, g.NEG):
            proven = all(arg in nonzero for arg in node.args)
        elif node.op in (g.DIV, g.POW) or (node.op == g.FUNCTION and node.name == "sqrt"):
            proven = node.args[0] in nonzero
        elif node.op == g.IF:
            proven = node.args[1] in nonzero and node.args[2] in nonzero
        elif node.op == g.ADD:
            size = max((abs(end) for arg in node.args for end in ranges[arg] if math.isfinite(end)), default=0)
            one_sign = all(ranges[arg][0] >= 0 for arg in node.args) or all(ranges[arg][1] <= 0 for arg in node.args)
            proven = max(low, -high) > _CLEARANCE * size or (one_sign and not nonzero.isdisjoint(node.args))
        else:
            proven = low > 0 or high < 0 or (node.op == g.FUNCTION and node.name == "exp")
        if proven:
            nonzero.add(node)
    return root in nonzero


def _times(a: Range, b: Range) -> Range:
    ends = [x * y if x and y else 0.0 for x in a for y in b]
    return min(ends), max(ends)


def _range(node: Expr, ranges: dict[Expr, Range]) -> Range:
    if node.op == g.NUMBER:
        return (float(node.value), float(node.value)) if abs(node.value) <= sys.float_info.max else _ANY
    if node.op in g.PIECEWISE_CONSTANT:
        return _ANY
    below = [ranges[arg] for arg in node.args]
    low, high = below[0]
    if node.op == g.ADD:
        return sum(each[0] for each in below), sum(each[1] for each in below)
    if node.op == g.NEG:
        return -high, -low
    if node.op == g.MUL:
        return _times(below[0], below[1])
    if node.op == g.DIV and (below[1][0] > 0 or below[1][1] < 0):
        return _times(below[0], (1 / below[1][1], 1 / below[1][0]))
    if node.op == g.POW and type(exponent := node.args[1].value) is int and 0 < exponent <= _MAX_EXPONENT:
        ends = [math.prod([end] * exponent) for end in (low, high)]
        return (0.0, max(ends)) if exponent % 2 == 0 and low < 0 < high else (min(ends), max(ends))
    if node.op == g.IF:
        return min(below[1][0], below[2][0]), max(below[1][1], below[2][1])
    return _OF_FUNCTIONS.get(node.name, _ANY) if node.op == g.FUNCTION else _ANY
