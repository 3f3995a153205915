"""An audit as text for a terminal."""

import shlex
from collections import Counter
from collections.abc import Sequence

from sigmafix._audit.baseline import findings_against
from sigmafix._audit.job import Result
from sigmafix._audit.judge import VERDICTS, Judgement
from sigmafix._util.wording import counted, printable, shortened

# Beyond a screenful, the regular models would bury the others.
_MAX_ROWS_WITH_REGULAR = 40
_MAX_MESSAGE = 200
_MARKS = {"accepted": " (accepted)", "tolerated": " (tolerated)"}


def as_table(entries: Sequence[Judgement]) -> str:
    """A row for each model, the totals, and the next step."""
    listed = [entry for entry in entries if entry.outcome != "passed" or len(entries) <= _MAX_ROWS_WITH_REGULAR]
    paragraphs = [_rows(listed)] if listed else []
    paragraphs.append([_totals(entries), *_next_step(entries)])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def label(result: Result) -> str:
    """The model's path, with its name where a file has several examples."""
    target = result.target
    return f"{target.path} ({target.name})" if target.model and target.source else target.path


def _rows(entries: Sequence[Judgement]) -> list[str]:
    verdicts = [entry.result.report.verdict + _MARKS.get(entry.outcome, "") for entry in entries]
    width = max(len("verdict"), *map(len, verdicts))
    lines = [f"{'verdict':<{width}}  {'dof':>5}  model"]
    for entry, verdict in zip(entries, verdicts):
        report = entry.result.report
        lines.append(f"{verdict:<{width}}  {'-' if report.dof is None else report.dof:>5}  {label(entry.result)}")
        lines += (" " * (width + 11) + line for line in _details(entry))
    return lines


def _details(entry: Judgement) -> list[str]:
    report = entry.result.report
    new = [each for k, each in enumerate(findings_against(report)) if not (entry.known and entry.known[k])]
    lines = []
    if new:
        first = new[0]
        line = f"Line {first.equations[0].line}: " if first.equations and not report.flattened else ""
        message = shortened(first.message, _MAX_MESSAGE)
        more = f" And {len(new) - 1} more." if len(new) > 1 else ""
        lines.append(f"{line}{message} [{first.code}]{more}")
        if report.verdict == "error" and first.advice:
            lines += first.advice.splitlines()
    return [*lines, f"Wrote {report.output}."] if report.output else lines


def _totals(entries: Sequence[Judgement]) -> str:
    verdicts = Counter(entry.result.report.verdict for entry in entries)
    outcomes = Counter(entry.outcome for entry in entries)
    counts = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in VERDICTS if verdicts[verdict])
    endings = {"accepted": "accepted by the baseline", "tolerated": "below --fail-on", "failed": "failed"}
    judged = ", ".join(f"{outcomes[outcome]} {ending}" for outcome, ending in endings.items() if outcomes[outcome])
    totals = f"{counted(len(entries), 'model')}: {counts}."
    return f"{totals} {judged}." if judged else totals


def _next_step(entries: Sequence[Judgement]) -> list[str]:
    for entry in entries:
        if entry.outcome == "failed" and entry.result.report.verdict in ("repairable", "ill-posed"):
            target = entry.result.target
            words = [*filter(None, [target.source]), *(["--model", target.model] if target.model else [])]
            return [f"Next, for the whole diagnosis: sigmafix check {shlex.join(words)}"]
    return []
