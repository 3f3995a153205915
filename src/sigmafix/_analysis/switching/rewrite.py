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
from sigmafix._math.expr.graph import ZERO, Expr, variable, variables
from sigmafix._math.expr.substitute import substitute, substitute_all

METHOD = "modes"


class Rewritten(NamedTuple):
    """The sweep, and the singular modes with their constraints in its unknowns."""

    sweep: Sweep
    ties: list[SingularMode]


def rewritten(scheme: Scheme, ties: Sequence[SingularMode]) -> Rewritten:
    """The system with the same states, which stays regular in these modes. Its rows and unknowns keep their places."""
    system = scheme.system
    rates, added = _rates(scheme, [each for tie in ties for each in tie.constraints])
    ties = [replace(tie, constraints=substitute_all(tie.constraints, rates)) for tie in ties] if rates else list(ties)
    replaced: dict[int, Row] = {}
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
    return rates, [
        Row(
            substitute(each, rates),
            ZERO,
            None,
            system.rows[i].sources,
            Reason(ModeChange.RATE, (), system.origins([i])),
        )
        for i, each in equations
    ]
