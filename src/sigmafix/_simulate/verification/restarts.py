"""Which of the user's `reinit`s act at the events of a run, and with what values. The repair's are not looked at."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sigmafix._dae.model import WhenBranch
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._simulate.run import SAME_INSTANT, Event, Reading, Run, evaluate, value_of
from sigmafix._simulate.verification.subject import Subject

# A share of an output interval: far beyond the error in an event's time, and too little for anything to have moved.
_JUST = 1e-3


class Firing(NamedTuple):
    """The branches that act at an event. Unless `is_sure`, others may act too, or these in some order."""

    branches: Sequence[WhenBranch]
    is_sure: bool


def restarting(run: Run) -> list[WhenBranch]:
    """The when branches that have a `reinit`."""
    return [branch for branch in run.dae.when_branches if branch.restarts]


def mode_after(subject: Subject, row: int) -> dict[Expr, Any]:
    """The values of the pencil's switches after this row. One that makes events holds until the next row."""
    run, switches = subject.run, subject.pencil.switches
    begins_first_event = bool(run.events) and run.events[0].first == row
    following = run.events[0].last + 1 if begins_first_event else row + 1
    following = min(following, len(run.times) - 1)
    soon, halfway = (evaluate(switches, run.at(row, following, share)) for share in (_JUST, 0.5))
    return {node: (halfway if node.op == g.RELATION and node.triggers_events else soon)[node] for node in switches}


def restarted_at_start(subject: Subject) -> list[str]:
    """The variables that a `reinit` may have changed at the start time, before the first row of the results."""
    run, found = subject.run, []
    for branch in restarting(run):
        knowns = [run.dae.knowns.get(x.name) for x in postorder(branch.conditions) if x.op == g.DISCRETE]
        is_initial = not branch.conditions or any(known and known.operator == "initial" for known in knowns)
        readings = (_during(run, 0, 0, 0), run.at(0, min(1, len(run.times) - 1), _JUST))
        if is_initial or any(value_of(each, read) != 0 for each in branch.conditions for read in readings):
            found += [restart.name for restart in branch.restarts]
    return found


def missed_events(run: Run) -> list[Event]:
    """The intervals in which the condition of a restart becomes true, though the run has no event there."""
    is_ordinary = ~(run.is_at_event[:-1] | run.is_at_event[1:])
    rises = np.zeros(len(is_ordinary), bool)
    for branch in restarting(run):
        for condition in branch.conditions:
            holds = np.broadcast_to(value_of(condition, run.column), run.times.shape)
            rises |= (holds[:-1] == 0) & (holds[1:] == 1)
    rises[:1] = rises[-1:] = False
    return [Event(k, k + 1) for k in np.flatnonzero(rises & is_ordinary).tolist()]


def firings(run: Run, events: Sequence[Event]) -> list[Firing]:
    """For each event, the branches whose condition is false before it, and true at it or after it."""
    first, last = np.array(events, np.intp).reshape(-1, 2).T
    before = run.at(first, np.maximum(first - 1, 0), 0.5)
    # An event's first row can be an output point just short of the crossing, and its last has the restart behind it.
    ahead = run.at(first, np.maximum(first - 1, 0), -2 * SAME_INSTANT)
    later = (ahead, _during(run, first, first, last), _during(run, last, first, last), run.at(last, last + 1, 0.5))
    # Between two events with no row between them, a condition that is true at both may have been false.
    is_crowded = run.is_at_event[np.maximum(first - 1, 0)]
    is_sure = np.ones(len(first), bool)

    def rises(conditions: Sequence[Expr]) -> Any:
        found = np.zeros(len(first), bool)
        for condition in conditions:
            was, *then = (np.broadcast_to(value_of(condition, read), first.shape) for read in (before, *later))
            holds = (np.array(then) == 1).any(axis=0)
            found |= (was == 0) & holds
            is_sure[np.isnan(was + sum(then)) | (is_crowded & holds & (was == 1))] = False
        return found

    acting: list[list[WhenBranch]] = [[] for _ in events]
    for branch in restarting(run):
        if not branch.conditions:
            is_sure[:] = False
        for k in np.flatnonzero(rises(branch.conditions) & ~rises(branch.earlier)):
            acting[k].append(branch)
    return [Firing(each, bool(sure) and len({id(b.origin) for b in each}) < 2) for each, sure in zip(acting, is_sure)]


def new_values(subject: Subject, event: Event, branches: Sequence[WhenBranch]) -> Iterator[dict[str, float]]:
    """The values that the branches give, NaN where not known. There are two readings of what else jumps just then."""
    run, pencil = subject.run, subject.pencil
    earlier, later = (_during(run, row, *event) for row in event)

    def with_new_algebraic_values(leaf: Expr) -> Any:
        is_stored = leaf in pencil.place and pencil.stored[pencil.place[leaf]]
        return earlier(leaf) if is_stored else later(leaf)

    def with_old_values(leaf: Expr) -> Any:
        return later(leaf) if leaf.op == g.DISCRETE else earlier(leaf)

    seen = None
    for read in (with_old_values, with_new_algebraic_values):
        values = {}
        for restart in (each for branch in branches for each in branch.restarts):
            guard = value_of(restart.guard, read)
            if guard != 0:
                values[restart.name] = float(value_of(restart.value, read)) if restart.value and guard == 1 else np.nan
        if values != seen:
            yield values
        seen = values


def _during(run: Run, row: Any, first: Any, last: Any) -> Reading:
    """The reading in a row of an event, in which `pre`, `edge`, `change` and `sample` have their values."""

    def read(leaf: Expr) -> Any:
        known = run.dae.knowns.get(leaf.name) if leaf.op == g.DISCRETE else None
        if known is None or not known.arguments:
            return run.at(row)(leaf)
        old, new = (value_of(known.arguments[0], run.at(each)) for each in (first, last))
        if known.operator == "pre":
            return old
        if known.operator in ("edge", "change"):
            return np.where(np.isnan(old + new), np.nan, new > old if known.operator == "edge" else new != old)
        if known.operator == "sample" and len(known.arguments) == 2:
            period = value_of(known.arguments[1], run.at(first))
            ticks = np.maximum(np.round((run.times[row] - old) / period), 0)
            return 1.0 * (np.abs(old + ticks * period - run.times[row]) <= SAME_INSTANT * run.span / len(run.times))
        return run.at(row)(leaf)

    return read
