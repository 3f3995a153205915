"""What is in the way where the initial problem has no solution, or none is found."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import NamedTuple

from flint import arb

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.initialization.blocks import InitialBlock
from sigmafix._analysis.initialization.problem import InitialRow
from sigmafix._analysis.initialization.solution import Certainty, Solution
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import RULES, Values, is_zero, run
from sigmafix._math.expr.graph import FALSE, TRUE, ZERO, Expr, postorder
from sigmafix._math.expr.substitute import substitute

# Each trial solves the rows again, so these bound the time that an explanation takes.
_MAX_ROWS = 300
_MAX_MODES = 40
_MAX_PARAMETERS = 8
_FACTORS = (1.25, 0.8, 2, 0.5, 10, 0.1, -1, 1000, 0.001)
_BISECTIONS = 22


class Saturation(NamedTuple):
    """A solution needs the value `needed` of `quantity`, which is beyond its `limit`."""

    quantity: Expr
    needed: float
    limit: Expr
    value: float  # of the limit


class Threshold(NamedTuple):
    """There is a solution if the `parameter` is moved from its `value` to `needed` or beyond."""

    parameter: Expr
    needed: float
    value: float


@dataclass(frozen=True)
class Impasse:
    """A `block` for which no solution was found, and of which it may be `proven` that there is none."""

    block: InitialBlock
    proven: bool
    causes: Sequence[InitialRow]  # the conditions that it has or rests on
    unknowns: Sequence[Expr]  # those of the block, and first those that a modeller thinks of as states
    completed: Sequence[Expr]  # the start values that it rests on, and that are not fixed
    guesses: Sequence[Expr]  # the start values that matter to Newton's method
    stranded: Sequence[Expr]  # the free parameters that get no value
    saturations: Sequence[Saturation] = ()
    thresholds: Sequence[Threshold] = ()


def impasse_of(solution: Solution, block: InitialBlock, proven: bool) -> Impasse:
    """The explanation of a block that failed."""
    upstream = solution.upstream(block.rows)
    causes = [row for row in upstream if row.condition is not None]
    used = {leaf for row in upstream for leaf in row.inputs}
    completed = [leaf for leaf in solution.completed if leaf in used]
    unknowns = sorted(block.unknowns, key=solution.problem.priority, reverse=True)
    guesses = _nonlinear(solution, block)
    stranded = [x for each in (block, *solution.stranded) for x in each.unknowns if x.op == g.PARAMETER]
    saturations: Sequence[Saturation] = ()
    thresholds: Sequence[Threshold] = ()
    certainty = solution.certainty_of(block.rows, set(block.unknowns))
    if block.unknowns and len(upstream) <= _MAX_ROWS and certainty is not None and certainty < Certainty.GENERIC:
        saturations = _saturations(solution, block)
        thresholds = () if saturations else _thresholds(solution, upstream)
    return Impasse(block, proven, causes, unknowns, completed, guesses, stranded, saturations, thresholds)


def _nonlinear(solution: Solution, block: InitialBlock) -> list[Expr]:
    """The unknowns in the block's Jacobian. Only their guesses matter to Newton's method (Casella and Bachmann)."""
    own = set(block.unknowns)
    slopes = [slope for row in block.rows for leaf, slope in row.slopes.items() if leaf in own]
    return sorted((leaf for leaf in postorder(slopes) if leaf in own), key=solution.problem.priority, reverse=True)


def _saturations(solution: Solution, block: InitialBlock) -> list[Saturation]:
    """The fewest limits that a solution of the block would have to ignore."""
    subsystem = solution.problem.subsystem(*block)
    relations = [each for each in subsystem.tape.relations if not subsystem.own.isdisjoint(postorder(each.args))]
    if not relations:
        return []
    given, nodes = solution.point.prepare(subsystem.tape, unknowns=subsystem.own)
    given.update(solution.at(solution.problem.samples.start, block.unknowns))
    run(nodes, given)
    smooth = [node for node in nodes if node not in relations]
    flips = (chosen for count in range(len(relations) + 1) for chosen in combinations(relations, count))
    found = []
    for flipped in islice(flips, _MAX_MODES):
        values = {**given, **{relation: 1 - given[relation] for relation in flipped}}
        if solution.point.solve_from_guess(subsystem, values, smooth, retry=False):
            run(smooth, values)
            broken = [each for each in relations if RULES[g.RELATION](each, values) != values[each]]
            mode = {each: FALSE if values[each].is_zero() else TRUE for each in relations}
            limits = [limit for each in broken if (limit := _saturation(solution, each, mode, values))]
            if limits and len(limits) == len(broken):
                found.append(limits)
    return min(found, key=len, default=[])


def _saturation(solution: Solution, relation: Expr, mode: Mapping[Expr, Expr], values: Values) -> Saturation | None:
    if ZERO in relation.args and not relation.triggers_events:  # of abs or sign
        return None
    for quantity, limit in (relation.args, relation.args[::-1]):
        leaves = [node for node in postorder((limit,)) if solution.problem.knowns.is_unknown(node)]
        if all(leaf in solution.values for leaf in leaves):
            return Saturation(substitute(quantity, mode), float(values[quantity]), limit, float(values[limit]))
    return None


def _thresholds(solution: Solution, rows: Sequence[InitialRow]) -> list[Threshold]:
    """The value at which a solution appears, for each parameter that has one. The least change is first."""
    problem = solution.problem
    needed = set(rows)
    blocks = [block for block in solution.blocks if block.rows[0] in needed]
    leaves = [node for node in postorder([row.residual for row in rows]) if node.op == g.PARAMETER]
    declared = [(leaf, problem.dae.parameters[leaf.name]) for leaf in leaves]
    candidates = [leaf for leaf, each in declared if each.real and not each.constant and not each.free]
    found = [each for leaf in candidates[:_MAX_PARAMETERS] if (each := _threshold(solution, blocks, leaf))]
    return sorted(found, key=lambda each: abs(each.needed - each.value) / (abs(each.needed) + abs(each.value)))


def _between(a: float, b: float) -> float:
    """The geometric mean of numbers with the same sign, and otherwise the arithmetic one."""
    return math.copysign((a * b) ** 0.5, a) if a * b > 0 else (a + b) / 2


def _threshold(solution: Solution, blocks: Sequence[InitialBlock], leaf: Expr) -> Threshold | None:
    """The value of the parameter at which a solution appears, found by bisection."""
    problem = solution.problem

    def solved(value: float, near: Solution | None) -> Solution | None:
        parameters = ParameterValues(problem.dae)
        parameters.values[leaf] = arb(value)
        trial = Solution(problem, parameters)
        trial.complete(solution.completed, solution.values)
        if near:
            return trial if all(trial.solve_from(block, near.values) for block in blocks) else None
        trial.solve(blocks)
        return None if trial.failed else trial

    own = problem.samples.parameters(leaf)
    value = 0.0 if is_zero(own) else float(own)
    for factor in _FACTORS:
        good, bad = (value or 1) * factor, value
        if (near := solved(good, None)) is None:
            continue
        for _ in range(_BISECTIONS):
            middle = _between(good, bad)
            if nearer := solved(middle, near):
                good, near = middle, nearer
            else:
                bad = middle
        return Threshold(leaf, good, value) if bad != value else None  # otherwise any other value will do
    return None
