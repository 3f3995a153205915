"""Findings and notes on an element that vanishes."""

from collections.abc import Iterator

from sigmafix._analysis.convert.denominators import METHOD
from sigmafix._analysis.decision import Decision
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show_list, show_zero
from sigmafix._report.findings.cite import setting, statements, subject
from sigmafix._report.result import Finding


def zero_denominators(decision: Decision) -> Iterator[Finding]:
    """A finding for each denominator that was cleared."""
    dae = decision.original.dae
    sources: dict[tuple[tuple[Expr, ...], tuple[str, ...]], list[int]] = {}
    for step in decision.conversion.steps:
        if step.method != METHOD:
            continue
        for row in step.replaced.values():
            assert row is not None and row.why is not None
            sources.setdefault((tuple(row.why.subjects), tuple(step.parameters)), []).extend(row.sources)
    for (zeros, blamed), indices in sources.items():
        equations, connections = statements(dae, indices)
        relations = [show_zero(each, 80) for each in zeros]
        settings = [setting(dae, name) for name in blamed]
        roots = show_list([each for each in settings if each not in relations], 4)
        message = f"{subject(equations)} {'divide' if len(equations) > 1 else 'divides'} by zero, because "
        message += " and ".join(relations) + (f" (from {roots})." if roots else ".")
        advice = "The repair multiplies by the denominator, which gives the limit."
        yield Finding(
            code="zero-denominator",
            message=message,
            equations=equations,
            connections=connections,
            parameters=blamed,
            advice=advice + (f" If zero is not meant, change {show_list(blamed)}." if blamed else ""),
        )


def evaluation_notes(decision: Decision) -> Iterator[Finding]:
    """The note that the compiler needs no repair once it knows the blamed parameters, if that is so.

    It then drops each product with such a zero, which is all that a cancellation does. It changes no initial condition.
    """
    steps, initial = decision.conversion.steps, decision.initial
    causes = [step for sweep in decision.conversion.sweeps for step in sweep.causes]
    if decision.verdict != "repairable" or initial is None or initial.conflicts or not causes:
        return
    if any(step.method == METHOD for step in steps):
        return
    if not all(step.method == "cancellation" and step.parameters for step in causes):
        return
    if not all(each.time_invariant for step in causes for each in step.assumptions):
        return
    blamed = tuple(dict.fromkeys(name for step in causes for name in step.parameters))
    if any(decision.original.dae.parameters[name].free for name in blamed):
        return
    yield Finding(
        code="evaluate-parameter",
        message=f"A compiler drops these terms by itself once it knows the value of {show_list(blamed)}.",
        parameters=blamed,
        advice="To keep the model and its diagram, try annotation(Evaluate = true) on the parameter first, or "
        "OpenModelica's -d=evaluateAllParameters.",
    )
