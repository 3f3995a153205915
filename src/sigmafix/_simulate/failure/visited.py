"""Which of the singular modes that the analysis holds possible a run has come to."""

from collections.abc import Sequence

import numpy as np

from sigmafix._analysis.switching.result import Effect, SingularMode, Witness
from sigmafix._simulate.run import Run, value_of


def repairable(possible: Sequence[SingularMode]) -> list[SingularMode]:
    """The modes that tie states, and that nothing keeps from being repaired."""
    return [each for each in possible if each.effect is Effect.TIES_STATES and not each.obstacle]


def stayed_in(run: Run, modes: Sequence[SingularMode]) -> Witness | None:
    """The first mode that lasts from one instant to the next. A linear solver can pivot its way through it."""
    intervals = run.ordinary_intervals
    found = []
    for singular in modes:
        for setting, condition in zip(singular.modes, singular.conditions):
            holds = np.broadcast_to(value_of(condition, run.column), run.times.shape) == 1
            if len(rows := intervals[holds[intervals] & holds[intervals + 1]]):
                found.append(Witness(float(run.times[rows[0]]), setting, singular.system.sources(singular.rows)))
    return min(found, key=lambda each: each.time, default=None)


def nearest(run: Run, modes: Sequence[SingularMode], time: float, complaints: Sequence[str]) -> Witness | None:
    """A guess at the mode that an event selected, where its cause cannot be followed, as inside a table.

    It is the one that differs least from the last point. Of equals, the one whose parameters the toolchain names wins.
    """
    last, said = run.at(len(run.times) - 1), " ".join(complaints).replace("'", "")
    found = []
    for singular in modes:
        is_named = any(name in said for name in singular.parameters)
        for setting in singular.modes:
            flips = sum(bool(value_of(switch, last) != value_of(value, last)) for switch, value in setting.items())
            found.append(((flips, not is_named), Witness(time, setting, singular.system.sources(singular.rows))))
    return min(found, key=lambda each: each[0])[1] if found else None
