"""Simulate one form of a model, and judge its run."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._pipeline.analysis import Analysis
from sigmafix._report.result import Report
from sigmafix._report.verification import Check, Violation
from sigmafix._simulate.run import Run
from sigmafix._simulate.runner import Runner
from sigmafix._simulate.verification.direct import DirectChecks, direct_checks
from sigmafix._simulate.verification.references import Reference, Runs, references
from sigmafix._simulate.verification.subject import Subject
from sigmafix._toolchain.outcome import Outcome
from sigmafix._toolchain.outline import outline
from sigmafix._util.deadline import OutOfTime, checkpoint

# Differentiation amplifies a solver's error. At its default 1e-6, right results of the examples have up to 1e-4.
_TOLERANCE = 1e-3
_TIMES_THE_SOLVERS = 100
_SOLVERS_DEFAULT = 1e-6
_TIGHTER = 100
# A neighbour is stiff or oscillates fast, and one on the unstable side may never end.
_TIMES_THE_REPAIRS, _LEAST_SECONDS = 10, 30.0


@dataclass(frozen=True)
class Attempt:
    """The run of one form of a model, and the checks on it.

    `method` is None if the model needs no repair. There are no `direct` checks if the run failed, or time ran out.
    """

    method: str | None
    analysis: Analysis
    outcome: Outcome
    seconds: float = 0.0
    tolerance: float = _TOLERANCE
    subject: Subject | None = None
    direct: DirectChecks | None = None
    references: tuple[Reference, ...] = ()

    @property
    def violations(self) -> tuple[Violation, ...]:
        """What the direct checks and the comparisons found against the run."""
        direct = self.direct.violations if self.direct else ()
        return (*direct, *(violation for each in self.references for violation in each.violations))

    @property
    def checks(self) -> tuple[Check, ...]:
        """The direct checks, of which that on the equations is first, and then the comparisons."""
        direct = [each.check for each in self.direct.answers] if self.direct else []
        return (*direct, *(each.check for each in self.references))

    @property
    def verdict(self) -> str:
        """One of verified, unchecked, violated and failed, as in `Verification`."""
        if not self.outcome.ran:
            return "failed"
        if self.violations:
            return "violated"
        if self.direct is None:
            return "unchecked"
        covered = {name for each in self.references for name in each.covers}
        return "verified" if self.direct.gaps <= covered else "unchecked"


def is_changed(report: Report) -> bool:
    """Whether the written model is more than the given one in legal Modelica."""
    return bool(report.verdict != "regular" or report.steps or report.released)


def attempt(
    runner: Runner, analysis: Analysis, method: str | None, options: Mapping[str, Any], runs_source: bool = False
) -> Attempt:
    """The run of an analysis's text or of the model as given, with the checks that need no other run.

    `options` are those that made the text.
    """
    report, began = analysis.report, time.monotonic()
    text = report.text or ""
    activity = f"simulating the repair by --method {method}" if method else "simulating the model"
    outcome = runner.as_given if runs_source else runner.text(text, activity)
    made = Attempt(method, analysis, outcome, time.monotonic() - began)
    if not outcome.ran or outcome.trajectory is None:
        return made
    made = replace(made, tolerance=max(_TOLERANCE, _TIMES_THE_SOLVERS * _solvers_tolerance(runner, text)))
    try:
        checkpoint("evaluating the original equations")
        dae = runner.model._lowered.dae
        written = lower(read_text(text, "the written model")).dae if method else dae
        pinned, release = (_names(options.get(key)) for key in ("pins", "release"))
        subject = Subject(Run(dae, outcome.trajectory), written, report, made.tolerance, pinned, release)
        return replace(made, subject=subject, direct=direct_checks(subject, method is not None))
    except OutOfTime:
        return made


def compared(runner: Runner, made: Attempt) -> Attempt:
    """The attempt with its comparisons, if it is a repair against which nothing has been found."""
    if made.method is None or made.subject is None or made.direct is None or made.violations:
        return made
    text = made.analysis.report.text or ""
    brief = runner.within(max(_LEAST_SECONDS, _TIMES_THE_REPAIRS * made.seconds))
    tight = replace(brief, settings=runner.settings._replace(tolerance=_solvers_tolerance(runner, text) / _TIGHTER))
    runs = Runs(
        lambda neighbour: brief.text(neighbour, "simulating a regular neighbour"),
        lambda: tight.text(text, "simulating the repair more exactly"),
        lambda: tight.as_given,
    )
    try:
        found = references(made.subject, made.direct, runner.model._lowered, runner.as_given, runs)
        return replace(made, references=tuple(found))
    except OutOfTime:
        return made


def _solvers_tolerance(runner: Runner, text: str) -> float:
    stated = [entry.experiment.get("Tolerance", 0.0) for entry in outline(text).classes]
    return runner.settings.tolerance or max(stated, default=0.0) or _SOLVERS_DEFAULT


def _names(given: Any) -> set[str]:
    return {name.replace("'", "") for name in ([given] if isinstance(given, str) else given or ())}
