"""Blocks whose slope is zero or infinite at their solution alone, as that of `q*abs(q)` is at zero flow.

Their solution is still unique if the root is isolated. A block that is singular for a reason has a whole curve of
solutions through the point, and a solver that starts beside it ends at another place on that curve.
"""

import math

import numpy as np
from flint import arb

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.singularity.block import observe
from sigmafix._math.expr.evaluate import Values, run
from sigmafix._math.expr.tape import Tape
from sigmafix._math.linalg.null_space import is_regular
from sigmafix._util.draw import draw

_POINTS, _STARTS = 2, 4
# Relative to each unknown's size: how far beside the root the solver starts, and how near it has to come back.
_BESIDE, _BACK = 1e-2, 1e-5
# The solver is dense.
_MAX_UNKNOWNS = 200
_MAX_EVALUATIONS = 400
# A full Newton step leaps across the root of sqrt(abs(x)), to the same distance on its other side.
_DAMPING = 2


def has_isolated_root(number: int, tape: Tape, samples: Samples) -> bool:
    """Whether, at generic points, the block is regular beside its solution and that solution is an isolated root."""
    scheme = samples.scheme
    structure, jacobian = scheme.structure, scheme.jacobian(number)
    j = structure.columns(number)[0]
    subsystem = scheme.subsystem(scheme.system.leaf(j, structure.d[j]))
    if subsystem is None or subsystem.own.isdisjoint(tape.symbols) or len(subsystem.unknowns) > _MAX_UNKNOWNS:
        return False
    for seed, point in enumerate(samples.points[:_POINTS]):
        beside = observe(jacobian, tape, Probe(point, samples.displaced(subsystem.unknowns, point, seed, _BESIDE)))
        if beside is None or not is_regular(beside.values) or point.failure(subsystem.inputs, real_only=True):
            return False
        if not _is_isolated(subsystem, point):
            return False
    return True


def _is_isolated(subsystem: Subsystem, point: Point) -> bool:
    """Whether solvers that start on all sides of the point's values find one and the same root."""
    sizes = np.array([point.guessed(leaf, point.guess)[1] for leaf in subsystem.unknowns])
    root = _root(subsystem, point, np.array([float(point.known(leaf)) for leaf in subsystem.unknowns]), sizes)
    if root is None:
        return False
    for seed in range(_STARTS):
        offset = (
            np.array([draw(seed // 2, "beside", leaf.name, leaf.order) for leaf in subsystem.unknowns]) * (-1) ** seed
        )
        other = _root(subsystem, point, root + _BESIDE * sizes * offset, sizes)
        if other is None or np.abs((other - root) / sizes).max() > _BACK:
            return False
    return True


def _root(subsystem: Subsystem, point: Point, guess: np.ndarray, sizes: np.ndarray) -> np.ndarray | None:
    """A root near the guess, found by a trust region method, which needs no regular Jacobian."""
    from scipy.optimize import least_squares

    values, nodes = point.prepare(subsystem.tape, unknowns=subsystem.own)

    def evaluated(x: np.ndarray) -> Values:
        values.update(zip(subsystem.unknowns, map(arb, x.tolist())))
        run(nodes, values)
        return values

    def residuals(x: np.ndarray) -> np.ndarray:
        at = evaluated(x)
        return np.array([float(at[f]) if at[f].is_finite() else math.inf for f in subsystem.residuals])

    def slopes(x: np.ndarray) -> np.ndarray:
        at, matrix = evaluated(x), np.zeros((len(subsystem.residuals), len(x)))
        for i, row in enumerate(subsystem.jacobian):
            for j, entry in row.items():
                matrix[i, j] = float(at[entry]) if at[entry].is_finite() else 0.0
        return matrix

    beside = guess + _BESIDE * sizes * np.array([draw("scale", k) for k in range(len(guess))])
    scale = np.maximum(np.abs(slopes(beside)) @ sizes * _BESIDE, np.finfo(float).tiny)
    if not np.isfinite(residuals(guess)).all():
        return None
    with np.errstate(all="ignore"):
        found = least_squares(
            lambda x: residuals(x) / scale,
            guess,
            lambda x: _DAMPING * slopes(x) / scale[:, None],
            method="dogbox",
            x_scale=sizes,
            ftol=None,
            gtol=None,
            xtol=1e-15,
            max_nfev=_MAX_EVALUATIONS,
        )
    return found.x if np.abs(found.fun).max() < _BACK else None
