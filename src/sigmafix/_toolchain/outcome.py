"""How a simulation ended."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sigmafix._modelica.write.alphabet import original_name
from sigmafix._toolchain.names import plain
from sigmafix._util.wording import some

Series = NDArray[np.float64]

# Later complaints are nearly always consequences of the first ones.
MOST_COMPLAINTS = 3
# After its last event a table of the standard library scales the largest number, and the overflow means "never".
_NEXT_EVENT = "nextTimeEventScaled"


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`values` is by plain name, such as `a.b[1,2]` or `der(a.x)`. The time of an event can occur more than once.

    It may have the parameters too.
    """

    times: Series
    values: Mapping[str, Series]

    @classmethod
    def from_table(cls, names: Sequence[str], table: Series) -> "Trajectory":
        """One row for each instant and one column for each name, with the time first."""
        return cls.from_columns(table[:, 0], zip(names[1:], table.T[1:]))

    @classmethod
    def from_columns(cls, times: Series, columns: Iterable[tuple[str, Series]]) -> "Trajectory":
        values: dict[str, Series] = {}
        for name, column in columns:
            if not name.startswith(("$", "der($")):  # the compiler's own variables
                known = original_name(plain(name))
                is_never = known.endswith(_NEXT_EVENT) and np.isposinf(column).any()
                values.setdefault(known, np.minimum(column, np.finfo(float).max) if is_never else column)
        return cls(times, values)


@dataclass(frozen=True)
class Stop:
    """How a run failed. `kind` is "build", "timeout", "assert" or "solver", and `message` is an assert's."""

    kind: str
    time: float | None = None
    at_start: bool = False  # in the initialization
    message: str = ""


@dataclass(frozen=True)
class Outcome:
    """`complaints` is empty if it ran. A run that failed has the part of its trajectory that was computed, if any."""

    ran: bool
    complaints: tuple[str, ...] = ()
    trajectory: Trajectory | None = None
    stop: Stop | None = None  # of a failure, where the toolchain tells


def failure(complaints: Iterable[str], trajectory: Trajectory | None = None, stop: Stop | None = None) -> Outcome:
    """The outcome of a run that failed, with its first complaints."""
    return Outcome(False, tuple(dict.fromkeys(complaints))[:MOST_COMPLAINTS], trajectory, stop)


def finished(trajectory: Trajectory) -> Outcome:
    """The outcome of a run that ended.

    Both compilers can report success on results that are infinite or not numbers.
    """
    broken = [name for name, column in trajectory.values.items() if not np.isfinite(column).all()]
    if not broken:
        return Outcome(True, (), trajectory)
    first = min(int(np.argmin(np.isfinite(trajectory.values[name]))) for name in broken)
    return failure([f"The results are not finite at time {trajectory.times[first]:g}: {some(broken)}"], trajectory)
