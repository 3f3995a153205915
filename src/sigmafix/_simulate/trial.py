"""`check --simulate`: run the model as given, and diagnose a failure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sigmafix._analysis.switching.result import Witness
from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._report.verification import Trial
from sigmafix._simulate.failure.diagnose import diagnose_run
from sigmafix._simulate.failure.findings import of_stop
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
    if diagnosis.witness:
        by_mode = analyse(analysis.model, witnesses=[diagnosis.witness], **options)
        if by_mode.report.verdict != "regular":
            return Tried(_with_note(by_mode, outcome, title), trial, [diagnosis.witness])
    return Tried(diagnosis.applied_to(analysis), trial)


def _with_note(analysis: Analysis, outcome: Outcome, toolchain: str) -> Analysis:
    """The analysis with a failure as a note, since its findings say already why the model cannot run."""
    if outcome.ran:
        return analysis
    note = of_stop(outcome, toolchain, outcome.stop.time if outcome.stop else None, is_examined=False)
    return replace(analysis, report=replace(analysis.report, notes=(*analysis.report.notes, note)))
