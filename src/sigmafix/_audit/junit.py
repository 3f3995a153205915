"""An audit as JUnit XML: a test case for each model."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sigmafix._audit.baseline import findings_against
from sigmafix._audit.judge import Judgement
from sigmafix._util.wording import printable

_REASONS = {"accepted": "accepted by the baseline", "tolerated": "below --fail-on"}


def as_junit(entries: Sequence[Judgement]) -> str:
    """The XML document. It has no times, so that the same audit gives the same file."""
    tags = Counter(map(_tag, entries))
    counts = {"tests": len(entries), "failures": tags["failure"], "errors": tags["error"], "skipped": tags["skipped"]}
    totals = {"name": "sigmafix audit"} | {name: str(count) for name, count in counts.items()}
    suites = Element("testsuites", totals)
    suite = SubElement(suites, "testsuite", totals)
    for entry in entries:
        report = entry.result.report
        # XML 1.0 cannot hold most control characters, even escaped.
        path = printable(report.path)
        case = SubElement(suite, "testcase", classname=path, name=printable(report.model))
        if entry.result.target.source:
            case.set("file", path)
        if tag := _tag(entry):
            message = f"{report.verdict}: {_REASONS.get(entry.outcome) or findings_against(report)[0].message}"
            detail = SubElement(case, tag, message=printable(message))
            if tag != "skipped":
                detail.set("type", report.verdict)
                detail.text = str(report)
    indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(suites, encoding="unicode")}\n'


def _tag(entry: Judgement) -> str | None:
    if entry.outcome == "failed":
        return "error" if entry.result.report.verdict == "error" else "failure"
    return None if entry.outcome == "passed" else "skipped"
