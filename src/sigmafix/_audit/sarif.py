"""An audit as SARIF 2.1.0, which code-scanning services show at the lines concerned."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sigmafix._audit import baseline
from sigmafix._audit.job import Result
from sigmafix._audit.judge import Judgement
from sigmafix._report.citations import citations
from sigmafix._report.result import Finding, SourceLine
from sigmafix._util.version import VERSION
from sigmafix._util.wording import printable

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_MAX_RELATED = 20


def as_sarif(entries: Sequence[Judgement]) -> str:
    """The JSON document, with a result for each finding that counts against a model and that no baseline accepts.

    GitHub ignores SARIF's suppressions, and would open an alert for an accepted one.
    """
    results = [result for entry in entries for result in _results(entry)]
    codes = sorted({result["ruleId"] for result in results})
    rules = [{"id": code, "shortDescription": {"text": code.replace("-", " ").capitalize()}} for code in codes]
    run = {"tool": {"driver": {"name": "sigmafix", "version": VERSION, "rules": rules}}, "results": results}
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=1) + "\n"


def _results(entry: Judgement) -> Iterator[dict[str, Any]]:
    for k, finding in enumerate(baseline.findings_against(entry.result.report)):
        if not (entry.known and entry.known[k]):
            result = _result(entry.result, finding, "error" if entry.outcome == "failed" else "warning")
            yield result if entry.known is None else result | {"baselineState": "new", "suppressions": []}


def _result(result: Result, finding: Finding, level: str) -> dict[str, Any]:
    report = result.report
    first, further = citations(finding, report)
    cited = [each for each in (*first, *further) if each.source and each.source.line > 0]
    if not report.flattened:  # the equation itself, before the values behind it
        lines = {each.line for each in finding.equations}
        cited.sort(key=lambda each: not (each.source and each.source.line in lines))
    # A service shows a result only at a file of the repository.
    cited.sort(key=lambda each: not (each.source and _is_own(result, each.source.file)))
    sentences = [f"{report.model}: {report.verdict}.", finding.message, *(finding.advice or "").splitlines()]
    if finding.constraint:
        sentences.insert(2, f"Hidden constraint: {finding.constraint}.")
    return {
        "ruleId": finding.code,
        "level": level,
        "message": _message(" ".join(sentences)),
        "locations": [_location(result, cited[0].source if cited else None)],
        "relatedLocations": [
            _location(result, each.source) | {"id": number, "message": _message(each.text[:200])}
            for number, each in enumerate(cited[1 : 1 + _MAX_RELATED], 1)
        ],
        "partialFingerprints": {f"sigmafix/v{baseline.VERSION}": baseline.fingerprint(report, finding)},
    }


def _message(text: str) -> dict[str, str]:
    """The text as a message. In SARIF, `[a](b)` is a link and `{0}` a placeholder."""
    escaped = re.sub(r"([\[\]\\])", r"\\\1", printable(text)) if "](" in text else printable(text)
    return {"text": escaped.replace("{", "{{").replace("}", "}}")}


def _is_own(result: Result, file: str) -> bool:
    return Path(os.path.abspath(file)).is_relative_to(os.path.abspath(result.target.source or os.curdir))


def _location(result: Result, source: SourceLine | None) -> dict[str, Any]:
    """The place of a result. Services refuse one without a file, so a library's class has at least its name for one."""
    report, target = result.report, result.target
    # The lines of an archive are those of a document inside it.
    is_placed = source is not None and (report.flattened or not target.path.lower().endswith(".ssp"))
    file = source.file if source and report.flattened else target.path
    uri = _uri(file) if target.source is not None or is_placed else quote(target.path)
    physical: dict[str, Any] = {"artifactLocation": {"uri": uri}}
    if source and is_placed:
        physical["region"] = {"startLine": source.line}
    return {"logicalLocations": [{"fullyQualifiedName": printable(report.model)}], "physicalLocation": physical}


def _uri(path: str) -> str:
    """The URI of a file, relative to the working directory, which in CI is the root of the repository."""
    file, here = Path(os.path.abspath(path)), Path.cwd()
    return quote(os.fsencode(file.relative_to(here).as_posix())) if file.is_relative_to(here) else file.as_uri()
