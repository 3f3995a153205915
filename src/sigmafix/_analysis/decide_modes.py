"""The verdict on a whole run, which may pass through modes in which a regular model is singular."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.singularity.blame import blame
from sigmafix._analysis.switching.conditions import rows_with
from sigmafix._analysis.switching.events import Events
from sigmafix._analysis.switching.explicit import Explicit
from sigmafix._analysis.switching.hold import held, may_need_a_jump
from sigmafix._analysis.switching.impulses import ModeImpulses
from sigmafix._analysis.switching.logic import is_possible
from sigmafix._analysis.switching.poles import without_poles
from sigmafix._analysis.switching.result import Effect, SingularMode, Switching
from sigmafix._analysis.switching.rewrite import METHOD, Rewritten, rewritten
from sigmafix._analysis.switching.shifts import shifting_constraints
from sigmafix._analysis.switching.start import binding_at_start, in_conflict, with_constraints
from sigmafix._analysis.switching.survey import singular_modes
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._analysis.switching.traces import with_traces
from sigmafix._analysis.switching.zero_flow import has_semi_linear, with_diffusion
from sigmafix._dae.mode_reasons import ModeObstacle
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import System
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import Undecided

_UNSOLVABLE = (Effect.CONTRADICTS, Effect.SAYS_NOTHING, Effect.MISPLACES_DERIVATIVE)
_ON_MODES = ("singular-mode", "singular-start", "generic-value")
_BEST_FIRST = ("regular", "repairable", "ill-posed", "undecided")


def decide_with_modes(
    system: System,
    options: Options,
    between_events: Callable[[System, Options], Decision],
    with_start: Callable[[Decision, Options], Decision],
) -> Decision:
    """The decision on a system. `between_events` decides on one form of it, and `with_start` analyses its start."""
    run = _ModeDecider(options, between_events, with_start)
    decision = run.smooth(system)
    try:
        return run.through_modes(decision)
    except Undecided as reason:
        return Decision("undecided", system, Conversion(system, [], None, halted=reason))
    except OutOfTime as late:
        if decision.conversion.halted:
            return decision
        return Decision("undecided", system, Conversion(system, [], None, halted=Undecided("time-limit", late.reason)))


class _ModeDecider:
    def __init__(
        self,
        options: Options,
        between_events: Callable[[System, Options], Decision],
        with_start: Callable[[Decision, Options], Decision],
    ) -> None:
        self._options, self._between_events, self._with_start = options, between_events, with_start

    def smooth(self, system: System) -> Decision:
        """The decision on the equations between events, with `semiLinear` read by its rules for zero flow."""
        decision = self._between_events(system, self._options)
        halted = decision.conversion.halted
        if decision.verdict == "regular" or (halted and halted.code == "time-limit"):
            return decision
        diffusing = with_diffusion(system)
        other = diffusing and self._between_events(diffusing, self._options)
        if not other or _merit(other) >= _merit(decision):
            return decision
        return replace(other, switching=Switching(as_given=system, at_zero_flow=True))

    def through_modes(self, decision: Decision) -> Decision:
        """The decision, changed by the singular modes of its system."""
        conversion = decision.conversion
        if conversion.samples is None or conversion.halted or not _can_switch(conversion.system):
            return decision
        checkpoint("analysing the modes")
        timeline = self._timeline(conversion.samples, decision.initial.point if decision.initial else None)
        if cleared := without_poles(decision.original, timeline):
            return self._after(cleared, decision, ())
        found = singular_modes(_blocks(conversion), timeline)
        reached = [_with_blame(each, conversion.samples) for each in _reached(found)]
        shifts = [each for each in shifting_constraints(_blocks(conversion), timeline) if _is_tie(each)]
        if not reached:
            shifted = self._switched(decision, [*found, *shifts], shifts, timeline) if shifts else None
            return shifted if shifted and shifted.verdict == "repairable" else _with_notes(decision, found, timeline)
        permanent = [each for each in reached if each.is_permanent]
        # One system for all modes serves the permanent ones too, if others need it anyway.
        is_enough = len(permanent) == len(reached) or any(map(_is_fatal, permanent))
        in_one_mode = self._held(decision, permanent) if is_enough else None
        if in_one_mode and self._is_safe(in_one_mode, decision, permanent, timeline):
            return in_one_mode
        in_all_modes = self._switched(decision, [*found, *shifts], [*reached, *shifts], timeline)
        if in_all_modes.verdict != "undecided":
            return in_all_modes
        if permanent and not is_enough and (in_one_mode := self._held(decision, permanent)):
            return in_one_mode
        return self._traced(decision, found, reached, timeline) or in_all_modes

    def _timeline(self, samples: Samples, initial: Point | None = None) -> Timeline:
        return Timeline(Events(Explicit(samples, initial)), self._options.witnesses)

    def _held(self, decision: Decision, permanent: Sequence[SingularMode]) -> Decision | None:
        """The decision on the one mode that the run is in, if leaving out the others makes a difference."""
        sweep = held(decision.original, permanent)
        return self._after(sweep, decision, permanent) if sweep else None

    def _traced(
        self, decision: Decision, found: Sequence[SingularMode], reached: Sequence[SingularMode], timeline: Timeline
    ) -> Decision | None:
        """The decision with a trace for each vanished inertia of the modes that decide themselves, if that serves."""
        own = [each for each in reached if each.decides_itself]
        made = with_traces(decision.original, found, own, timeline.events.explicit)
        if made is None:
            return None
        sweep, traces = made
        rows = [sweep.before.rows[i] for step in sweep.steps for i in step.rows]
        switching = replace(
            decision.switching,
            traces=[*decision.switching.traces, *traces],
            rewritten={*decision.switching.rewritten, *(row.slot for row in rows if row.slot is not None)},
        )
        outcome = self._after(sweep, replace(decision, switching=switching), ())
        return None if outcome.verdict == "undecided" else outcome

    def _is_safe(
        self, in_one_mode: Decision, before: Decision, permanent: Sequence[SingularMode], timeline: Timeline
    ) -> bool:
        """Whether it gives the limit. A conversion sees to that itself, and a compiler's index reduction does not."""
        if in_one_mode.verdict == "undecided":
            return False
        if not in_one_mode.conversion.is_regular or _conversions(in_one_mode) > _conversions(before):
            return True
        if in_one_mode.initial and in_one_mode.initial.conflicts and all(map(_is_tie, permanent)):
            return False
        bound = binding_at_start(permanent, timeline, self._options.release)
        return not any(may_need_a_jump(each, bound) for each in permanent)

    def _after(self, sweep: Sweep, decision: Decision, permanent: Sequence[SingularMode]) -> Decision:
        """The decision on what a sweep has made of the user's own equations."""
        before = decision.switching
        options = self._options
        inner = self._between_events(sweep.after, options) if before.at_zero_flow else self.smooth(sweep.after)
        switching = replace(
            before,
            as_given=before.as_given or decision.original,
            prepared=[*before.prepared, sweep],
            held=[*before.held, *permanent],
            at_zero_flow=before.at_zero_flow or inner.switching.at_zero_flow,
        )
        conversion = replace(inner.conversion, sweeps=[*switching.prepared, *inner.conversion.sweeps])
        if conversion.is_regular:
            # A conflict among its initial conditions is now one that the repair can resolve.
            plain = replace(options, initial=options.initial if inner.conversion.sweeps else None)
            return self.through_modes(self._started(inner, conversion, switching, plain))
        return self.through_modes(replace(inner, conversion=conversion, switching=switching))

    def _switched(
        self, decision: Decision, found: Sequence[SingularMode], reached: Sequence[SingularMode], timeline: Timeline
    ) -> Decision:
        """The decision on one system for all modes, with restarts."""
        if fatal := list(filter(_is_fatal, reached)):
            return _refused("ill-posed", decision, fatal)
        if blocked := [each for each in reached if each.obstacle]:
            return _refused("undecided", decision, blocked)
        # Modes that are only possible, or that last for one event iteration, stop a run just as well.
        every = list(filter(_is_tie, found))
        diodes = {condition for each in every for condition in each.own_conditions}
        passing = [each for each in found if _is_fatal(each) and not diodes.isdisjoint(each.own_conditions)]
        outcome = self._restarted(decision, every, passing, reached, timeline)
        if outcome.verdict == "undecided" and len(every) > len(reached):
            every = [each for each in every if each.time is not None]
            outcome = self._restarted(decision, every, passing, reached, timeline)
        repaired = {*every, *passing}
        return _with_notes(outcome, [each for each in found if each not in repaired], timeline, found)

    def _restarted(
        self,
        decision: Decision,
        ties: Sequence[SingularMode],
        passing: Sequence[SingularMode],
        reached: Sequence[SingularMode],
        timeline: Timeline,
    ) -> Decision:
        def refused(reason: Reason) -> Decision:
            return _refused("undecided", decision, [replace(each, obstacle=reason) for each in reached])

        done = rewritten(timeline.events.explicit.scheme, ties, passing)
        at_start = binding_at_start(done.ties, timeline, self._options.release)
        conversion = self._converted(decision, done, at_start)
        origins = done.sweep.before.origins(tie.rows[0] for tie in reached)
        if conversion.samples is None or not conversion.is_regular or conversion.sweeps[-1].steps != done.sweep.steps:
            return refused(Reason(ModeObstacle.STILL_SINGULAR, origins=origins))
        left = singular_modes(_blocks(conversion), self._timeline(conversion.samples))
        if left := [each for each in _reached(left) if not each.decides_itself]:
            if fatal := list(filter(_is_fatal, left)):
                return _refused("ill-posed", decision, [_as_given(each, done) for each in fatal])
            return refused(Reason(ModeObstacle.STILL_SINGULAR, origins=conversion.system.origins(left[0].rows)))
        impulses = ModeImpulses(conversion.samples, done.ties, at_start, timeline)
        try:
            restarts = impulses.restarts()
        except Refusal as refusal:
            return refused(refusal.reason)
        lagged = list(dict.fromkeys(each for found in (*ties, *passing) for each in found.own_conditions))
        rows = {tie.rows[0] for tie in ties}
        slots = {done.sweep.after.rows[i].slot for i in (*rows, *rows_with(lagged, done.sweep.after))}
        switching = replace(
            decision.switching,
            reached=reached,
            rewritten={*decision.switching.rewritten, *(slot for slot in slots if slot is not None)},
            restarts=restarts,
            lagged=lagged,
            passing=passing,
            states=impulses.states(),
            at_start=at_start,
        )
        if self._options.initial == "limit" and at_start:
            initial = self._started(decision, conversion, switching, replace(self._options, initial=None)).initial
            if broken := in_conflict(at_start, initial.conflicts if initial else ()):
                kept = [tie for tie in at_start if tie not in broken]
                switching = replace(switching, at_start=kept, jumps_at_start=broken)
                conversion = self._converted(decision, done, kept)
        return self._started(decision, conversion, switching, self._options)

    def _converted(self, decision: Decision, done: Rewritten, at_start: Sequence[SingularMode]) -> Conversion:
        after = done.sweep.after
        conversion = convert(System(with_constraints(after.dae, at_start), after.rows, after.unknowns))
        return replace(conversion, sweeps=[*decision.conversion.sweeps, done.sweep, *conversion.sweeps])

    def _started(self, decision: Decision, conversion: Conversion, switching: Switching, options: Options) -> Decision:
        original = System(conversion.system.dae, decision.original.rows, decision.original.unknowns)
        verdict = "ill-posed" if decision.defect and decision.defect.directions else "repairable"
        decision = replace(decision, verdict=verdict, original=original, conversion=conversion, switching=switching)
        decision = self._with_start(decision, options)
        # The states of the freest mode cannot all be fixed in one that ties them.
        return replace(decision, free=None) if switching.at_start else decision


