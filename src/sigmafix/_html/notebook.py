"""Results as a notebook shows them."""

from sigmafix._html import summary
from sigmafix._html.markup import escape, fragment
from sigmafix._report.result import Report

_MAX_FINDINGS = 6


def report_html(report: Report) -> str:
    title = f"<p><b>{escape(report.model)}</b></p>"
    return fragment(title + summary.verdict(report) + summary.findings(report, _MAX_FINDINGS))
