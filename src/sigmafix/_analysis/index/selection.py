"""Which derivatives the constraints determine, chosen by pivoting. The others are the states."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._dae.system import System
from sigmafix._math.expr.evaluate import Ball, is_nonzero
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Matrix, Tape, read_matrix
from sigmafix._math.linalg.null_space import independent_columns, is_regular
from sigmafix._math.structure.matching import maximum_matching
from sigmafix._math.structure.signature import pattern

# Pivoted QR is dense. A larger block takes its columns from a matching, and has the choice checked.
_MAX_PIVOTED_ROWS = 600
# Pivot weights: a column loses this factor for each unit of its state priority.
_PER_PRIORITY, _LEAST_WEIGHT = 0.3, 1e-7
# The state priority of an unknown that must not be a state.
_NEVER = -4


class Selection(NamedTuple):
    """The `columns` that the constraints `rows` are solved for at `stage` < 0, with their square Jacobian `matrix`."""

    stage: int
    rows: list[int]
    columns: list[int]
    matrix: Matrix
    had_choice: bool


class Wishes(NamedTuple):
    """The unknowns that have to be states, and those that must not. With `only_those`, other constraints stay."""

    states: Collection[str] = ()
    never_states: Collection[str] = ()
    only_those: bool = False


_NO_WISHES = Wishes()


def selections(samples: Samples, first: Point, wishes: Wishes = _NO_WISHES) -> Iterator[Selection]:
    """The selection of each block and stage. Raises `Undecided`.

    It is made by pivoting at `first`, or at a generic point where the choice is singular there.
    """
    scheme = samples.scheme
    c, d = scheme.structure.c, scheme.structure.d
    states, never_states = set(wishes.states), set(wishes.never_states)
    for rows, columns, jacobian in _constrained_blocks(scheme, wishes):
        candidates = list(range(len(columns)))
        for stage in range(-1, -max(c[i] for i in rows) - 1, -1):
            active = [k for k, i in enumerate(rows) if c[i] + stage >= 0]
            named = {j: scheme.system.unknowns[columns[j]].name for j in candidates if d[columns[j]] + stage == 0}
            allowed = {j for j in candidates if d[columns[j]] + stage >= 0 and named.get(j, "") not in states}
            matrix = [{j: entry for j, entry in jacobian[k].items() if j in allowed} for k in active]
            candidates = sorted({j for row in matrix for j in row})
            had_choice = len(candidates) > len(active)
            if len(candidates) < len(active):
                raise Reason(Obstacle.NO_PIVOTS).undecided("no-state-selection")
            if had_choice or any(name in states for name in named.values()):
                priorities = {j: scheme.state_priority(columns[j], d[columns[j]] + stage) for j in candidates}
                priorities |= {j: _NEVER for j in candidates if named.get(j, "") in never_states}
                pivot_weights = {j: _PER_PRIORITY**priority for j, priority in priorities.items()}
                candidates = _pivots(matrix, pivot_weights, (first, *samples.points[:3]))
            place = {j: k for k, j in enumerate(candidates)}
            square = [{place[j]: entry for j, entry in row.items() if j in place} for row in matrix]
            yield Selection(stage, [rows[k] for k in active], [columns[j] for j in candidates], square, had_choice)


def _constrained_blocks(scheme: Scheme, wishes: Wishes) -> Iterator[tuple[list[int], list[int], Matrix]]:
    """The rows, columns and Jacobian of each block with constraints.

    Within its own block a variable may have no freedom, so all constraints that are tied to a wish form one.
    """
    system, structure = scheme.system, scheme.structure
    done: set[int] = set()
    for name in (*wishes.states, *wishes.never_states):
        rows, columns = _tied_constraints(system, system.column[name], done)
        if rows:
            yield rows, columns, system.jacobian(rows, columns)
    if wishes.only_those:
        return
    for number, block in enumerate(structure.blocks):
        if any(structure.c[i] and i not in done for i in block):
            rows = [i for i in block if i not in done]
            columns = structure.columns(number)
            yield rows, columns, system.jacobian(rows, columns) if done else scheme.jacobian(number)


def _tied_constraints(system: System, first: int, done: set[int]) -> tuple[list[int], list[int]]:
    """The constraints that tight entries join to this column, and their columns. The rows are added to `done`."""
    rows, columns = [], {first: None}
    queue = [first]
    for j in queue:
        for i in system.constraints_by_unknown.get(system.unknowns[j].name, ()):
            if i not in done and j in (tight := system.tight(i)):
                done.add(i)
                rows.append(i)
                queue += [k for k in tight if k not in columns]
                columns.update(dict.fromkeys(tight))
    return sorted(rows), sorted(columns)


def free_values(samples: Samples, first: Point) -> list[Expr]:
    """The derivatives that no constraint determines, as many as there are degrees of freedom."""
    system, d = samples.scheme.system, samples.scheme.structure.d
    bound = {(j, d[j] + each.stage) for each in selections(samples, first) for j in each.columns}
    return [system.leaf(j, order) for j in range(len(d)) for order in range(d[j]) if (j, order) not in bound]


def _pivots(matrix: Matrix, pivot_weights: dict[int, float], points: tuple[Point, ...]) -> list[int]:
    tape = Tape.of_matrix(matrix)
    most = max(pivot_weights.values())
    for point in points:
        values = read_matrix(matrix, point.run(tape))
        if not all(a.is_finite() for row in values for a in row.values()):
            continue
        if len(matrix) <= _MAX_PIVOTED_ROWS:
            chosen = independent_columns(
                values, {j: max(weight / most, _LEAST_WEIGHT) for j, weight in pivot_weights.items()}
            )
        else:
            chosen = _matched(values)
        place = {j: k for k, j in enumerate(chosen)}
        if -1 not in place and is_regular([{place[j]: a for j, a in row.items() if j in place} for row in values]):
            return chosen
    raise Reason(Obstacle.NO_PIVOTS).undecided("no-state-selection")


def _matched(values: list[dict[int, Ball]]) -> list[int]:
    places = np.array([(i, j) for i, row in enumerate(values) for j, a in row.items() if is_nonzero(a)], np.intp)
    shape = len(values), int(places[:, 1].max()) + 1
    return sorted(maximum_matching(pattern(places[:, 0], places[:, 1], shape)).tolist())
