"""Follow a path from equations that can be solved to the actual ones."""

import math
from collections.abc import Sequence

from flint import arb

from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.initialization.blocks import InitialBlock
from sigmafix._analysis.initialization.problem import InitialProblem
from sigmafix._dae.model import HOMOTOPY
from sigmafix._math.expr.build import mul, sub
from sigmafix._math.expr.evaluate import Values
from sigmafix._math.expr.graph import ONE, Expr, number
from sigmafix._math.expr.tape import Tape

# OpenModelica takes three equal steps. A step that fails is halved here, down to this.
_FIRST_STEP, _LEAST_STEP = 0.25, 1 / 256


def follow_homotopy(problem: InitialProblem, block: InitialBlock, point: Point) -> Values | None:
    """The values of the block's unknowns at the end of its path, or None if it has no `homotopy` or the path ends early.

    This is what a compiler does. `point` has the block's inputs.
    """
    blended = problem.blended
    if not any(row.given in blended for row in block.rows):
        return None
    rows = [problem.row_of(blended[row.given]) if row.given in blended else row for row in block.rows]
    path = problem.subsystem(rows, block.unknowns)
    values, nodes = point.prepare(path.tape, {HOMOTOPY: arb(0)}, path.own)
    return _followed(path, nodes, values, point) if point.solve_from_guess(path, values, nodes) else None


def follow_conditions(problem: InitialProblem, block: InitialBlock, consistent: Values) -> Values | None:
    """The solution that is reached from a `consistent` point, as the conditions move from its values to their own."""
    start = problem.samples.start
    rows = []
    for row in block.rows:
        gap = float(start.run(Tape((row.residual,)), consistent)[row.residual]) if row.row is None else 0.0
        if not math.isfinite(gap):
            return None
        rows.append(problem.row_of(sub(row.residual, mul(number(gap), sub(ONE, HOMOTOPY)))) if gap else row)
    path = problem.subsystem(rows, block.unknowns)
    values, nodes = start.prepare(path.tape, {**consistent, HOMOTOPY: arb(0)})
    return _followed(path, nodes, values, start)


def _followed(path: Subsystem, nodes: Sequence[Expr], values: Values, point: Point) -> Values | None:
    sizes = [point.guessed(leaf, point.guess)[1] for leaf in path.unknowns]
    reached, step = 0.0, _FIRST_STEP
    while reached < 1:
        trial = {**values, HOMOTOPY: arb(min(reached + step, 1))}
        if solve(path, nodes, trial, sizes):
            values, reached, step = trial, min(reached + step, 1), min(2 * step, _FIRST_STEP)
        elif (step := step / 2) < _LEAST_STEP:
            return None
    return {leaf: values[leaf] for leaf in path.unknowns}
