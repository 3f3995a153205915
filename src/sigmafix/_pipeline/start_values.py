"""One more form of a written model, for a compiler whose Newton solver misses the initial point."""

from dataclasses import replace

from sigmafix._math.expr.evaluate import high_precision
from sigmafix._pipeline.analysis import Analysis
from sigmafix._repair.write import checked_text
from sigmafix._util.errors import Undecided


def with_start_values(analysis: Analysis) -> Analysis | None:
    """The analysis with the initial point written as start values, or None if that changes nothing.

    This is for after a failed run only. Where equations have several roots, the user's start values choose one.
    """
    model, decision = analysis.model, analysis.decision
    if model is None or decision is None or decision.initial is None or analysis.report.text is None:
        return None
    if not decision.initial.solved:
        return None
    decision = replace(decision, initial=replace(decision.initial, writes_roots=True))
    try:
        with high_precision():
            text = checked_text(model._lowered, decision)
    except Undecided:
        return None
    if text == analysis.report.text:
        return None
    return replace(analysis, decision=decision, report=replace(analysis.report, text=text))
