"""`check` and `repair`."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from sigmafix._api.load import AnyPath, Model, Value, as_modelica, loaded
from sigmafix._choices import METHODS
from sigmafix._errors import SigmafixError, Undecided
from sigmafix._expr.evaluate import high_precision
from sigmafix._expr.graph import Expr, is_constant
from sigmafix._fmi.detect import is_ssp
from sigmafix._report.build import report_of
from sigmafix._report.doubt import sentence
from sigmafix._report.result import Finding, Report
from sigmafix._syntax.read import read_text
from sigmafix._verdict.decide import Decision, Options, decide
from sigmafix._watch import OutOfTime, checkpoint, watching


@dataclass(frozen=True)
class Analysis:
    """A report with what it was made from, for the views that show more. No decision if time ran out in reading."""

    report: Report
    model: Model | None = None
    decision: Decision | None = None


def check(
    model: Model | AnyPath,
    *,
    method: str = "auto",
    minimize_index: bool = False,
    run_fmus: bool = False,
    time_limit: float | None = None,
) -> Report:
    """Decide whether the model is regular, repairable or ill-posed. Raises `SigmafixError` for bad input.

    The path may be that of an SSP archive of coupled FMUs. Their code is run only with `run_fmus`.
    """
    if not isinstance(model, Model) and is_ssp(model):
        from sigmafix._api.coupled import check_ssp

        with watching(time_limit):
            return check_ssp(model, run_fmus)
    return analyse(model, method=method, minimize_index=minimize_index, time_limit=time_limit).report


def repair(
    model: Model | AnyPath,
    output: AnyPath | None = None,
    *,
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    minimize_index: bool = False,
    reduce_index: bool = False,
    time_limit: float | None = None,
) -> Report:
    """As `check`, and put the repaired model into the report's `text` and into the file `output`, if one is given.

    `text` is None and nothing is written if the model is ill-posed or undecided, or its initial conditions conflict.
    `release` names the fixed start values to give up. `pins` gives values to unknowns that no equation determines.
    `minimize_index` removes an overestimate of the index, and `reduce_index` writes index 1 with dummy derivatives.
    """
    analysis = analyse(
        model,
        write=True,
        method=method,
        release=release,
        pins=pins,
        minimize_index=minimize_index,
        reduce_index=reduce_index,
        time_limit=time_limit,
    )
    return saved(analysis, output).report


def analyse(
    source: Model | AnyPath,
    *,
    write: bool = False,
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    minimize_index: bool = False,
    reduce_index: bool = False,
    time_limit: float | None = None,
) -> Analysis:
    if method not in METHODS:
        raise SigmafixError("bad-method", f"there is no method {method!r}", help=f"Use {', '.join(METHODS)}.")
    known = None
    try:
        with watching(time_limit), high_precision():
            model = loaded(source)
            known = Analysis(Report(model=model.name, path=model._path, verdict="undecided"), model)
            release = [release] if isinstance(release, str) else release
            options = Options(
                method,
                {name.replace("'", "") for name in release},
                _pins(model, pins or {}),
                minimize_index,
                reduce_index,
            )
            decision = decide(model._lowered.dae, options)
            report = replace(report_of(decision, model._path, method), flattened=model._flattened)
            known = Analysis(report, model, decision)
            return _with_text(known, model, decision) if write else known
    except OutOfTime as late:
        return out_of_time(late, known or os.fspath(source))  # type: ignore[arg-type]


def out_of_time(late: OutOfTime, known: Analysis | str) -> Analysis:
    """`known` is the analysis so far, or the path if there is none."""
    if isinstance(known, str):
        known = Analysis(Report(model=os.path.basename(known).partition(".")[0], path=known, verdict="undecided"))
    return _undecided(known, Undecided("time-limit", late.reason))


def _undecided(analysis: Analysis, reason: Undecided) -> Analysis:
    findings = (Finding(code=reason.code, message=sentence(reason.reason)), *analysis.report.findings)
    return replace(analysis, report=replace(analysis.report, verdict="undecided", findings=findings))


def _with_text(analysis: Analysis, model: Model, decision: Decision) -> Analysis:
    from sigmafix._repair.write import checked_text

    conversion, initial = decision.conversion, decision.initial
    if not conversion.is_regular or (conversion.sweeps and initial and initial.conflicts):
        return analysis
    checkpoint("writing and checking the repair")
    try:
        return replace(analysis, report=replace(analysis.report, text=checked_text(model._lowered, decision)))
    except Undecided as reason:
        return _undecided(analysis, reason)


def saved(analysis: Analysis, output: AnyPath | None) -> Analysis:
    from sigmafix._export.save import save

    if output is None or analysis.report.text is None or analysis.model is None:
        return analysis
    save(analysis.report.text, output, analysis.model._inputs)
    return replace(analysis, report=replace(analysis.report, output=os.fspath(output)))


def _pins(model: Model, pins: Mapping[str, Value]) -> dict[str, Expr]:
    found = {}
    for given, value in pins.items():
        name, text = given.replace("'", ""), as_modelica(value)
        if name not in model.unknowns:
            raise SigmafixError("bad-pin", f"--pin {given}: {model.name} has no such unknown")
        try:
            (holder,) = read_text(f"model M Real x =\n{text}\n; end M;").components
            expression = model._lowered.lower(holder.binding) if holder.binding else None
        except (SigmafixError, Undecided, ValueError):
            expression = None
        if not isinstance(expression, Expr) or not is_constant(expression):
            raise SigmafixError("bad-pin", f"--pin {given}={text}: the value must be a number, or made of parameters")
        found[name] = expression
    return found
