"""Findings and notes on the modes in which a model is singular."""

from collections.abc import Iterator

from sigmafix._analysis.decision import Decision
from sigmafix._report.result import Finding


def mode_findings(decision: Decision) -> Iterator[Finding]:
    """The findings on the singular modes that the run reaches."""
    yield from ()


def mode_notes(decision: Decision) -> Iterator[Finding]:
    """The notes on the singular modes that are only possible."""
    yield from ()
