"""Which rows of the initial problem follow from the others."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from flint import arb

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.initialization.blocks import Incidence
from sigmafix._analysis.initialization.problem import InitialProblem, InitialRow
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, is_nonzero
from sigmafix._math.expr.tape import Tape
from sigmafix._math.linalg.null_space import left_null_vectors
from sigmafix._util.draw import draw

# Weights of rows that sum to zero. The first row is the one to give up, and has the weight 1.
Combination = dict[InitialRow, Ball]

_SPREADS = (0.02, 0.3, 0.7, 0.1, 0.5, 0.9)


class Dependences(NamedTuple):
    """A basis of the dependences at one point, and the entries of the Jacobian that are not zero there."""

    combinations: list[Combination]
    incidence: Incidence
    is_structural: bool = False  # a matching alone has shown which rows are surplus


def slopes_of(rows: Sequence[InitialRow]) -> Tape:
    """The entries of the rows' Jacobian."""
    return Tape([slope for row in rows for slope in row.slopes.values()])


def jacobian(problem: InitialProblem, rows: Sequence[InitialRow], values: Values) -> list[dict[int, Ball]]:
    """The Jacobian with these values of its entries. Its columns are the problem's unknowns."""
    return [{problem.column[leaf]: values[slope] for leaf, slope in row.slopes.items()} for row in rows]


def combinations_of(problem: InitialProblem, rows: Sequence[InitialRow], values: Values) -> list[Combination]:
    """The left null vectors of the rows' Jacobian."""
    found = left_null_vectors(jacobian(problem, rows, values), [row.dispensability for row in rows])
    return [{rows[i]: weight for i, weight in u.items()} for u in found]


def dependences_at(problem: InitialProblem, point: Point, overlay: Values | None = None) -> Dependences | None:
    """The dependences at a point, or None if the Jacobian has no value there."""
    rows = problem.rows
    tape = slopes_of(rows)
    values = point.run(tape, overlay or {})
    if not all(values[root].is_finite() for root in tape.roots):
        return None
    incidence = {row: [x for x, slope in row.slopes.items() if is_nonzero(values[slope])] for row in rows}
    return Dependences(combinations_of(problem, rows, values), incidence)


def generic_dependences(problem: InitialProblem) -> Iterator[Dependences]:
    """The dependences at a generic point near the start, and then those of other modes that have fewer."""
    rows, samples = problem.rows, problem.samples
    at = partial(dependences_at, problem)
    fewest = next(filter(None, map(at, samples.points)), None) or Dependences([], {row: row.unknowns for row in rows})
    yield fewest
    for point in samples.in_any_mode:
        if not slopes_of([row for each in fewest.combinations for row in each]).piecewise:
            return
        if point.guess.any_mode and (other := at(point)) and len(other.combinations) < len(fewest.combinations):
            yield (fewest := other)


def _truth(seed: int, k: int) -> bool:
    """The value of relation k in a trial: all are true in the first, all false in the second, and then drawn."""
    return seed == 0 if seed < 2 else draw(seed, "mode", k) > 0


def constant_value(problem: InitialProblem, combination: Mapping[InitialRow, Ball], at_start: bool) -> Ball | None:
    """The value of the combination of residuals, if no unknown, placeholder or mode changes it.

    Unless it is taken `at_start`, time must not change it either.
    """
    start = problem.samples.start
    tape = Tape([row.residual for row in combination])
    moving = [x for x in tape.symbols if problem.knowns.is_unknown(x) or problem.is_placeholder(x)]
    if not at_start:
        moving.append(g.NOW)
    drawn = [*tape.relations, *(node for node in tape.nodes if node.op == g.CALL)]
    found = []
    for seed, spread in enumerate(_SPREADS):
        overlay: Values = {}
        for k, leaf in enumerate(moving):
            value, size = (0.0, 1.0) if leaf is g.NOW else start.guessed(leaf, start.guess)
            is_off = leaf.op == g.DISCRETE and seed % 2 and not problem.knowns.is_unknown(leaf)
            overlay[leaf] = arb(0 if is_off else value + spread * size * abs(draw(seed, k)))
        for k, node in enumerate(drawn):
            overlay[node] = arb(int(_truth(seed, k)) if node.op == g.RELATION else abs(draw(seed, "call", k)))
        values = start.run(tape, overlay)
        total = sum((weight * values[row.residual] for row, weight in combination.items()), arb(0))
        if total.is_finite():
            found.append(total)
    is_constant = len(found) > 1 and all(each.overlaps(found[0]) for each in found)
    return found[0] if is_constant else None
