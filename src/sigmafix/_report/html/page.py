"""The page of one model."""

from typing import Protocol

from sigmafix._analysis.decision import Decision
from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._report.diagram.from_names import instance_from_names
from sigmafix._report.explain.systems import systems_of
from sigmafix._report.html import summary
from sigmafix._report.html.changes import changed_equations, components
from sigmafix._report.html.diagram import diagrams
from sigmafix._report.html.markup import asset, document, escape, section
from sigmafix._report.html.matrix import matrices
from sigmafix._report.html.trajectories import trajectories
from sigmafix._report.result import Report
from sigmafix._report.verification import Trial, Verification

_MAX_FINDINGS = 50


class _Loaded(Protocol):
    @property
    def _hierarchy(self) -> Hierarchy | None: ...


class Analysed(Protocol):
    """A report with the decision that it was made from."""

    @property
    def report(self) -> Report: ...

    @property
    def model(self) -> _Loaded | None: ...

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
        section("Diagram", _diagram(analysis)),
        section("Findings" if report.findings else "Notes", summary.findings(report, _MAX_FINDINGS)),
        section("Components involved", components(report)),
        section("Signature matrix, in block order", matrices(systems) if systems else ""),
    ]
    if len(systems) > 1 and systems[-1].regular:
        parts.append(section("Changed equations", changed_equations(systems[-1].system, not report.flattened)))
    if verification:
        parts.append(section("Simulation", trajectories(verification, report)))
    return document(f"{report.model}: {report.verdict}", "\n".join(parts), asset("matrix.js") if systems else "")


def _diagram(analysis: Analysed) -> str:
    if hierarchy := analysis.model and analysis.model._hierarchy:
        return diagrams(hierarchy.root, analysis.report)
    return diagrams(instance_from_names(analysis.decision.original.dae), analysis.report) if analysis.decision else ""