def _reached(found: Sequence[SingularMode]) -> list[SingularMode]:
    """Those that the run reaches, the earliest first.

    A diode leaves a mode without solution at once. A run that stops there shows only that the ties beside it are met.
    """
    passing = [each for each in found if each.time is not None and each.decides_itself and not _is_tie(each)]
    times = {condition: each.time for each in passing for condition in each.own_conditions}
    met = [
        replace(tie, time=time, entered=tie.modes[0])
        for tie in filter(_is_tie, found)
        if (time := next((times[each] for each in tie.own_conditions if each in times), None)) is not None
    ]
    reached = [each for each in found if each.time is not None and each not in passing]
    unclear = [
        replace(each, effect=Effect.UNCLEAR, constraints=(), obstacle=Reason(ModeObstacle.SELF_DECIDED, each.leaves))
        for each in passing
    ]
    return sorted(reached or met or unclear, key=lambda each: each.time or 0.0)


def _is_tie(found: SingularMode) -> bool:
    return found.effect is Effect.TIES_STATES and not found.obstacle


def _is_fatal(found: SingularMode) -> bool:
    return found.effect in _UNSOLVABLE


def _conversions(decision: Decision) -> int:
    return sum(step.method != METHOD for step in decision.conversion.steps)


def _merit(decision: Decision) -> tuple[int, int]:
    return _BEST_FIRST.index(decision.verdict), len(decision.conversion.steps)


