"""The findings that a team has accepted, told by what they are about and not by where they stand."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath

from sigmafix._audit.find import NOTHING_FOUND
from sigmafix._audit.job import Result
from sigmafix._modelica.syntax.decode import load
from sigmafix._report.result import Finding, Report
from sigmafix._util.errors import Location, SigmafixError

VERSION = 1

_Key = tuple[str, str]  # the path from the baseline's folder, and the fingerprint


def findings_against(report: Report) -> tuple[Finding, ...]:
    """The findings that count against a model: at least one for any verdict but "regular"."""
    if report.verdict == "regular":
        return ()
    return report.findings or (Finding(code=report.verdict, message=f"The model is {report.verdict}."),)


def fingerprint(report: Report, finding: Finding) -> str:
    """A digest of the finding, free of line numbers, layout, order and wording. To change it is to change `VERSION`."""
    # The equations of undetermined unknowns are those of its consequences.
    cited = () if finding.code == "undetermined-unknowns" else (*finding.equations, *finding.connections)
    equations = sorted("".join(each.text.split()) for each in cited)
    about = [report.model, report.verdict, finding.code, sorted(finding.unknowns), equations]
    return hashlib.sha256(json.dumps(about).encode()).hexdigest()[:20]


class Baseline:
    """The accepted findings, by their path and fingerprint."""

    def __init__(self, path: str | os.PathLike[str], known: Iterable[_Key]) -> None:
        self._path = path
        self._known = Counter(known)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Baseline":
        place, advice = Location(os.fspath(path)), "Write one with --write-baseline."
        try:
            document = json.loads(load(Path(path)))
            if (version := document["baseline"]) != VERSION:
                message = f"this baseline has format {version!r}, and this sigmafix reads format {VERSION}"
                raise SigmafixError("bad-baseline", message, place, advice)
            return cls(path, [(entry["path"], entry["fingerprint"]) for entry in document["findings"]])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise SigmafixError("bad-baseline", "this is not a baseline of sigmafix", place, advice) from None

    def accepts(self, result: Result) -> tuple[bool, ...]:
        """Whether it has each of `findings_against`. One entry accepts one finding, so a second of a kind is new."""
        where = _where(result, self._path)
        seen: Counter[_Key] = Counter()
        accepted = []
        for finding in findings_against(result.report):
            # An earlier version listed the consequences of a cause as findings of their own.
            parts = [finding, *(each for each in finding.consequences if each.code != "unbalanced")]
            keys = [(where, fingerprint(result.report, each)) for each in parts]
            key = next((each for each in keys if seen[each] < self._known[each]), keys[0])
            seen[key] += 1
            accepted.append(seen[key] <= self._known[key])
        return tuple(accepted)


def as_baseline(results: Sequence[Result], path: str | os.PathLike[str]) -> tuple[Baseline, str]:
    """The baseline that accepts these results, and its text: a line for each finding, sorted for small diffs."""
    entries = list(_entries(results, path))
    lines = ",\n".join(sorted(f"  {json.dumps(entry)}" for entry in entries))
    text = f'{{"baseline": {VERSION}, "findings": [\n{lines}\n]}}\n'
    return Baseline(path, [(entry["path"], entry["fingerprint"]) for entry in entries]), text


def _entries(results: Sequence[Result], path: str | os.PathLike[str]) -> Iterator[dict[str, str]]:
    for result in results:
        report = result.report
        for finding in findings_against(report):
            # A misspelt path would let the audit pass for ever.
            if finding.code not in NOTHING_FOUND:
                named = {"path": _where(result, path), "model": report.model, "verdict": report.verdict}
                yield named | {"code": finding.code, "fingerprint": fingerprint(report, finding)}


def _where(result: Result, baseline: str | os.PathLike[str]) -> str:
    """The model's path in a baseline: the same from any working directory, in any checkout and on any system."""
    if result.target.source is None:
        return result.target.path
    folder, name = os.path.split(os.path.abspath(result.target.path))
    path = os.path.join(os.path.realpath(folder), name)
    try:
        return PurePath(os.path.relpath(path, os.path.realpath(os.path.dirname(baseline)))).as_posix()
    except ValueError:  # on another drive
        return PurePath(path).as_posix()
