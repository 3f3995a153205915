"""What `audit` returns. The class is public, and its JSON is the documented one."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sigmafix._audit.judge import VERDICTS, Judgement
from sigmafix._audit.table import as_table
from sigmafix._report.result import SCHEMA, Report


@dataclass(frozen=True, repr=False)
class Audit:
    """The reports on many models. Get one from `audit`."""

    _entries: tuple[Judgement, ...]
    _inputs: tuple[Path, ...] = field(compare=False)  # never to be overwritten

    @property
    def reports(self) -> tuple[Report, ...]:
        """One for each model. One that could not be read has the verdict "error", and the cause as its finding."""
        return tuple(entry.result.report for entry in self._entries)

    @property
    def failures(self) -> tuple[Report, ...]:
        """The reports that reach `fail_on` and that the baseline does not accept."""
        return tuple(entry.result.report for entry in self._entries if entry.outcome == "failed")

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        counts = Counter(report.verdict for report in self.reports)
        return {
            "schema": SCHEMA,
            "summary": {verdict: counts[verdict] for verdict in VERDICTS} | {"failed": len(self.failures)},
            "models": [entry.result.report.to_dict() | {"outcome": entry.outcome} for entry in self._entries],
        }

    def __str__(self) -> str:
        return as_table(self._entries)

    def __repr__(self) -> str:
        return f"<sigmafix.Audit: {len(self.failures)} of {len(self._entries)} models failed>"
