"""Solvers for a subsystem whose start values are on a plateau, as of a saturated `tanh` or a blocking diode."""

import math
from collections.abc import Sequence

from flint import arb

from sigmafix._analysis.consistent.modes import as_values, every_mode, extreme_modes
from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr.evaluate import Values, run
from sigmafix._math.expr.graph import RELATION, Expr, postorder

_DISTANCES = [4.0**power for power in range(-10, 21)]
_NEAR_ZERO = 1e-12
_MAX_LISTED_MODES = 16


def solve_by_modes(
    subsystem: Subsystem, nodes: Sequence[Expr], values: Values, guess: Values, sizes: Sequence[float]
) -> bool:
    """Whether a solution is found by first holding the conditions in each mode.

    Newton's method would leap over the steep branch of a saturating amplifier.
    """
    relations = [node for node in nodes if node.op == RELATION and not subsystem.own.isdisjoint(postorder(node.args))]
    if not relations:
        return False
    held = set(relations)
    switches = [[{relation: 0}, {relation: 1}] for relation in relations]
    smooth = [node for node in nodes if node not in held]
    for mode in every_mode(switches, _MAX_LISTED_MODES) or extreme_modes(switches):
        values.update(guess)
        values.update(as_values(mode))
        if solve(subsystem, smooth, values, sizes) and solve(subsystem, nodes, values, sizes):
            return True
    return False


def solve_by_bracketing(
    subsystem: Subsystem, nodes: Sequence[Expr], values: Values, guess: Values, sizes: Sequence[float]
) -> bool:
    """Whether a solution is found far from the guess.

    One equation is bisected at the nearest change of sign. Several start from zero, where such functions are steep.
    """
    if len(subsystem.unknowns) > 1 or len(subsystem.residuals) > 1:
        values.update((x, arb(_NEAR_ZERO * size)) for x, size in zip(subsystem.unknowns, sizes))
        return len(subsystem.unknowns) == len(subsystem.residuals) and solve(subsystem, nodes, values, sizes)
    (x,), (f,) = subsystem.unknowns, subsystem.residuals

    def sign(at: float) -> float:
        values[x] = arb(at)
        run(nodes, values)
        return (values[f] > 0) - (values[f] < 0) if values[f].is_finite() else math.nan

    centre = float(guess[x])
    last = dict.fromkeys((1, -1), (centre, sign(centre)))
    for distance in _DISTANCES:
        for side, (near, before) in list(last.items()):
            far = centre + side * distance * sizes[0]
            last[side] = far, after = far, sign(far)
            if before * after < 0:
                from scipy.optimize import bisect

                values[x] = arb(
                    bisect(lambda at: math.copysign(1, sign(at)), near, far, xtol=1e-300, maxiter=200, disp=False)
                )
                if solve(subsystem, nodes, values, sizes):
                    return True
    return False
