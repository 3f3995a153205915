"""The jumps of a run: each `reinit` of the user's acts, and nothing else changes what is conserved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sigmafix._math.expr.graph import variable
from sigmafix._report.verification import Violation
from sigmafix._simulate.run import Event
from sigmafix._simulate.verification.law import INSTANT, Jump, Ruling, ruling_on
from sigmafix._simulate.verification.restarts import Firing, firings, missed_events, mode_after, new_values, restarting
from sigmafix._simulate.verification.steps import drift, hidden_steps
from sigmafix._simulate.verification.subject import Answer, Subject, answer, cited
from sigmafix._util.deadline import checkpoint

# Jumps times entries of the pencil: about a minute's work.
_MAX_WORK = 5_000_000
_LEAST_WORK = 500
# After a wrong jump the others tell nothing new.
_MAX_VIOLATIONS = 4
# A change whose slow part is this near to all of it meets no constraint.
_ALL_SLOW = 0.2


@dataclass
class _Tally:
    count: int = 0
    violations: list[Violation] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)


def jumps_of(subject: Subject) -> tuple[Answer, Answer]:
    """The answers on the restarts, and on continuity at all other events and steps."""
    run, pencil = subject.run, subject.pencil
    missed = missed_events(run)
    rows = {row for event in missed for row in event}
    steps = [step for step in hidden_steps(subject) if rows.isdisjoint(step)]
    events = sorted(each for each in (*run.events, *missed) if each.last < len(run.times) - 1)
    cases = [*zip(events, firings(run, events)), *((step, Firing((), True)) for step in steps)]
    stored = np.flatnonzero(pencil.stored)
    table = np.array([run.column(pencil.leaves[j]) / pencil.sizes[j] for j in stored]).reshape(-1, len(run.times))
    restarts, others = _Tally(), _Tally()
    budget = _MAX_WORK // max(pencil.entry_count, _LEAST_WORK) + 1
    for event, firing in sorted(cases, key=lambda case: case[0]):
        checkpoint()
        tally = restarts if firing.branches else others
        is_moved = np.abs(table[:, event.last] - table[:, event.first]) > subject.tolerance
        if len(tally.violations) >= _MAX_VIOLATIONS:
            continue
        tally.count += 1
        if firing.branches or is_moved.any():
            budget -= 1
            if budget < 0:
                tally.gaps += [pencil.leaves[j].name for j in stored[is_moved]]
            else:
                _judge(subject, event, firing, tally)
    # Results with one row for each instant do not show a restart that undoes its own condition.
    unseen = [] if run.events else [each.name for branch in restarting(run) for each in branch.restarts]
    return (
        answer("restarts", restarts.count, restarts.violations, [*restarts.gaps, *unseen]),
        answer("continuity", others.count, others.violations, others.gaps),
    )


def _judge(subject: Subject, event: Event, firing: Firing, tally: _Tally) -> None:
    """Add to the tally what one jump shows: nothing, variables that stay open, or a violation."""
    run, pencil = subject.run, subject.pencil
    is_instant = (
        bool(run.is_at_event[event.first : event.last + 1].all())
        and run.times[event.last] - run.times[event.first] < INSTANT * run.span
    )
    for values in new_values(subject, event, firing.branches):
        if unknown := [name for name, value in values.items() if not np.isfinite(value)]:
            tally.gaps += unknown
            return
        jump = _jump(subject, event, values, is_instant)
        ruling = _with_exact_restarts(ruling_on(jump, subject), jump, values, subject)
        if ruling.is_allowed:
            return
    is_all_slow = np.abs(ruling.change - ruling.error)[pencil.stored].max() < _ALL_SLOW * np.abs(ruling.change).max()
    if is_all_slow and not values and not is_instant:
        return  # a fast motion between two rows
    is_unseen = (is_all_slow and not values and subject.has_passing_modes) or (not run.events and restarting(run))
    if not (ruling.is_sure and firing.is_sure) or is_unseen or _drags_others(subject, jump, values):
        tally.gaps += subject.names(ruling.suspects)
        return
    j = ruling.worst
    name = pencil.leaves[j].name
    tally.violations.append(
        Violation(
            kind="restarts" if firing.branches else "continuity",
            equation=cited(firing.branches[0].origin, name) if firing.branches else subject.cite(name),
            residual=abs(float(ruling.error[j])),
            time=float(run.times[event.last]),
            variable=name,
            found=float(jump.reached[j]),
            expected=float(jump.reached[j] - ruling.error[j] * pencil.sizes[j]),
        )
    )


def _jump(subject: Subject, event: Event, values: Mapping[str, float], is_instant: bool) -> Jump:
    """The jump from the old values, with the restarted ones in their places, to those of the run."""
    run, pencil = subject.run, subject.pencil
    before, reached = (np.array([read(leaf) for leaf in pencil.leaves], float) for read in map(run.at, event))
    for name, value in values.items():
        before[pencil.place[variable(name)]] = value
    after, mode = run.at(event.last), mode_after(subject, event.last)
    if is_instant:
        return Jump(before, reached, after, mode, INSTANT * run.span)
    moved, doubt = drift(subject, event)
    length = float(run.times[event.last] - run.times[event.first])
    if values:
        # A restart may have come before the drift or after it.
        doubt = doubt + np.abs(moved)
    return Jump(before + moved, reached, after, mode, length, doubt)


def _missed(subject: Subject, jump: Jump, values: Mapping[str, float]) -> np.ndarray:
    """For each leaf, whether it is restarted and does not have its new value."""
    pencil = subject.pencil
    is_restarted = np.array([not leaf.order and leaf.name in values for leaf in pencil.leaves])
    return is_restarted & (np.abs(jump.reached - jump.before) > subject.tolerance * pencil.sizes + jump.doubt)


def _with_exact_restarts(ruling: Ruling, jump: Jump, values: Mapping[str, float], subject: Subject) -> Ruling:
    """The ruling, or one against a restart that no finding is about: as in any compiler, it gives its very value."""
    wrong = _missed(subject, jump, values) & subject.compilers_choice
    if not wrong.any():
        return ruling
    change = (jump.reached - jump.before) / subject.pencil.sizes
    return Ruling(np.nan_to_num(change), change, wrong)


def _drags_others(subject: Subject, jump: Jump, values: Mapping[str, float]) -> bool:
    """Whether the restarts hold exactly, and one is of a variable that the structure ties others to."""
    is_tied = any(subject.tied[subject.pencil.place[variable(name)]] for name in values)
    return is_tied and not _missed(subject, jump, values).any()
