"""The verdict on a whole run, which may pass through modes in which a regular model is singular."""

from collections.abc import Callable

from sigmafix._analysis.decision import Decision, Options
from sigmafix._dae.system import System


def decide_with_modes(
    system: System,
    options: Options,
    between_events: Callable[[System, Options], Decision],
    with_start: Callable[[Decision, Options], Decision],
) -> Decision:
    """The decision on a system. `between_events` decides on one form of it, and `with_start` analyses its start."""
    return between_events(system, options)
