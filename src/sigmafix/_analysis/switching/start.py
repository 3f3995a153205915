"""The initial conditions of a model that starts in a mode which ties its states."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sigmafix._analysis.initialization.conditions import Redundancy, split_released
from sigmafix._analysis.switching.result import SingularMode
from sigmafix._analysis.switching.timeline import AT_THE_START, Timeline
from sigmafix._dae.model import Dae, Origin, ScalarEquation, Span
from sigmafix._math.expr.graph import ZERO, Expr, variables
from sigmafix._util.groups import connected


@dataclass(frozen=True)
class _Implied:
    """The origin of a constraint among the initial equations: the statement that implies it, which stays."""

    line: int
    span: Span
    text: str
    editable: bool = False
    structural_conditions: tuple[Expr, ...] = ()


def binding_at_start(ties: Sequence[SingularMode], timeline: Timeline, release: Collection[str]) -> list[SingularMode]:
    """The ties of the initial mode whose states the initial conditions speak of.

    The states of the others begin at their start values and are restarted at once, which is their limit.
    """
    by_row = {tie.rows[0]: tie for tie in ties if any(timeline.holds(mode, AT_THE_START) for mode in tie.modes)}
    active = list(by_row.values())
    if not active:
        return []
    scheme = timeline.events.explicit.scheme
    given = variables(
        *(side for each in split_released(scheme.system.dae, release)[0] for side in (each.left, each.right))
    )
    conditioned = {*given, *(x for each in scheme.upstream(given) for x in (*each.inputs, *each.unknowns))}
    tied = [variables(*tie.constraints[:-1]) for tie in active]
    groups = [group for group in connected(tied) if any(x in conditioned for k in group for x in tied[k])]
    return [active[k] for group in groups for k in group]


def in_conflict(ties: Sequence[SingularMode], conflicts: Sequence[Redundancy]) -> list[SingularMode]:
    """The ties whose constraints contradict the initial conditions, and those that share states with them."""
    broken = {each.left for conflict in conflicts for each in (conflict.surplus, *conflict.others)}
    groups = connected([variables(*tie.constraints[:-1]) for tie in ties])
    groups = [group for group in groups if any(not broken.isdisjoint(ties[k].constraints) for k in group)]
    return [ties[k] for group in groups for k in group]


def with_constraints(dae: Dae, ties: Sequence[SingularMode]) -> Dae:
    """The DAE with the constraints of these ties as further initial equations."""
    added = [ScalarEquation(each, ZERO, _implied(tie)) for tie in ties for each in tie.constraints[:-1]]
    return replace(dae, initial_equations=(*dae.initial_equations, *added))


def _implied(tie: SingularMode) -> Origin:
    origin = tie.system.origins(tie.rows[:1])[0]
    return _Implied(origin.line, origin.span, origin.text)
