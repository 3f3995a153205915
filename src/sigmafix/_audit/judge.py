"""Which models fail the audit."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigmafix._audit.baseline import Baseline, charges
from sigmafix._audit.job import Result

# From the mildest to the worst. A threshold fails its own verdict and all after it.
VERDICTS = ("regular", "undecided", "repairable", "ill-posed", "error")
THRESHOLDS = (*VERDICTS[1:], "never")


@dataclass(frozen=True)
class Entry:
    """`outcome` is passed, accepted, tolerated or failed. `known` tells of each charge whether the baseline has it."""

    result: Result
    outcome: str
    known: tuple[bool, ...] | None


def judge(results: Sequence[Result], baseline: Baseline | None, fail_on: str) -> tuple[Entry, ...]:
    failing = THRESHOLDS[THRESHOLDS.index(fail_on) :]
    entries = []
    for result in results:
        known = baseline.accepts(result) if baseline else None
        if not charges(result.report):
            outcome = "passed"
        elif known and all(known):
            outcome = "accepted"
        else:
            outcome = "failed" if result.report.verdict in failing else "tolerated"
        entries.append(Entry(result, outcome, known))
    return tuple(entries)
