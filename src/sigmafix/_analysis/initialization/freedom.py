"""Dependent conditions that leave undetermined what they were meant to fix, as the total of a closed circuit."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from sigmafix._analysis.initialization.blocks import InitialBlock
from sigmafix._analysis.initialization.dependence import (
    Combination,
    combinations_of,
    constant_value,
    jacobian,
    slopes_of,
)
from sigmafix._analysis.initialization.problem import InitialProblem, InitialRow
from sigmafix._analysis.initialization.solution import Solution
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Values, is_zero
from sigmafix._math.expr.graph import Expr
from sigmafix._math.linalg.null_space import left_null_vectors, transpose
from sigmafix._util.errors import Undecided

_MAX_REPORTED = 20
# The distance, in typical magnitudes, at which a second solution is looked for.
_STEP = 1e-3
# Pivot weights: an unknown loses a factor of 2 for each unit by which its state priority is below this.
_TOP_PRIORITY = 20


class Freedom(NamedTuple):
    """A `combination` of rows that says nothing, and the `direction` in which the solution can therefore move.

    `total` has the weights of a sum of states that the equations conserve, if that is the cause.
    """

    combination: Combination
    direction: Mapping[Expr, float]
    total: Mapping[Expr, float]


def freedoms(solution: Solution, generic: Sequence[Combination], is_solved: bool) -> list[Freedom]:
    """The dependences that are to blame for a free direction. `generic` are those that hold near the start.

    A surplus condition here and a missing one elsewhere are not such: a compiler drops the one and fills in the other.
    """
    problem = solution.problem
    suspects = [each for each in generic if _can_be_blamed(each)]
    if not is_solved:
        # Rows whose sum is identically zero are dependent at whatever solution there is.
        sums = ((each, constant_value(problem, each, at_start=True)) for each in suspects[:_MAX_REPORTED])
        suspects = [each for each, value in sums if value is not None and is_zero(value)]
    if not suspects and not (is_solved and solution.has_singular_block):
        return []
    with suppress(Undecided):  # more directions than can be separated
        return list(islice(_freedoms(solution, generic, suspects, is_solved), _MAX_REPORTED))
    return []


def _can_be_blamed(combination: Combination) -> bool:
    """Whether it has an initial equation. Fixed start values alone say the same thing twice, and no more."""
    return any(row.condition is not None and not row.is_start_value for row in combination)


def _freedoms(
    solution: Solution, generic: Sequence[Combination], suspects: Sequence[Combination], is_solved: bool
) -> Iterator[Freedom]:
    problem = solution.problem
    rows = problem.rows
    tape = slopes_of(rows)
    values = solution.evaluate(tape.roots) if is_solved else {}
    if is_solved and all(values[root].is_finite() for root in tape.roots):
        here = combinations_of(problem, rows, values)
    else:
        values, here = problem.samples.points[0].run(tape), list(suspects)
        if not all(values[root].is_finite() for root in tape.roots):
            return
    is_special = len(here) > len(generic)
    columns = transpose(jacobian(problem, rows, values), len(problem.unknowns))
    pivot_weights = [2.0 ** min(problem.priority(x) - _TOP_PRIORITY, 0) for x in problem.unknowns]
    vectors = left_null_vectors(columns, pivot_weights)
    directions = [{problem.unknowns[j]: float(v[j]) for j in v} for v in vectors]
    for combination in filter(_can_be_blamed, here):
        direction = _blamed_direction(combination, directions)
        if direction and (not is_special or _has_neighbour(solution, rows, combination, direction, len(here))):
            directions.remove(direction)
            yield Freedom(combination, direction, _conserved_total(problem, combination))


def _blamed_direction(combination: Combination, directions: Sequence[dict[Expr, float]]) -> dict[Expr, float] | None:
    """A direction that moves a variable of the conditions, or else of the equations that tie them together."""
    for rows in ([row for row in combination if row.condition is not None], combination):
        names = {leaf.name for row in rows for leaf in row.unknowns}
        for direction in directions:
            if any(leaf.name in names and not (leaf.op == g.VARIABLE and leaf.order) for leaf in direction):
                return direction
    return None


def _has_neighbour(
    solution: Solution,
    rows: Sequence[InitialRow],
    combination: Combination,
    direction: Mapping[Expr, float],
    count: int,
) -> bool:
    """Whether a step in this direction leads to another solution with as many dependences.

    The Jacobian is singular also at a multiple root, as of `q*abs(q) = 0`, and that solution is isolated.
    """
    problem = solution.problem
    if any(row.is_generic for row in solution.upstream(combination)):
        return False
    held = next(iter(direction))
    others = [leaf for leaf in problem.unknowns if leaf is not held]
    for sign in (1, -1):
        step = sign * _STEP * solution.sizes([held])[0] / direction[held]
        guess: Values = {x: solution.values[x].mid() + step * direction.get(x, 0) for x in problem.unknowns}
        moved = Solution(problem)
        moved.complete([held], guess)
        if moved.solve_from(InitialBlock(rows, others), guess):
            tape = slopes_of(rows)
            values = moved.evaluate(tape.roots)
            if all(values[x].is_finite() for x in tape.roots) and len(combinations_of(problem, rows, values)) >= count:
                return True
    return False


def _conserved_total(problem: InitialProblem, combination: Combination) -> dict[Expr, float]:
    steady = {row.residual: float(weight) for row, weight in combination.items() if row.condition is not None}
    if not all(leaf.op == g.VARIABLE and leaf.order == 1 for leaf in steady):
        return {}
    if constant_value(problem, combination, at_start=False) is None:
        return {}
    states = sorted(steady, key=lambda leaf: problem.scheme.system.column[leaf.name])
    return {g.variable(leaf.name): steady[leaf] / steady[states[0]] for leaf in states}
