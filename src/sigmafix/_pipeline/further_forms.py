"""Further forms of a written model, for a compiler that fails on it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.switching.zero_flow import has_semi_linear
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._modelica.write.compiler_options import LAST_RESORTS
from sigmafix._pipeline.analysis import Analysis
from sigmafix._repair.signs import Respelling
from sigmafix._repair.write import checked_text
from sigmafix._util.errors import Undecided


def with_start_values(analysis: Analysis) -> Analysis | None:
    """The analysis with the initial point written as start values, or None if that changes nothing.

    This is for after a failed run only. Where equations have several roots, the user's start values choose one.
    """
    decision = analysis.decision
    if decision is None or decision.initial is None or not decision.initial.solved:
        return None
    return _written(analysis, replace(decision, initial=replace(decision.initial, writes_roots=True)))


def with_plain_semi_linear(analysis: Analysis) -> Analysis | None:
    """The analysis with each `semiLinear` in an algebraic loop written as an if-expression, or None if there is none.

    OpenModelica 1.27 takes such a loop as nonlinear, and can end with values that are not finite. This too is for after
    a failed run only, since the compiler has its own rules for `semiLinear` at zero flow.
    """
    decision = analysis.decision
    if decision is None or (structure := decision.conversion.system.structure) is None:
        return None
    system, why = decision.conversion.system, Reason(Respelling.SEMI_LINEAR)
    in_loops = (i for rows in structure.blocks if len(rows) > 1 for i in rows)
    chosen = {i: system.rows[i] for i in in_loops if system.is_editable(i) and has_semi_linear(system, [i])}
    rows = {i: Row(row.left, row.right, row.slot, row.sources, why) for i, row in chosen.items() if not row.why}
    if not rows:
        return None
    return _written(analysis, replace(decision, conversion=replace(decision.conversion, system=system.changed(rows))))


def with_other_options(analysis: Analysis) -> Iterator[Analysis]:
    """The analysis with each option of OpenModelica that may get it past a failure, in the model's annotation."""
    for option in LAST_RESORTS:
        if analysis.decision and (written := _written(analysis, analysis.decision, [option])):
            yield written


def _written(analysis: Analysis, decision: Decision, options: Sequence[str] = ()) -> Analysis | None:
    if analysis.model is None or analysis.report.text is None:
        return None
    try:
        with high_precision():
            text = checked_text(analysis.model._lowered, decision, options)
    except Undecided:
        return None
    if text == analysis.report.text:
        return None
    return replace(analysis, decision=decision, report=replace(analysis.report, text=text))
