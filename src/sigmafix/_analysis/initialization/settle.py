"""Settle the initial problem: find a solution, or show that there is none."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from flint import arb

from sigmafix._analysis.initialization.blocks import InitialBlock, assignment, costly_surplus, in_solution_order
from sigmafix._analysis.initialization.dependence import (
    Combination,
    Dependences,
    constant_value,
    dependences_at,
    generic_dependences,
)
from sigmafix._analysis.initialization.problem import InitialProblem, InitialRow
from sigmafix._analysis.initialization.refute import search
from sigmafix._analysis.initialization.solution import Certainty, Solution
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, is_nonzero, is_zero, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import read_matrix
from sigmafix._math.linalg.null_space import left_null_vectors
from sigmafix._util.errors import Undecided

# People type start values with about seven digits.
_AGREEMENT = 1e-6
# One proof decides the verdict, and each can take a second.
_MAX_PROOFS = 3
# Surplus rows times the rows that they are tied to. Their null vectors then take some seconds.
_MAX_ENTRIES = 200_000
# Of the rows that a surplus one rests on, these stand for its null vector.
_NEAREST = 30
# The levels of sums and signs that are opened to find the terms of a residual.
_DEPTH_OF_TERMS = 3


@dataclass
class Settlement:
    """A `solution` of all rows but the first of each of the `combinations`, as far as one was found."""

    solution: Solution
    combinations: Sequence[Combination]
    is_structural: bool = False  # the combinations have the rows that may take part, and no true weights
    is_solved: bool = False
    clashes: list[Combination] = field(default_factory=list)  # those whose first row does not hold there
    refuted: set[InitialRow] = field(default_factory=set)  # the first rows of clashes and blocks that nothing satisfies

    @property
    def failed(self) -> list[InitialBlock]:
        """The blocks without a solution, with the equations that clash and are no conditions."""
        equations = [surplus_of(each) for each in self.clashes if surplus_of(each).condition is None]
        return [*self.solution.failed, *(InitialBlock([row], []) for row in equations)]


def surplus_of(combination: Combination) -> InitialRow:
    """The row that is given up."""
    return next(iter(combination))


def settle(problem: InitialProblem) -> Settlement:
    """The solution of the rows that the conditions rest on."""
    first = None
    for dependences in _dependences(problem):
        found = _with_better_surplus(_solved(problem, dependences))
        if found.is_solved and not found.clashes:
            return found
        first = first or found
    assert first is not None
    _refute_or_retry(first)
    return first


def _dependences(problem: InitialProblem) -> Iterator[Dependences]:
    """The generic dependences. If they are too many to separate, the matching alone has to show what is surplus."""
    incidence = {row: row.unknowns for row in problem.rows}
    surplus = costly_surplus(incidence, _MAX_ENTRIES)
    if not surplus:
        with suppress(Undecided):
            yield from generic_dependences(problem)
            return
    yield Dependences([{row: arb(1)} for row in surplus], incidence, is_structural=True)


def settle_later_rows(settlement: Settlement) -> None:
    """Go on to the rows that no condition rests on, as far as they have no placeholder."""
    solution = settlement.solution
    problem = solution.problem
    rows = problem.later_rows
    leaves = dict.fromkeys(leaf for row in rows for leaf in row.inputs if leaf not in solution.values)
    solution.complete([leaf for leaf in leaves if problem.is_free(leaf)])
    assigned = assignment({row: [leaf for leaf in row.unknowns if leaf not in solution.values] for row in rows})
    solution.solve(in_solution_order(assigned), worst=Certainty.COMPLETED)
    # A converted equation need not be equivalent at every point, and so says nothing against the model.
    system = problem.scheme.system
    solution.failed = [
        block for block in solution.failed if not any(row.row is None or system.rows[row.row].why for row in block.rows)
    ]
    for block in solution.failed[:_MAX_PROOFS]:
        refuted, guess = (True, None) if _is_inconsistent(solution, block) else search(solution, block.rows)
        if refuted:
            settlement.refuted.add(block.rows[0])
        elif guess and guess.keys() >= set(block.unknowns) and solution.solve_from(block, guess):
            solution.failed.remove(block)


def solved_for_parameters(problem: InitialProblem) -> Solution:
    """The solution of those blocks alone that the free parameters rest on."""
    solution, blocks = _ordered(problem, next(_dependences(problem)))
    needed = {leaf for leaf in problem.unknowns if leaf.op == g.PARAMETER}
    for block in reversed(blocks):
        if not needed.isdisjoint(block.unknowns):
            needed.update(leaf for row in block.rows for leaf in row.inputs)
    solution.solve(block for block in blocks if not needed.isdisjoint(block.unknowns))
    return solution


def _ordered(problem: InitialProblem, dependences: Dependences) -> tuple[Solution, list[InitialBlock]]:
    """A solution with the start values that complete the problem, and the blocks that remain."""
    surplus = set(map(surplus_of, dependences.combinations))
    incidence = {row: dependences.incidence[row] for row in problem.rows if row not in surplus}
    assigned = assignment(incidence, problem.priority)
    matched = set(assigned.values())
    solution = Solution(problem)
    solution.complete(leaf for leaf in problem.unknowns if leaf not in matched)
    return solution, in_solution_order(assigned)


def _solved(problem: InitialProblem, dependences: Dependences) -> Settlement:
    solution, blocks = _ordered(problem, dependences)
    solution.solve(blocks)
    # Where the Jacobian could not be used, the matching alone shows what is surplus.
    placed = {*(row for block in blocks for row in block.rows), *map(surplus_of, dependences.combinations)}
    unmatched = [{row: arb(1)} for row in problem.rows if row not in placed]
    combinations = [*dependences.combinations, *unmatched]
    if dependences.is_structural:
        combinations = [dict.fromkeys(solution.upstream(each, most=_NEAREST), arb(1)) for each in combinations]
    found = Settlement(solution, combinations, dependences.is_structural)
    _compare(found)
    return found


def _with_better_surplus(settlement: Settlement) -> Settlement:
    """The settlement with other rows given up, if those that were kept are singular at the values that they give.

    At a generic point `v = R(T)*i` ties T to v and i. With `i = 0` it does not, and a compiler would divide by zero.
    """
    solution, problem = settlement.solution, settlement.solution.problem
    here = None
    if settlement.combinations and not settlement.is_structural and (solution.failed or solution.has_singular_block):
        with suppress(Undecided):
            here = dependences_at(problem, problem.samples.points[0], solution.values)
    if here is None or len(here.combinations) != len(settlement.combinations):
        return settlement
    other = _solved(problem, here)
    return min(settlement, other, key=lambda each: (len(each.solution.failed), each.solution.has_singular_block))


def _compare(settlement: Settlement) -> None:
    solution = settlement.solution
    settlement.is_solved = not solution.failed
    ready = [each for each in settlement.combinations if solution.certainty_of([surplus_of(each)]) is not None]
    values = solution.evaluate([surplus_of(each).residual for each in ready])
    settlement.clashes = [each for each in ready if not _holds(surplus_of(each), values)]


def _holds(row: InitialRow, values: Values) -> bool:
    residual = values[row.residual]
    return is_zero(residual) or bool(abs(residual) < _AGREEMENT * _size(row.residual, values))


def _size(residual: Expr, values: Values) -> Ball:
    """The sum of the magnitudes of the terms on both sides."""
    terms = [residual]
    for _ in range(_DEPTH_OF_TERMS):
        terms = [part for term in terms for part in (term.args if term.op in (g.ADD, g.NEG) else (term,))]
    return sum((abs(values[term]) for term in terms), arb(0))


def _refute_or_retry(settlement: Settlement) -> None:
    solution = settlement.solution
    clashes = [each for each in settlement.clashes[:_MAX_PROOFS] if _is_beyond_rounding(solution, each)]
    settlement.refuted.update(surplus_of(each) for each in clashes if _is_contradiction(solution, each))
    blocks = solution.failed[:_MAX_PROOFS]
    settlement.refuted.update(block.rows[0] for block in blocks if _is_inconsistent(solution, block))
    doubtful = [block.rows for block in blocks] + [[surplus_of(each)] for each in clashes]
    guess: Values = {}
    for rows in doubtful:
        if rows[0] not in settlement.refuted:
            refuted, found = search(solution, rows)
            if refuted:
                settlement.refuted.add(rows[0])
            guess.update(found or {})
    if doubtful and not settlement.refuted and _solve_jointly(settlement, guess, with_surplus=True):
        return
    if solution.failed and settlement.clashes and not any(block.rows[0] in settlement.refuted for block in blocks):
        _solve_jointly(settlement, guess, with_surplus=False)


def _solve_jointly(settlement: Settlement, guess: Values, with_surplus: bool) -> bool:
    """Whether all rows together have a solution. It may be on another branch, or have other start values."""
    solution = settlement.solution
    problem, samples = solution.problem, solution.problem.samples
    clashing = set(map(surplus_of, settlement.clashes)) if with_surplus else set()
    left_out = set(map(surplus_of, settlement.combinations)) - clashing
    unknowns = [leaf for leaf in problem.unknowns if solution.certainty.get(leaf) != Certainty.FORCED]
    open_ones = set(unknowns)
    rows = [row for row in problem.rows if row not in left_out and not open_ones.isdisjoint(row.inputs)]
    if not clashing.issubset(rows) or not rows:
        return False
    points = [samples.start]
    if not any(row.is_generic for row in rows):  # a placeholder's solution is worth one try
        points += [samples.near, samples.points[0]]
    for point in points:
        start = solution.at(point, unknowns) | (guess if point is samples.start else {})
        if solution.solve_from(InitialBlock(rows, unknowns), start):
            solution.failed, solution.stranded = [], []
            _compare(settlement)
            return True
    return False


def _is_beyond_rounding(solution: Solution, clash: Combination) -> bool:
    """Whether the mismatch is more than the last typed digit of any term in the dependent rows could cause."""
    rows = [row for row in clash if solution.certainty_of([row]) is not None]
    values = solution.evaluate([row.residual for row in rows])
    size = sum((abs(clash[row]) * _size(row.residual, values) for row in rows), arb(0))
    mismatch = values[surplus_of(clash).residual]
    return not mismatch.is_finite() or bool(abs(mismatch) > _AGREEMENT * size)


def _is_contradiction(solution: Solution, clash: Combination) -> bool:
    row = surplus_of(clash)
    if solution.certainty_of([row]) == Certainty.FORCED:
        return solution.evaluate([row.residual])[row.residual].is_finite()
    value = constant_value(solution.problem, clash, at_start=True)
    return value is not None and is_nonzero(value)


def _is_inconsistent(solution: Solution, block: InitialBlock) -> bool:
    """Whether a linear block with forced inputs has a combination of rows that says `0 = 1`."""
    subsystem = solution.problem.subsystem(*block)
    if not subsystem.is_linear or solution.certainty_of(block.rows, subsystem.own) != Certainty.FORCED:
        return False
    values, nodes = solution.point.prepare(subsystem.tape, dict.fromkeys(block.unknowns, arb(0)))
    run(nodes, values)
    if not all(values[root].is_finite() for root in subsystem.tape.roots):
        return False
    return any(
        is_nonzero(sum((weight * values[subsystem.residuals[i]] for i, weight in u.items()), arb(0)))
        for u in left_null_vectors(read_matrix(subsystem.jacobian, values))
    )
