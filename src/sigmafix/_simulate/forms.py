"""Simulate the correct forms of a model, until the original equations hold along the trajectory of one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.load import Model
from sigmafix._report.findings.cite import statement
from sigmafix._report.result import Equation
from sigmafix._report.verification import SimulationRun, Violation
from sigmafix._simulate.residuals import residuals
from sigmafix._toolchain.outcome import Outcome, failure
from sigmafix._toolchain.outline import outline
from sigmafix._toolchain.toolchain import Settings, Toolchain
from sigmafix._util.deadline import OutOfTime, checkpoint

# ES first: its forms leave a compiler least to differentiate.
_OTHER_METHODS = ("es", "lc", "augment")
_BEST_FIRST = ("verified", "unchecked", "violated", "failed")
# Differentiation amplifies a solver's error. At its default 1e-6, right results of the examples have up to 1e-4.
_TOLERANCE = 1e-3
_TIMES_THE_SOLVERS = 100


@dataclass(frozen=True)
class Attempt:
    """`method` is None if the model needs no repair. The fields from `verdict` on are those of `Verification`."""

    method: str | None
    analysis: Analysis
    outcome: Outcome
    verdict: str = "failed"
    tolerance: float = _TOLERANCE
    residual: float | None = None
    checked: int = 0
    violations: tuple[Violation, ...] = ()
    unchecked: tuple[Equation, ...] = ()


def attempts(
    compiler: Toolchain, model: Model, first: Analysis, settings: Settings, method: str, **options: Any
) -> list[Attempt]:
    """`first` is what `method` wrote. Only `auto` gives way to other methods."""
    made = []
    for label, analysis in _forms(model, first, method, options):
        made.append(attempt(compiler, model, analysis, label, settings))
        if made[-1].verdict in ("verified", "unchecked"):
            break
    return made


def best(made: list[Attempt]) -> Attempt:
    return min(made, key=lambda each: _BEST_FIRST.index(each.verdict))


def _forms(model: Model, first: Analysis, method: str, options: Any) -> Iterator[tuple[str | None, Analysis]]:
    yield (None if first.report.verdict == "regular" else method), first
    seen = {None, first.report.text}
    for other in _OTHER_METHODS if method == "auto" and first.report.steps else ():
        analysis = analyse(model, write=True, method=other, **options)
        if analysis.report.text not in seen:
            seen.add(analysis.report.text)
            yield other, analysis


def attempt(compiler: Toolchain, model: Model, analysis: Analysis, method: str | None, settings: Settings) -> Attempt:
    text = analysis.report.text or ""
    made = Attempt(method, analysis, run_text(compiler, model, text, method, settings))
    if not made.outcome.ran:
        return made
    stated = [entry.experiment.get("Tolerance", 0.0) for entry in outline(text).classes]
    tolerance = max(_TOLERANCE, _TIMES_THE_SOLVERS * (settings.tolerance or max(stated, default=0.0)))
    try:
        checkpoint("evaluating the original equations")
        return _judged(replace(made, tolerance=tolerance))
    except OutOfTime:
        return replace(made, verdict="unchecked")


def _judged(made: Attempt) -> Attempt:
    decision, trajectory = made.analysis.decision, made.outcome.trajectory
    assert decision is not None and trajectory is not None
    every = list(residuals(decision.original.dae, trajectory))
    checked = sorted((each for each in every if each.relative is not None), key=lambda each: -(each.relative or 0))
    skipped = [each.equation for each in every if each.relative is None]
    violations: dict[Equation, Violation] = {}
    for equation, relative, time in checked:
        if relative and relative > made.tolerance:
            cited = statement(equation)
            violations.setdefault(cited, Violation(equation=cited, residual=relative, time=time))
    # An equation that the compiler was given says little about the repair. Those that were replaced decide.
    kept = {(row.left, row.right) for row in decision.conversion.system.rows}
    is_complete = checked and all((each.left, each.right) in kept for each in skipped)
    return replace(
        made,
        verdict="violated" if violations else "verified" if is_complete else "unchecked",
        residual=checked[0].relative if checked else None,
        checked=len(checked),
        violations=tuple(violations.values()),
        unchecked=tuple(dict.fromkeys(map(statement, skipped))),
    )


def run_text(compiler: Toolchain, model: Model, text: str, method: str | None, settings: Settings) -> Outcome:
    try:
        checkpoint(f"simulating the repair by --method {method}" if method else "simulating the model as given")
        return compiler.simulate(text, libraries=libraries_of(model), **settings._asdict())
    except OutOfTime as late:
        return failure([late.reason])


def as_run(method: str | None, outcome: Outcome) -> SimulationRun:
    reached = float(outcome.trajectory.times[-1]) if outcome.trajectory else None
    return SimulationRun(method=method, ran=outcome.ran, reached=reached, complaints=outcome.complaints)


def libraries_of(model: Model) -> list[Path]:
    """The written text refers to a library's function where the dump lacks it."""
    return [path for path in model._inputs if path != Path(model._path)]
