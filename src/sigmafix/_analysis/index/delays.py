"""Derivatives of `delay(u, T)`, which no compiler forms: that of order k is the k-th derivative of u, delayed."""

from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.index.refine import with_rates
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import Expr, make, postorder, variables

# The derivative of u can need that of another delay. One that needs its own never ends.
_MAX_ROUNDS = 4


def with_delayed_rates(conversion: Conversion) -> tuple[Conversion, dict[Expr, str]]:
    """The conversion with an unknown for each rate that has to be delayed, and its name by the derivative of the delay.

    Raises `Undecided`.
    """
    names: dict[Expr, str] = {}
    for _ in range(_MAX_ROUNDS):
        needed = [leaf for leaf in _differentiated_delays(conversion.system) if leaf not in names]
        if not needed:
            return conversion, names
        knowns = conversion.system.dae.knowns
        delays = [make(g.INPUT, (), (leaf.name, 0)) for leaf in needed]
        for leaf, delay in zip(needed, delays):
            duration = knowns[leaf.name].arguments[1]
            if variables(duration) or (leaf.order > 1 and not g.is_constant(duration)):
                raise Reason(Obstacle.DELAY_TIME_VARIES, [delay]).undecided("no-closed-form")
        rates = [time_derivative(knowns[leaf.name].arguments[0], leaf.order) for leaf in needed]
        conversion = with_rates(conversion, rates, delays, Change.RATE_TO_DELAY)
        names.update(zip(needed, (x.name for x in conversion.steps[-1].unknowns)))
    raise Reason(Obstacle.DELAY_OF_ITSELF, delays).undecided("no-closed-form")


def _differentiated_delays(system: System) -> list[Expr]:
    assert system.structure is not None
    knowns = system.dae.knowns
    found: dict[Expr, None] = {}
    for row, c in zip(system.rows, system.structure.c):
        if not (c or row.why):
            continue
        for node in postorder((row.left, row.right), g.PIECEWISE_CONSTANT):
            if node.op == g.INPUT and knowns[node.name].operator == "delay":
                found.update((make(g.INPUT, (), (node.name, k)), None) for k in range(1, node.order + c + 1))
    return list(found)
