"""The edits that carry a model through its singular modes."""

from sigmafix._analysis.decision import Decision
from sigmafix._dae.edits import Edits
from sigmafix._dae.system import System


def with_mode_edits(edits: Edits, decision: Decision) -> Edits:
    """The edits, with the restarts and asserts that the modes need."""
    return edits


def as_analysed(written: System, decision: Decision) -> System:
    """The written system in the form in which the user's was analysed."""
    return written
