"""`explain`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sigmafix._pipeline.analysis import Analysis, analyse, out_of_time
from sigmafix._pipeline.load import AnyPath, Model
from sigmafix._report.explain.build import explained
from sigmafix._report.explain.latex import as_latex
from sigmafix._report.explain.layout import Item
from sigmafix._report.explain.outline import outline
from sigmafix._report.explain.result import ExplainedStep, Tableau, plain
from sigmafix._report.explain.text import as_text
from sigmafix._report.html.notebook import outline_html
from sigmafix._report.result import Report
from sigmafix._util.deadline import OutOfTime, watching


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The structural analysis of a model.

    `systems` has that of the model as given, and after each sweep of `conversions`. `str` gives text.
    """

    report: Report
    block: int | str | None = None
    systems: tuple[Tableau, ...] = field(default=(), repr=False)
    conversions: tuple[ExplainedStep, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints: that of `check`, and three more keys."""
        more = {"block": self.block, "systems": self.systems, "conversions": self.conversions}
        return self.report.to_dict() | plain(more)

    def to_latex(self) -> str:
        """The explanation as a whole LaTeX document."""
        return as_latex(self._outline())

    def __str__(self) -> str:
        return as_text(self._outline())

    def _repr_html_(self) -> str:
        return outline_html(self._outline())

    def _outline(self) -> Iterator[Item]:
        return outline(self.report, self.systems, self.conversions, self.block is not None)


def explain(
    model: Model | AnyPath, *, block: int | str | None = None, method: str = "auto", time_limit: float | None = None
) -> Explanation:
    """The whole structural analysis, before and after each conversion. Raises `SigmafixError` for bad input.

    `block` narrows it to one fine block of the model as given: its number from 1, or the name of one of its unknowns.
    """
    with watching(time_limit):
        return explanation(analyse(model, method=method), block)


def explanation(analysis: Analysis, block: int | str | None) -> Explanation:
    """The explanation of an analysis that has been made."""
    try:
        systems, conversions = explained(analysis.decision, block) if analysis.decision else ((), ())
    except OutOfTime as late:
        told = any(finding.code == "time-limit" for finding in analysis.report.findings)
        return Explanation(report=(analysis if told else out_of_time(late, analysis)).report, block=block)
    return Explanation(report=analysis.report, block=block, systems=systems, conversions=conversions)
