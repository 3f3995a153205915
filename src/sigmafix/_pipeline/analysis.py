"""The analysis behind every public function, with all that it was made from."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from sigmafix._analysis.decide import decide
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.switching.result import Witness
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import Expr, is_constant
from sigmafix._modelica.syntax.read import read_expression
from sigmafix._pipeline.load import AnyPath, Model, Value, as_modelica, loaded
from sigmafix._pipeline.placing import in_users_terms
from sigmafix._report.build import report_of
from sigmafix._report.result import Finding, Report
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._util.choices import METHODS
from sigmafix._util.collector import seldom_collecting
from sigmafix._util.deadline import OutOfTime, checkpoint, watching
from sigmafix._util.errors import SigmafixError, Undecided
from sigmafix._util.wording import sentence


@dataclass(frozen=True)
class Analysis:
    """A report with what it was made from, for the views that show more. No decision if time ran out in reading."""

    report: Report
    model: Model | None = None
    decision: Decision | None = None


@keep_compiler()
def analyse(
    source: Model | AnyPath,
    *,
    write: bool = False,
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    minimize_index: bool = False,
    reduce_index: bool = False,
    initial: str | None = None,
    time_limit: float | None = None,
    witnesses: Sequence[Witness] = (),
) -> Analysis:
    """The analysis of a model, with `write` also its checked text. Raises `SigmafixError` for bad input."""
    if method not in METHODS:
        raise SigmafixError("bad-method", f"there is no method {method!r}", help=f"Use {', '.join(METHODS)}.")
    if initial not in (None, "limit"):
        raise SigmafixError("bad-method", f"there is no way {initial!r} to start", help="Use limit, or leave it out.")
    known = None
    try:
        with watching(time_limit), high_precision(), seldom_collecting():
            model = loaded(source)
            known = Analysis(Report(model=model.name, path=model._path, verdict="undecided"), model)
            release = [release] if isinstance(release, str) else release
            options = Options(
                method,
                {name.replace("'", "") for name in release},
                _pins(model, pins or {}),
                minimize_index,
                reduce_index,
                witnesses=witnesses,
                initial=initial,
            )
            decision = decide(model._lowered.dae, options)
            report = replace(report_of(decision, model._path, method), flattened=model._flattened)
            known = Analysis(report, model, decision)
            known = _with_text(known, model, decision) if write else known
            return replace(known, report=in_users_terms(known.report, model))
    except OutOfTime as late:
        return out_of_time(late, known or os.fspath(source))  # type: ignore[arg-type]


def out_of_time(late: OutOfTime, known: Analysis | str) -> Analysis:
    """An undecided analysis. `known` is the analysis so far, or the path if there is none."""
    if isinstance(known, str):
        known = Analysis(Report(model=os.path.basename(known).partition(".")[0], path=known, verdict="undecided"))
    return _undecided(known, Undecided("time-limit", late.reason))


def _undecided(analysis: Analysis, reason: Undecided) -> Analysis:
    findings = (Finding(code=reason.code, message=sentence(reason.reason)), *analysis.report.findings)
    return replace(analysis, report=replace(analysis.report, verdict="undecided", findings=findings))


def _with_text(analysis: Analysis, model: Model, decision: Decision) -> Analysis:
    from sigmafix._repair.write import checked_text

    conversion, initial = decision.conversion, decision.initial
    is_repaired = bool(conversion.sweeps)
    has_no_start = initial and (initial.is_ill_posed(is_repaired) or (is_repaired and initial.conflicts))
    if not conversion.is_regular or has_no_start:
        return analysis
    checkpoint("writing and checking the repair")
    try:
        return replace(analysis, report=replace(analysis.report, text=checked_text(model._lowered, decision)))
    except Undecided as reason:
        return _undecided(analysis, reason)


def saved(analysis: Analysis, output: AnyPath | None) -> Analysis:
    """The analysis after its text has been written to `output`, if it has both."""
    from sigmafix._util.files import save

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
            expression = model._lowered.lower(read_expression(text))
        except (SigmafixError, Undecided):
            expression = None
        if not isinstance(expression, Expr) or not is_constant(expression):
            raise SigmafixError("bad-pin", f"--pin {given}={text}: the value must be a number, or made of parameters")
        found[name] = expression
    return found
