"""What every view in HTML says of a report: the verdict, the next step and the findings."""

from collections.abc import Sequence

from sigmafix._report.html.markup import aside, code, escape, lines, table
from sigmafix._report.result import Equation, Finding, Report
from sigmafix._report.text import headline, initial_values, next_step
from sigmafix._report.verification import Verification
from sigmafix._util.wording import counted, shortened

_OPEN_EQUATIONS = 8
_MAX_EQUATIONS = 200
_MAX_WIDTH = 600


def badge(verdict: str) -> str:
    """The verdict as a coloured label."""
    return f'<span class="verdict {escape(verdict)}">{escape(verdict)}</span>'


def outcome(report: Report) -> str:
    """The headline after its first word, which is the verdict."""
    return headline(report).removeprefix(f"{report.verdict}.").strip()


def verdict(report: Report) -> str:
    """The paragraphs on the verdict, the next step and the start values."""
    advice = next((finding.advice for finding in report.findings if finding.advice), None)
    step = next_step(report) or (f"Next: {advice}" if advice and report.verdict != "repairable" else "")
    parts = [f"<p>{badge(report.verdict)} {escape(outcome(report))}</p>"]
    if step:
        lead, found, command = step.partition("Next: sigmafix ")
        content = f"{escape(lead)}Next: {code(f'sigmafix {command}')}" if found else lines(step)
        parts.append(f'<p class="next">{content}</p>')
    if report.verdict != "regular" and report.states is not None:
        parts.append(f"<p>{escape(initial_values(report.states))}</p>")
    return "\n".join(parts)


def verified(verification: Verification) -> str:
    """A line on the verification, so that a repair that failed it is not read as a success."""
    outcome = "Verified" if verification.verdict == "verified" else "<b>Not verified</b>"
    return f'<p>{outcome} by simulation: <a href="#simulation">see below</a>.</p>'


def findings(report: Report, most: int) -> str:
    """At most `most` findings, and as many notes."""
    parts = []
    for kind, listed in (("finding", report.findings), ("note", report.notes)):
        parts += [_finding(each, kind) for each in listed[:most]]
        if len(listed) > most:
            parts.append(aside(f"And {counted(len(listed) - most, f'more {kind}')}: the JSON report has all."))
    return "\n".join(parts)


def _finding(finding: Finding, kind: str) -> str:
    label = "Note: " if kind == "note" else ""
    parts = [f'<p>{label}{escape(finding.message)} <span class="aside">[{escape(finding.code)}]</span></p>']
    shown, rest = finding.equations[:_OPEN_EQUATIONS], finding.equations[_OPEN_EQUATIONS:]
    if shown:
        parts.append(_equations(shown))
    for noun, folded in (("more equation", rest), ("connection or alias equation", finding.connections)):
        if folded:
            parts.append(f"<details><summary>{counted(len(folded), noun)}</summary>{_equations(folded)}</details>")
    if finding.constraint:
        lead = "Together they demand" if finding.code == "contradictory-equations" else "Hidden constraint"
        parts.append(f"<p>{lead}: {code(finding.constraint)}</p>")
    if finding.advice:
        parts.append(f"<p>{lines(finding.advice)}</p>")
    return f'<div class="{kind}">{"".join(parts)}</div>'


def _equations(equations: Sequence[Equation]) -> str:
    rows = [(str(each.line), code(shortened(each.text, _MAX_WIDTH))) for each in equations[:_MAX_EQUATIONS]]
    more = aside(f"And {len(equations) - len(rows)} more.") if len(equations) > len(rows) else ""
    return table(("Line", "Equation"), rows) + more
