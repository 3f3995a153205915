"""The equations that an impulse cannot pass, because they saturate in the variable that carries it.

A rate limiter `der(y) = min((u - y)/T, rate)` answers a step with a ramp, however small `T` is. So its limit is not
`y = u`, and nothing jumps.
"""

from collections.abc import Iterable

from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import neg
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import Expr, decimal, postorder, variables
from sigmafix._math.expr.substitute import substitute

# A residual that moves less between the last two values than between the first two is bounded. A logarithm is not.
_EVER_LARGER = ("1e10", "1e20", "1e40")


def may_saturate(system: System) -> bool:
    """Whether it has what a saturation is written with: a condition, or a variable in a function or a divisor."""
    if system.relations or any(known.definition for known in system.dae.knowns.values()):
        return True
    return bool(_bent(row.residual for row in system.rows))


def _bent(roots: Iterable[Expr]) -> list[Expr]:
    """The variables in a relation, a function, a power or a divisor."""
    bends = (node for node in postorder(roots) if node.op in (g.RELATION, g.FUNCTION, g.POW, g.DIV))
    return variables(*(arg for node in bends for arg in (node.args[1:] if node.op == g.DIV else node.args)))


def saturated(impulses: Impulses) -> dict[int, Expr]:
    """The rows that stay bounded as a variable with an impulse grows, each with that variable."""
    system, found = impulses.system, {}
    for i in dict.fromkeys(row.number for row in impulses.rows):
        residual = _with_definitions(system.rows[i].residual, system)
        for leaf in filter(impulses.is_struck, _bent([residual])):
            if leaf in system.rows[i].leaves and any(_is_bounded(residual, leaf, sign, impulses) for sign in (1, -1)):
                found[i] = leaf
    return found


def _with_definitions(root: Expr, system: System) -> Expr:
    """The expression with each Boolean that a plain relation defines replaced by it."""
    flags = (node for node in postorder((root,)) if node.op == g.DISCRETE)
    definitions = {flag: system.dae.knowns[flag.name].definition for flag in flags}
    return substitute(root, {flag: x for flag, x in definitions.items() if x and x.op == g.RELATION})


def _is_bounded(residual: Expr, leaf: Expr, sign: int, impulses: Impulses) -> bool:
    point = impulses.samples.points[0]
    large = [decimal(size) if sign > 0 else neg(decimal(size)) for size in _EVER_LARGER]
    first, second, third = (point.value(substitute(residual, {leaf: each})) for each in large)
    return bool(abs(third - second) <= abs(second - first) / 2) or is_zero(third - second)
