"""Solvers for a subsystem on which Newton's method has failed.

Its start values may be on a plateau, as of a saturated `tanh` or a blocking diode, or its units may be far apart.
"""

import math
from collections.abc import Sequence

from flint import arb
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from sigmafix._analysis.consistent.modes import as_values, every_mode, extreme_modes
from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr.evaluate import Values, run
from sigmafix._math.expr.graph import RELATION, Expr, postorder

_DISTANCES = [4.0**power for power in range(-10, 21)]
_NEAR_ZERO = 1e-12
_MAX_LISTED_MODES = 16


def solve_with_states_held(
    subsystem: Subsystem, nodes: Sequence[Expr], values: Values, guess: Values, sizes: Sequence[float]
) -> bool:
    """Whether a subsystem with spare unknowns is solved if the likeliest states keep their guess.

    The shortest step depends on the units, and stalls where a permeance of 1e-7 stands beside a reluctance of 1e7.
    The step of a square system does not.
    """
    shape = len(subsystem.residuals), len(subsystem.unknowns)
    if shape[0] >= shape[1]:
        return False
    rows, columns = zip(*((i, j) for i, row in enumerate(subsystem.jacobian) for j in row))
    lowest = min(subsystem.state_priority)
    costs = [1.0 + subsystem.state_priority[j] - lowest for j in columns]
    try:
        _, matched = min_weight_full_bipartite_matching(csr_array((costs, (rows, columns)), shape=shape))
    except ValueError:  # it has no transversal
        return False
    place = {j: k for k, j in enumerate(sorted(matched.tolist()))}
    square = Subsystem(
        subsystem.residuals,
        [subsystem.unknowns[j] for j in place],
        [{place[j]: entry for j, entry in row.items() if j in place} for row in subsystem.jacobian],
        [subsystem.state_priority[j] for j in place],
    )
    values.update(guess)
    return solve(square, nodes, values, [sizes[j] for j in place])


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
