"""When a quantity vanishes or grows without bound, from its last values."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from sigmafix._math.expr.graph import Expr
from sigmafix._simulate.run import Run, value_of
from sigmafix._toolchain.outcome import Series

# A solver gives up within about an output interval of the trouble, on either side.
_INTERVALS = 2
# The power of the time that is left is 1 for a plain zero, 1/2 at a fold and 1/3 at a cusp. At a maximum it is near 0.
_LEAST_POWER = 0.2
# A share of the largest magnitude in the run.
NEGLIGIBLE = 1e-7
_FALLEN = 0.5
_GROWN = 10
_NEAR = 1e-9
# The output intervals of a whole run, taken for one that is too short to show its own.
_USUAL_INTERVALS = 500


class LastRows(NamedTuple):
    """The last `rows` of a run that differ in time, at most four. The trouble lies before the `horizon`."""

    rows: list[int]
    times: Series
    interval: float
    horizon: float

    @property
    def has_history(self) -> bool:
        """Whether there are enough rows to show a trend."""
        return len(self.rows) > 2

    def vanishes_at(self, values: Series, largest: float) -> float | None:
        """The time at which the quantity with these values in `rows` gets to zero, if that is before the horizon."""
        if not self.has_history or not np.isfinite(values).all() or abs(values[0]) <= NEGLIGIBLE * largest:
            return None
        for k in range(1, len(values)):
            if abs(values[k]) <= NEGLIGIBLE * largest or values[k] * values[k - 1] < 0:
                share = abs(values[k - 1]) / (abs(values[k - 1]) + abs(values[k]))
                return float(self.times[k - 1] + share * (self.times[k] - self.times[k - 1]))
        return self._zero_of_power(np.abs(values[-3:])) if abs(values[-1]) < _FALLEN * largest else None

    def vanishing(self, run: Run) -> Callable[[Expr], float | None]:
        """A function that gives the largest value so far of an expression that gets to zero, and else None."""

        def usual_value(root: Expr) -> float | None:
            values = np.broadcast_to(value_of(root, run.column), run.times.shape)[: self.rows[-1] + 1]
            usual = float(values[np.argmax(np.nan_to_num(np.abs(values)))])
            return None if self.vanishes_at(values[self.rows], abs(usual)) is None else usual

        return usual_value

    def escapes_at(self, values: Series, usual: float) -> float | None:
        """The time at which the quantity gets to infinity, if that is before the horizon."""
        if not self.has_history or not np.isfinite(values).all() or abs(values[-1]) <= _GROWN * usual or 0 in values:
            return None
        return self._zero_of_power(1 / np.abs(values[-3:]))

    def _zero_of_power(self, sizes: Series) -> float | None:
        """The T for which the three sizes are K*(T - t)^p. Exponential decay fits only with T far away."""
        if not sizes[0] > sizes[1] > sizes[2] > 0:
            return None
        falls = np.log(sizes[:-1] / sizes[1:])

        def spans(margin: float) -> Series:
            left = self.times[-1] - self.times[-3:] + margin
            return np.log(left[:-1] / left[1:])

        def misfit(log_margin: float) -> float:
            first, second = spans(math.exp(log_margin))
            return float(first * falls[1] - second * falls[0])

        nearest, farthest = math.log(_NEAR * self.interval), math.log(self.horizon - self.times[-1])
        if misfit(farthest) < 0:
            return None
        margin = math.exp(brentq(misfit, nearest, farthest) if misfit(nearest) < 0 else nearest)
        return float(self.times[-1] + margin) if falls[0] / spans(margin)[0] >= _LEAST_POWER else None


def end_of(run: Run, stopped: float | None) -> LastRows:
    """The end of a run that is said to have stopped at this time. The rows are from after its last event but one."""
    times, last = run.times, len(run.times) - 1
    interval = float(np.diff(times).max(initial=0))
    if last <= 2:
        interval = max(interval, (run.dae.stop_time - run.dae.start_time) / _USUAL_INTERVALS)
    if interval <= 0:
        interval = run.span / _USUAL_INTERVALS
    ends_in_event = bool(run.events) and run.events[-1].last == last
    final = run.events[-1].first if ends_in_event else last
    first = max((event.last for event in run.events if event.last < final), default=0)
    rows = list(range(max(first, final - 3), final + 1))
    # A log can name a time that the solver only tried.
    reached = min(max(stopped or -math.inf, times[-1]), times[-1] + _INTERVALS * interval)
    return LastRows(rows, times[rows], interval, float(reached + _INTERVALS * interval))
