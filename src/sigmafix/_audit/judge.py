"""Which models fail the audit."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigmafix._audit.baseline import Baseline, findings_against
from sigmafix._audit.job import Result

# From the mildest to the worst. A threshold fails its own verdict and all after it.
VERDICTS = ("regular", "undecided", "repairable", "ill-posed", "error")
THRESHOLDS = (*VERDICTS[1:], "never")


@dataclass(frozen=True)
class Judgement:
    """A result with its `outcome`: passed, accepted, tolerated or failed.

    `known` tells of each of `findings_against` whether the baseline has it.
    """

    result: Result
    outcome: str
    known: tuple[bool, ...] | None


def judge(results: Sequence[Result], baseline: Baseline | None, fail_on: str) -> tuple[Judgement, ...]:
    """Each result with its outcome under the baseline and the threshold."""
    failing = THRESHOLDS[THRESHOLDS.index(fail_on) :]
    entries = []
    for result in results:
        known = baseline.accepts(result) if baseline else None
        if not findings_against(result.report):
            outcome = "passed"
        elif known and all(known):
            outcome = "accepted"
        else:
            outcome = "failed" if result.report.verdict in failing else "tolerated"
        entries.append(Judgement(result, outcome, known))
    return tuple(entries)
