"""Put a repair to a toolchain, and the original equations to its trajectory."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sigmafix._api.check import Analysis, analyse
from sigmafix._api.forms import as_run, forms, run_text, title_of
from sigmafix._api.load import Model, Value
from sigmafix._dae.edits import Edits
from sigmafix._dae.system import Dae
from sigmafix._errors import Undecided
from sigmafix._export.write import write
from sigmafix._report.cite import statement
from sigmafix._report.result import Equation
from sigmafix._report.verification import Run, Verification, Violation
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose
from sigmafix._toolchain.outcome import Outcome, Trajectory, failure
from sigmafix._toolchain.toolchain import Settings, Toolchain
from sigmafix._verify.residuals import residuals
from sigmafix._watch import OutOfTime, checkpoint

# A hundred times the solver's default tolerance.
_TOLERANCE = 1e-4
_BEST_FIRST = ("verified", "unchecked", "violated", "failed")


def verify(
    model: Model,
    *,
    toolchain: str = "auto",
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> tuple[Analysis, Verification | None]:
    """The first form that passes, or else the one that came furthest. No verification if there is no text to write."""
    compiler = choose(toolchain, timeout)
    first = analyse(model, write=True, method=method, release=release, pins=pins)
    if first.report.text is None:
        return first, None
    original: Outcome | None = None
    tried: list[tuple[Analysis, Verification]] = []
    runs: list[Run] = []
    for label, analysis in forms(model, first, method, release=release, pins=pins):
        outcome = run_text(compiler, model, analysis.report.text, label, Settings())
        if label:
            runs.append(as_run(label, outcome))
        original = original or (_run_original(compiler, model) if label else outcome)
        found = Verification(
            verdict="failed",
            toolchain=title_of(compiler),
            original=as_run(None, original),
            repairs=(),
            method=label,
            tolerance=_TOLERANCE,
            original_trajectory=original.trajectory,
            repair_trajectory=outcome.trajectory,
        )
        if outcome.ran and outcome.trajectory:
            found = _judged(found, model._lowered.dae, outcome.trajectory)
        tried.append((analysis, found))
        if found.verdict in ("verified", "unchecked"):
            break
    analysis, found = min(tried, key=lambda each: _BEST_FIRST.index(each[1].verdict))
    return analysis, replace(found, repairs=tuple(runs))


def _run_original(compiler: Toolchain, model: Model) -> Outcome:
    """Through the exporter, because the file may be a dump that no compiler reads, and lacks the overrides."""
    try:
        text = write(model._lowered, Edits())
    except Undecided as reason:
        return failure([reason.reason])
    except OutOfTime as late:
        return failure([late.reason])
    return run_text(compiler, model, text, None, Settings())


def _judged(found: Verification, dae: Dae, trajectory: Trajectory) -> Verification:
    try:
        checkpoint("evaluating the original equations")
        every = list(residuals(dae, trajectory))
    except OutOfTime:
        return replace(found, verdict="unchecked")
    checked = sorted((each for each in every if each.relative is not None), key=lambda each: -(each.relative or 0))
    violations: dict[Equation, Violation] = {}
    for equation, relative, time in checked:
        if relative and relative > found.tolerance:
            cited = statement(equation)
            violations.setdefault(cited, Violation(equation=cited, residual=relative, time=time))
    return replace(
        found,
        verdict="violated" if violations else "verified" if checked else "unchecked",
        residual=checked[0].relative if checked else None,
        checked=len(checked),
        violations=tuple(violations.values()),
        unchecked=tuple(dict.fromkeys(statement(each.equation) for each in every if each.relative is None)),
    )
