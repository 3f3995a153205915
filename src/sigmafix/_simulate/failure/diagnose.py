"""What a run adds to the analysis of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.switching.result import Witness
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, number, postorder
from sigmafix._math.expr.show import show
from sigmafix._pipeline.analysis import Analysis
from sigmafix._pipeline.placing import in_users_terms
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.result import Finding
from sigmafix._report.verification import Factor
from sigmafix._simulate.failure import findings
from sigmafix._simulate.failure.blocks import blocks_of, is_boolean
from sigmafix._simulate.failure.calls import infer_calls, infer_slopes
from sigmafix._simulate.failure.cause import Cause
from sigmafix._simulate.failure.crossings import crossings
from sigmafix._simulate.failure.last_point import LastPoint
from sigmafix._simulate.failure.visited import nearest, repairable, stayed_in
from sigmafix._simulate.run import Run, finite_part
from sigmafix._toolchain.outcome import Outcome, Stop, Trajectory
from sigmafix._util.deadline import OutOfTime, checkpoint

# The notes on an initial problem that our own solver could not settle.
_UNSETTLED = ("unsettled-start", "conflicting-initial-conditions")
_MAX_NOTES = 3
_ROWS_OF_AN_EVENT = 3
# A name that `show` has cut would match no column.
_UNCUT = 10_000


@dataclass(frozen=True)
class RunDiagnosis:
    """The findings and notes that a run gives.

    `is_fatal` tells that the findings show a state of the user's model with no continuation.
    The `witness` is for the analysis by mode, which may know a repair. `promoted` are notes that are now findings.
    A witness that `is_guess` counts only if the repair of its mode `gets_past` the failure.
    """

    findings: Sequence[Finding] = ()
    notes: Sequence[Finding] = ()
    is_fatal: bool = False
    witness: Witness | None = None
    factor: Factor | None = None
    promoted: Sequence[Finding] = ()
    is_guess: bool = False

    def gets_past(self, outcome: Outcome) -> bool:
        """Whether another run goes on beyond the time of the witness."""
        sound = finite_part(outcome.trajectory)
        if outcome.ran or sound is None or self.witness is None:
            return outcome.ran
        return int((sound.times > self.witness.time).sum()) > _ROWS_OF_AN_EVENT

    def applied_to(self, analysis: Analysis, keeps_text: bool = False) -> Analysis:
        """The analysis with these findings first. A model that fails for another reason is no longer called regular.

        With `keeps_text`, only a fatal finding changes the verdict.
        """
        report = analysis.report
        if self.is_fatal:
            report = replace(report, verdict="ill-posed", text=None, states=None)
        elif self.findings and report.verdict == "regular" and not keeps_text:
            report = replace(report, verdict="undecided", states=None)
        found = (*self.findings, *report.findings) if self.is_fatal else (*report.findings, *self.findings)
        notes = (*self.notes, *(note for note in report.notes if note not in self.promoted))
        report = replace(report, findings=found, notes=notes)
        is_new = self.findings or self.notes
        return replace(analysis, report=in_users_terms(report, analysis.model) if analysis.model and is_new else report)


def diagnose_run(analysis: Analysis, outcome: Outcome, toolchain: str) -> RunDiagnosis:
    """The diagnosis of a run of the model that the analysis writes, which for a regular one is the given one."""
    decision, stop = analysis.decision, outcome.stop or Stop("solver")
    trajectory = finite_part(outcome.trajectory)
    time = stop.time
    if time is None and trajectory:
        time = float(trajectory.times[-1])
    told = [] if outcome.ran else [findings.of_stop(outcome, toolchain, time, is_examined=False)]
    if decision is None or not decision.conversion.is_regular or stop.kind == "timeout":
        return RunDiagnosis(told)
    if not outcome.ran and (promoted := _unsettled_start(analysis, outcome)):
        settled = [replace(note, message=f"{note.message} {toolchain} fails on it too.") for note in promoted]
        return RunDiagnosis([*settled, *told], is_fatal=True, promoted=promoted)
    if trajectory is None and stop.kind == "solver" and (stop.at_start or outcome.stop is None):
        trajectory = _own_start(decision)
    if trajectory is None:
        return RunDiagnosis(told)
    try:
        checkpoint("diagnosing the run")
        run = Run(decision.conversion.system.dae, trajectory)
        causes = _causes(decision.conversion.system, run, outcome, time)
    except OutOfTime:
        return RunDiagnosis(told)
    if not causes and not outcome.ran and stop.at_start and decision.initial and decision.initial.solved:
        told = [replace(each, advice=findings.HAS_A_START) if stop.kind == "solver" else each for each in told]
    elif not causes and not outcome.ran and outcome.trajectory:
        told = [findings.of_stop(outcome, toolchain, time, is_examined=True)]
    found, modes = _of_causes(causes, decision, told, stop), repairable(decision.switching.possible)
    # What goes wrong after a stay in a singular mode is no evidence of anything else.
    if outcome.trajectory and (witness := stayed_in(run, modes)):
        return replace(found, witness=witness)
    if not (outcome.ran or found.is_fatal or found.witness or stop.at_start) and stop.kind == "solver":
        guess = nearest(run, modes, time or float(run.times[-1]), outcome.complaints)
        return replace(found, witness=guess, is_guess=True)
    return found


def _causes(system: System, run: Run, outcome: Outcome, time: float | None) -> list[Cause]:
    blocks = blocks_of(system)
    infer_calls(run, system.rows)
    infer_slopes(run, [root for block in blocks for root in block.roots])
    crossed = sorted(crossings(system, blocks, run), key=lambda cause: (cause.kind != "pole", cause.time))
    crossed = [cause for cause in crossed if cause.kind == crossed[0].kind][:_MAX_NOTES]
    if outcome.ran or any(cause.kind == "pole" for cause in crossed):
        return crossed
    causes = LastPoint(system, blocks, run, time).causes()
    # An assert is the cause, unless the run shows that it only met the consequences of a singularity.
    is_assert = outcome.stop is not None and outcome.stop.kind == "assert"
    return [cause for cause in causes if cause.is_evident or not is_assert] or crossed


def _of_causes(causes: Sequence[Cause], decision: Decision, told: list[Finding], stop: Stop) -> RunDiagnosis:
    if not causes:
        return RunDiagnosis(told)
    system, originals, first = decision.conversion.system, Originals(decision.conversion.definitions), causes[0]
    found = findings.of_causes(causes, system, originals)
    factor = None
    if first.curve:
        times, values = first.curve
        if len(times) > 1:
            factor = Factor(name=findings.factor_name(first, originals), time=first.time, times=times, values=values)
    if first.kind in ("crossing", "fold"):
        return RunDiagnosis(told, found, factor=factor)
    witness = None
    if first.full_mode:
        rows = [i for cause in causes for i in cause.rows]
        witness = Witness(first.time, _setting(first.full_mode, system), system.sources(rows))
    # Where the repair's own equations fail, the fault may be the repair's.
    is_users = not any(system.rows[i].why for i in first.rows)
    if stop.kind == "assert":
        found += told
    return RunDiagnosis(found, is_fatal=is_users, witness=witness, factor=factor)


def _unsettled_start(analysis: Analysis, outcome: Outcome) -> list[Finding]:
    """The notes on the initial problem, if the run failed on that. A compiler may find a conflict as it builds."""
    stop = outcome.stop or Stop("build")
    is_about_start = stop.kind == "build" and any("initial" in each.lower() for each in outcome.complaints)
    if is_about_start or (stop.kind == "solver" and stop.at_start):
        return [note for note in analysis.report.notes if note.code in _UNSETTLED]
    return []


def _own_start(decision: Decision) -> Trajectory | None:
    """Our own initial point as a run of one row, for a failure that leaves no results."""
    if decision.initial is None or not decision.initial.solved:
        return None
    system, point = decision.conversion.system, decision.initial.point
    nodes = postorder(side for row in system.rows for side in (row.left, row.right))
    with high_precision():
        leaves = [x for x in nodes if x.op in (g.VARIABLE, g.DISCRETE, g.PARAMETER)]
        values = {show(x, _UNCUT): float(point.value(x).mid()) for x in leaves}
        # Behind a block with no solution the point has generic values, which are no evidence.
        values |= {show(x, _UNCUT): np.nan for x in leaves if x.op == g.VARIABLE and x.order and point.failure([x])}
    return Trajectory(np.array([system.dae.start_time]), {name: np.array([x]) for name, x in values.items()})


def _setting(mode: Mapping[Expr, float], system: System) -> dict[Expr, Expr]:
    """The mode with a literal for the value of each switch."""

    def literal(switch: Expr) -> Expr:
        if is_boolean(switch, system.dae):
            return TRUE if mode[switch] else FALSE
        return number(int(mode[switch]) if mode[switch].is_integer() else mode[switch])

    return {switch: literal(switch) for switch in mode}
