"""`check --simulate`: run the model as given, and diagnose a failure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sigmafix._analysis.switching.result import Witness
from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._report.verification import Trial
from sigmafix._simulate.failure.diagnose import RunDiagnosis, diagnose_run
from sigmafix._simulate.failure.findings import of_stop, went_through
from sigmafix._simulate.runner import Runner, as_run
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose
from sigmafix._toolchain.outcome import Outcome


class Tried(NamedTuple):
    """An analysis with what the run shows. There is no run if time ran out before the model was read."""

    analysis: Analysis
    trial: Trial | None
    witnesses: Sequence[Witness] = ()  # a repair needs them too


def tried(analysis: Analysis, toolchain: str = "auto", timeout: float = DEFAULT_TIMEOUT, **options: Any) -> Tried:
    """The result of running the analysis's model. `options` are those that made the analysis."""
    if analysis.model is None:
        return Tried(analysis, None)
    runner = Runner(choose(toolchain, timeout), analysis.model)
    outcome, title, report = runner.as_given, runner.compiler.title, analysis.report
    trial = Trial(toolchain=title, run=as_run(None, outcome), trajectory=outcome.trajectory)
    if report.verdict != "regular":
        return Tried(_with_note(analysis, outcome, title), trial)
    diagnosis = diagnose_run(analysis, outcome, title)
    trial = replace(trial, factor=diagnosis.factor)
    if diagnosis.witness and (not diagnosis.is_guess or _is_confirmed(diagnosis, runner, options)):
        by_mode = analyse(analysis.model, witnesses=[diagnosis.witness], **options)
        if by_mode.report.verdict != "regular":
            return Tried(_with_note(by_mode, outcome, title, is_singular=True), trial, [diagnosis.witness])
    return Tried(diagnosis.applied_to(analysis), trial)


def _is_confirmed(diagnosis: RunDiagnosis, runner: Runner, options: Mapping[str, Any]) -> bool:
    """Whether the repair of the guessed mode gets past the failure."""
    assert diagnosis.witness is not None
    report = analyse(runner.model, write=True, witnesses=[diagnosis.witness], **options).report
    if report.verdict == "regular" or report.text is None:
        return False
    return diagnosis.gets_past(runner.text(report.text, "simulating the repair of a mode"))


def _with_note(analysis: Analysis, outcome: Outcome, toolchain: str, is_singular: bool = False) -> Analysis:
    """The analysis with a note on the run, since its findings say already what is wrong with the model."""
    if outcome.ran and not is_singular:
        return analysis
    time = outcome.stop.time if outcome.stop else None
    note = went_through(toolchain) if outcome.ran else of_stop(outcome, toolchain, time, is_examined=False)
    return replace(analysis, report=replace(analysis.report, notes=(*analysis.report.notes, note)))
