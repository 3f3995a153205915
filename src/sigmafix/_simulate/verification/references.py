"""Compare a repair with a run that shares nothing with it: the user's model as given, or its regular neighbours."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigmafix._math.expr.graph import variable
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._report.verification import Check, Violation
from sigmafix._simulate.run import Run
from sigmafix._simulate.verification.compare import Comparison, compare
from sigmafix._simulate.verification.direct import DirectChecks, direct_checks
from sigmafix._simulate.verification.neighbours import approaches, neighbour_text
from sigmafix._simulate.verification.subject import Subject
from sigmafix._toolchain.outcome import Outcome, Trajectory
from sigmafix._util.errors import SigmafixError, Undecided

_MAX_VIOLATIONS = 4
_BEST_FIRST = ("holds", "violated", "open")


@dataclass(frozen=True)
class Reference:
    """A comparison that was made or tried. The run agrees with the `trajectory` on the variables that it `covers`."""

    check: Check
    violations: Sequence[Violation] = ()
    covers: Sequence[str] = ()
    trajectory: Trajectory | None = None


@dataclass(frozen=True)
class Runs:
    """How to get further runs: of any text, and of the repair and the original at a tighter tolerance."""

    of_text: Callable[[str], Outcome]
    tighter_repair: Callable[[], Outcome]
    tighter_original: Callable[[], Outcome]


def references(
    subject: Subject, direct: DirectChecks, lowered: Lowered, original: Outcome, runs: Runs
) -> Iterator[Reference]:
    """The comparison with the model as given if that ran, and with its neighbours unless that settles all."""
    if original.ran and original.trajectory:
        found = _with_source(subject, Run(subject.run.dae, original.trajectory), runs)
        yield found
        if found.violations or (found.check.result == "holds" and not direct.gaps):
            return
    tried = []
    for approach in approaches(subject):
        tried.append(_with_neighbours(subject, direct, lowered, approach, runs))
        if tried[-1].check.result == "holds":
            break
    if tried:
        yield min(tried, key=lambda each: _BEST_FIRST.index(each.check.result))


def _with_source(subject: Subject, source: Run, runs: Runs) -> Reference:
    run = subject.run
    found = compare(run, source, None, subject.tolerance)
    if found.beyond and subject.report.verdict != "regular":
        # A compiler can run a degenerate model to values that are not the limit, or choose other states to start.
        theirs = direct_checks(replace(subject, run=source, written=run.dae))
        if theirs.violations or theirs.gaps:
            return _open("source", "its run does not keep the rules for starts and jumps either")
        if _starts_elsewhere(subject, source):
            return _open("source", "it starts elsewhere, where the initial conditions leave a choice")
    if found.beyond:
        second, tighter = _as_run(run, runs.tighter_original()), _as_run(run, runs.tighter_repair())
        found = compare(run, source, second, subject.tolerance, tighter)
    return _concluded("source", found, subject, source, ())


def _with_neighbours(
    subject: Subject, direct: DirectChecks, lowered: Lowered, approach: Sequence[Mapping[str, float]], runs: Runs
) -> Reference:
    """The comparison with the last two neighbours that were run.

    A difference counts only once the smallest moves are reached: larger ones can agree with each other by chance.
    """
    run, done, found = subject.run, [], None
    for values in approach:
        try:
            outcome = runs.of_text(neighbour_text(lowered, values, subject, direct.from_start_values))
        except (SigmafixError, Undecided):
            break
        if not outcome.ran or outcome.trajectory is None:
            break
        done.append(Run(run.dae, outcome.trajectory))
        if len(done) > 1:
            found = compare(run, done[-1], done[-2], subject.tolerance)
            if not found.beyond and _is_wide_enough(found, subject):
                break
    moves = tuple(approach[max(len(done) - 2, 0) : max(len(done), 2)])
    if found is None:
        return _open("neighbours", "they do not run", moves)
    if found.beyond:
        found = compare(run, done[-1], done[-2], subject.tolerance, _as_run(run, runs.tighter_repair()))
    _, conditions, start_values, *_ = direct.answers
    if found.beyond and start_values.gaps and conditions.check.count:
        return _open("neighbours", "they differ, but do not keep the fixed start values", moves)
    if found.beyond and len(done) < 3:
        return _open("neighbours", "they differ, and nearer ones do not run", moves)
    reference = _concluded("neighbours", found, subject, done[-1], moves)
    return replace(reference, check=replace(reference.check, from_start_values=direct.from_start_values))


def _is_wide_enough(found: Comparison, subject: Subject) -> bool:
    """Whether the neighbours have converged in half of the states. Behind an undamped spring, velocities never do."""
    stored = subject.names(subject.pencil.stored)
    return bool(found.compared) and 2 * len(set(stored).intersection(found.compared)) >= len(stored)


def _as_run(like: Run, outcome: Outcome) -> Run | None:
    return Run(like.dae, outcome.trajectory) if outcome.ran and outcome.trajectory else None


def _starts_elsewhere(subject: Subject, source: Run) -> bool:
    leaves = [variable(name) for name in subject.names(subject.pencil.stored)]
    ours, theirs = subject.run.at(0), source.at(0)
    return any(abs(ours(x) - theirs(x)) > subject.tolerance * subject.run.size(x) for x in leaves)


def _open(kind: str, reason: str, moves: Sequence[Mapping[str, float]] = ()) -> Reference:
    return Reference(Check(kind=kind, result="open", count=0, reason=reason, parameters=tuple(moves)))


def _concluded(
    kind: str, found: Comparison, subject: Subject, reference: Run, moves: Sequence[Mapping[str, float]]
) -> Reference:
    if not found.compared:
        return _open(kind, "the runs do not converge", moves)
    violations = [
        Violation(
            kind=kind,
            equation=subject.cite(each.name),
            residual=each.relative,
            time=each.time,
            variable=each.name,
            found=each.found,
            expected=each.expected,
        )
        for each in found.beyond[:_MAX_VIOLATIONS]
    ]
    compared = set(found.compared)
    check = Check(
        kind=kind,
        result="violated" if violations else "holds",
        count=len(compared),
        largest=found.largest,
        open=tuple(x.name for x in subject.run.dae.unknowns if x.name not in compared),
        parameters=tuple(moves),
    )
    return Reference(check, violations, () if violations else found.compared, _without_impulses(reference))


def _without_impulses(run: Run) -> Trajectory:
    """The trajectory without its start and its events, where a neighbour's peaks would dwarf all else in a plot."""
    rows = np.flatnonzero(~run.is_at_event)[1:]
    names = [x.name for x in run.dae.unknowns if run.has(variable(x.name))]
    return Trajectory(run.times[rows], {name: run.column(variable(name))[rows] for name in names})
