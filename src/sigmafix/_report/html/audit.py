"""The page of an audit: a table of the models, the worst first, and then what was found in each."""

from collections import Counter
from collections.abc import Sequence

from sigmafix._report.html import summary
from sigmafix._report.html.markup import aside, document, escape, table
from sigmafix._report.result import Report
from sigmafix._util.wording import counted

_WORST_FIRST = ("ill-posed", "repairable", "error", "undecided", "regular")
_MAX_FINDINGS = 10


def audit_page(reports: Sequence[Report]) -> str:
    """The whole page for these reports."""
    ordered = sorted(reports, key=lambda report: _WORST_FIRST.index(report.verdict))
    counts = Counter(report.verdict for report in ordered)
    title = f"Audit of {counted(len(reports), 'model')}"
    headings = ("Verdict", "Model", "Degrees of freedom", "Index", "Findings")
    parts = [
        f"<h1>{title}</h1>",
        "<p>" + " &nbsp; ".join(f"{summary.badge(verdict)} {count}" for verdict, count in counts.items()) + "</p>",
        f'<p class="next">{_next_step(ordered)}</p>' if ordered else "",
        table(headings, (_row(number, report) for number, report in enumerate(ordered)), "models"),
        *(_details(number, report) for number, report in enumerate(ordered) if _has_details(report)),
    ]
    return document(f"sigmafix: {title}", "\n".join(parts))


def _next_step(ordered: Sequence[Report]) -> str:
    if ordered[0].verdict == "regular":
        return "Every model is regular."
    return f'Next: look at <a href="#model-0">{escape(ordered[0].model)}</a>. The table has the worst first.'


def _has_details(report: Report) -> bool:
    return report.verdict != "regular" or bool(report.findings or report.notes)


def _row(number: int, report: Report) -> tuple[str, ...]:
    name = f'<a href="#model-{number}">{escape(report.model)}</a>' if _has_details(report) else escape(report.model)
    codes = list(dict.fromkeys(finding.code for finding in report.findings))
    codes += [counted(len(report.notes), "note")] if report.notes else []
    figures = ("" if value is None else str(value) for value in (report.dof, report.index))
    return summary.badge(report.verdict), name + aside(report.path), *figures, escape(", ".join(codes))


def _details(number: int, report: Report) -> str:
    content = aside(report.path) + summary.verdict(report) + summary.findings(report, _MAX_FINDINGS)
    return f'<section id="model-{number}"><h2>{escape(report.model)}</h2>\n{content}</section>'
