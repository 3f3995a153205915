"""One system for all modes: where equations tie states, the derivative of their constraint takes the place of one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.step import Assumption, ConversionStep, fresh_names
from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._analysis.switching.conditions import any_of, branched
from sigmafix._analysis.switching.result import SingularMode
from sigmafix._dae.mode_reasons import ModeChange
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row
from sigmafix._math.expr.build import add, both, mul, negation, select, sub
from sigmafix._math.expr.graph import FALSE, TRUE, ZERO, Expr, decimal, variable, variables
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._util.groups import connected

METHOD = "modes"
# The share of its other branch that a diode has in a mode that it only passes through.
_LEAK = decimal("1e-9")


class Rewritten(NamedTuple):
    """The sweep, and the singular modes with their constraints in its unknowns."""

    sweep: Sweep
    ties: list[SingularMode]


def rewritten(scheme: Scheme, ties: Sequence[SingularMode], passing: Sequence[SingularMode]) -> Rewritten:
    """The system with the same states, which stays regular in these modes. Its rows and unknowns keep their places."""
    system = scheme.system
    rates, added = _rates(scheme, [each for tie in ties for each in tie.constraints])
    ties = [replace(tie, constraints=substitute_all(tie.constraints, rates)) for tie in ties] if rates else list(ties)
    replaced, ties = _leaking(ties, passing)
    for tie in ties:
        row = replaced.get(tie.rows[0], system.rows[tie.rows[0]])
        condition = any_of(tie.conditions)
        why = Reason(ModeChange.CHANGING if tie.is_shift else ModeChange.DIFFERENTIATED, tie.constraints[:1])
        left, right = branched(condition, tie.constraints[-1], row.left), branched(condition, ZERO, row.right)
        replaced[tie.rows[0]] = Row(left, right, row.slot, row.sources, why)
    unknowns = [Unknown(each.name) for each in rates.values()]
    # The new rows hold only after a restart, so the steps do not offer them for a check at a generic point.
    steps = [
        ConversionStep(
            METHOD,
            tie.rows,
            leaves=(),
            replaced={},
            assumptions=[Assumption(each, scheme.is_time_invariant(each)) for each in tie.assumptions],
        )
        for tie in ties
    ]
    steps[0] = replace(steps[0], unknowns=unknowns, definitions=list(rates))
    return Rewritten(Sweep(system, system.changed(replaced, added, unknowns), steps, causes=()), ties)


def _leaking(
    ties: Sequence[SingularMode], passing: Sequence[SingularMode]
) -> tuple[dict[int, Row], list[SingularMode]]:
    """The rows and ties of diodes that can pass through a mode without a unique solution.

    There the diodes are their regular neighbours, with a trace of the other branch, which tells them where to turn.
    """
    if not passing:
        return {}, list(ties)
    every = [*ties, *passing]
    replaced: dict[int, Row] = {}
    for group in connected([each.own_conditions for each in every]):
        is_passing = any_of([condition for k in group if k >= len(ties) for condition in every[k].conditions])
        if is_passing is FALSE:
            continue
        system = every[group[0]].system
        turned = {each: negation(each) for k in group for each in every[k].own_conditions if _is_truth(each, every[k])}
        for i in filter(system.is_editable, sorted({i for k in group for i in every[k].rows})):
            row = system.rows[i]
            other = substitute(sub(row.left, row.right), turned)
            if other is not sub(row.left, row.right):
                left = add(row.left, select(is_passing, mul(_LEAK, other), ZERO))
                replaced[i] = Row(left, row.right, row.slot, row.sources, Reason(ModeChange.LEAKING))
        for k in group:
            every[k] = replace(every[k], conditions=[both(each, negation(is_passing)) for each in every[k].conditions])
    return replaced, every[: len(ties)]


def _is_truth(condition: Expr, found: SingularMode) -> bool:
    return any(mode.get(condition) in (TRUE, FALSE) for mode in found.modes)


def _rates(scheme: Scheme, roots: Sequence[Expr]) -> tuple[dict[Expr, Expr], list[Row]]:
    """A variable for each derivative in the roots that the system lacks, and the equations that give them."""
    system = scheme.system

    def beyond(leaves: Sequence[Expr]) -> list[Expr]:
        return [x for x in leaves if x.order > scheme.structure.d[system.column[x.name]]]

    names = fresh_names(system, "slope")
    rates: dict[Expr, Expr] = {}
    equations: list[tuple[int, Expr]] = []
    for leaf in (pending := beyond(variables(*roots))):
        subsystem = None if leaf in rates else scheme.subsystem(leaf)
        if subsystem:
            rates.update(zip(subsystem.unknowns, map(variable, names)))
            equations += zip(subsystem.rows, subsystem.residuals)
            pending += beyond(subsystem.inputs)
    rows = []
    for i, residual in equations:
        why = Reason(ModeChange.RATE, (), system.origins([i]))
        rows.append(Row(substitute(residual, rates), ZERO, None, system.rows[i].sources, why))
    return rates, rows
