"""Follow `homotopy` from the simplified equations to the actual ones, as a compiler does."""

from flint import arb

from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.initialization.blocks import InitialBlock
from sigmafix._analysis.initialization.problem import InitialProblem
from sigmafix._dae.model import HOMOTOPY
from sigmafix._math.expr.evaluate import Values

# OpenModelica takes three equal steps. A step that fails is halved here, down to this.
_FIRST_STEP, _LEAST_STEP = 0.25, 1 / 256


def follow_homotopy(problem: InitialProblem, block: InitialBlock, point: Point) -> Values | None:
    """The values of the block's unknowns at the end of its path, or None if it has no homotopy or the path ends early.

    `point` has the block's inputs.
    """
    blended = problem.blended
    if not any(row.given in blended for row in block.rows):
        return None
    rows = [problem.row_of(blended[row.given]) if row.given in blended else row for row in block.rows]
    path = problem.subsystem(rows, block.unknowns)
    values, nodes = point.prepare(path.tape, {HOMOTOPY: arb(0)}, path.own)
    if not point.solve_from_guess(path, values, nodes):
        return None
    sizes = [point.guessed(leaf, point.guess)[1] for leaf in block.unknowns]
    reached, step = 0.0, _FIRST_STEP
    while reached < 1:
        trial = {**values, HOMOTOPY: arb(min(reached + step, 1))}
        if solve(path, nodes, trial, sizes):
            values, reached, step = trial, min(reached + step, 1), min(2 * step, _FIRST_STEP)
        elif (step := step / 2) < _LEAST_STEP:
            return None
    return {leaf: values[leaf] for leaf in block.unknowns}