def _can_switch(system: System) -> bool:
    dae = system.dae
    return bool(dae.knowns or system.relations) or any(x.fixed for x in dae.unknowns)


def _blocks(conversion: Conversion) -> list[int]:
    """The blocks whose entries vary, and those for which no method was found that serves all modes."""
    structure = conversion.system.structure
    assert structure is not None
    rows = [each.rows[0] for each in conversion.stuck] + [each.rows[0] for each in conversion.inconclusive]
    open_blocks = [structure.block_of_column[structure.transversal[i]] for i in rows]
    return sorted({*(block.number for block in conversion.varying), *open_blocks})


def _with_blame(found: SingularMode, samples: Samples) -> SingularMode:
    return replace(found, parameters=blame(found.assumptions, samples)) if found.assumptions else found


def _as_given(found: SingularMode, done: Rewritten) -> SingularMode:
    """A singular mode of the rewritten system, without what only the rewriting has."""
    own = [leaf for leaf in found.leaves if leaf.name in done.sweep.before.column]
    return replace(found, leaves=own)


def _refused(verdict: str, decision: Decision, reached: Sequence[SingularMode]) -> Decision:
    original = decision.original
    switching = replace(decision.switching, reached=reached)
    return Decision(verdict, original, Conversion(original, [], None), switching=switching)


def _with_notes(
    decision: Decision, left: Iterable[SingularMode], timeline: Timeline, explained: Iterable[SingularMode] = ()
) -> Decision:
    """The decision with the modes that are `left` and possible, in the place of vaguer notes on the same rows."""
    left = list(left)
    rows = {i for each in (*left, *explained) for i in each.rows}
    system = decision.conversion.system
    weak = [
        each
        for each in decision.weak_points
        if each.kind not in _ON_MODES or (rows.isdisjoint(each.rows) and not has_semi_linear(system, each.rows))
    ]
    possible = []
    for each in left:
        kept = [k for k, mode in enumerate(each.modes) if each.time is None and is_possible(mode, timeline)]
        if kept:
            possible.append(replace(each, modes=[each.modes[k] for k in kept]))
    return replace(decision, weak_points=weak, switching=replace(decision.switching, possible=possible))
