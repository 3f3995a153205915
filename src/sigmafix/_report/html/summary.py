"""What every view in HTML says of a report: the verdict, the next step and the findings."""

from collections.abc import Sequence

from sigmafix._report.citations import Citation, citations
from sigmafix._report.html.markup import aside, code, escape, lines, table
from sigmafix._report.result import Finding, Report, SourceLine
from sigmafix._report.text import constraint_label, headline, initial_values, next_step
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
    is_open = any(finding.code == "unconnected" for finding in report.findings)
    step = next_step(report) or (f"Next: {advice}" if advice and (report.verdict != "repairable" or is_open) else "")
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
        parts += [_finding(each, kind, report) for each in listed[:most]]
        if len(listed) > most:
            parts.append(aside(f"And {counted(len(listed) - most, f'more {kind}')}: the JSON report has all."))
    return "\n".join(parts)


def _finding(finding: Finding, kind: str, report: Report) -> str:
    label = "Note: " if kind == "note" else ""
    parts = [f"<p>{label}{_message(finding)}</p>"]
    if finding.advice:
        parts.append(f"<p>{lines(finding.advice)}</p>")
    first, further = citations(finding, report)
    if first:
        parts.append(_citations(first[:_OPEN_EQUATIONS], report))
    nouns = ("more equation", "related place" if report.flattened else "connection or alias equation")
    for noun, folded in zip(nouns, (first[_OPEN_EQUATIONS:], further)):
        if folded:
            summary = counted(len(folded), noun)
            parts.append(f"<details><summary>{summary}</summary>{_citations(folded, report)}</details>")
    if finding.constraint:
        parts.append(f"<p>{constraint_label(finding)}: {code(finding.constraint)}</p>")
    if finding.consequences:
        items = "".join(f"<li>{_message(each)}</li>" for each in finding.consequences[:_MAX_EQUATIONS])
        summary = counted(len(finding.consequences), "consequence")
        parts.append(f"<details><summary>{summary}</summary><ul>{items}</ul></details>")
    return f'<div class="{kind}">{"".join(parts)}</div>'


def _message(finding: Finding) -> str:
    return f'{escape(finding.message)} <span class="aside">[{escape(finding.code)}]</span>'


def _citations(cited: Sequence[Citation], report: Report) -> str:
    rows = []
    for each in cited[:_MAX_EQUATIONS]:
        within = f' <span class="aside">in {escape(each.component)}</span>' if each.component else ""
        rows.append((_place(each.source, report), code(shortened(each.text, _MAX_WIDTH)) + within))
    more = aside(f"And {len(cited) - len(rows)} more.") if len(cited) > len(rows) else ""
    return table(("Place", "Text") if report.flattened else ("Line", "Equation"), rows) + more


def _place(source: SourceLine | None, report: Report) -> str:
    if source is None:
        return ""
    return f'<span class="place">{escape(source)}</span>' if report.flattened else str(source.line)
