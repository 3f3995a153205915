"""The page of one model."""

from typing import Protocol

from sigmafix._analysis.decision import Decision
from sigmafix._report.explain.systems import systems_of
from sigmafix._report.html import summary
from sigmafix._report.html.changes import changed_equations, components
from sigmafix._report.html.markup import asset, document, escape, section
from sigmafix._report.html.matrix import matrices
from sigmafix._report.html.trajectories import trajectories
from sigmafix._report.result import Report
from sigmafix._report.verification import Trial, Verification

_MAX_FINDINGS = 50


class Analysed(Protocol):
    """A report with the decision that it was made from."""

    @property
    def report(self) -> Report: ...

    @property
    def decision(self) -> Decision | None: ...


def page(analysis: Analysed, verification: Verification | Trial | None = None) -> str:
    """The whole page of one model."""
    report, decision = analysis.report, analysis.decision
    systems = systems_of(decision) if decision else []
    parts = [
        f"<h1>{escape(report.model)}</h1>",
        summary.verdict(report),
        summary.verified(verification) if isinstance(verification, Verification) else "",
        section("Signature matrix, in block order", matrices(systems) if systems else ""),
        section("Components involved", components(report)),
        section("Findings" if report.findings else "Notes", summary.findings(report, _MAX_FINDINGS)),
    ]
    if len(systems) > 1 and systems[-1].regular:
        parts.append(section("Changed equations", changed_equations(systems[-1].system, not report.flattened)))
    if verification:
        parts.append(section("Simulation", trajectories(verification, report)))
    return document(f"{report.model}: {report.verdict}", "\n".join(parts), asset("matrix.js") if systems else "")
