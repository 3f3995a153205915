"""The variables of a trajectory and their derivatives, each with its size and its uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d

from sigmafix._math.expr.show import derivative_name
from sigmafix._simulate.run import LEAST_SIZE, SAME_INSTANT
from sigmafix._toolchain.outcome import Series, Trajectory

_DEGREE = 5
# The difference of two splines passes through zero where their errors do not, so its nearby maximum counts.
_NEARBY = 9
_SAFETY = 4
# As a share of the distance travelled. The trapezoid rule is far better on any output that resolves the run.
_GROSS = 0.5
# As a share of the variable's size, beyond the error of that rule.
_DRIFT = 0.01
_FEW_INSTANTS = 0.15


class Signal(NamedTuple):
    """A quantity at all instants of a run. `value` is NaN where it is not known, and `doubt` bounds its error.

    `size` is how far it moves, to first order, if each variable in it changes by its largest magnitude in the run.
    """

    value: Series
    size: Series
    doubt: Series


def exact(value: float | Series) -> Signal:
    """The signal of a value that has no error and depends on no variable."""
    return Signal(np.asarray(value, dtype=float), np.zeros(()), np.zeros(()))


class Signals:
    """The signals of a trajectory. No variable counts as smaller than `least_size` times its nominal value."""

    def __init__(self, trajectory: Trajectory, least_size: float = LEAST_SIZE) -> None:
        self._columns, self._least_size = trajectory.values, least_size
        self.times = times = trajectory.times
        steps = np.diff(times)
        usual = (times[-1] - times[0]) / max(len(steps), 1)
        cuts = np.flatnonzero(steps <= SAME_INSTANT * usual) + 1
        self._stretches = [slice(a, b) for a, b in zip([0, *cuts], [*cuts, len(times)])]
        # The start and the end are events too: `initial()` and `terminal()` hold there.
        self.between_events = np.zeros(len(times), bool)
        for stretch in self._stretches:
            self.between_events[stretch.start + 1 : stretch.stop - 1] = True

    def discrete(self, name: str) -> Signal:
        """The signal of a discrete variable or parameter. Between events `pre(x)` is `x`."""
        if name.startswith("pre(") and name.endswith(")"):
            name = name[4:-1]
        return exact(self._columns.get(name, np.nan))

    def continuous(self, name: str, order: int, nominal: float) -> Signal:
        """The signal of a variable or derivative, from the highest derivative that the toolchain gives."""
        for given in range(order, -1, -1):
            column = self._columns.get(derivative_name(name, given))
            if column is not None and (not given or self._integrates_to(column, name, given - 1)):
                value, doubt = (column, np.zeros(())) if given == order else self._derivative(column, order - given)
                if given < order:
                    doubt = doubt + self._stiff_noise(derivative_name(name, order), value, doubt)
                # An estimate that is mostly error must not raise the size that residuals are measured by.
                size = np.nan_to_num(np.abs(value) - doubt)[self.between_events].max(initial=0)
                span = self.times[-1] - self.times[0] or 1.0
                return Signal(value, np.asarray(max(size, self._least_size * nominal / span**order)), doubt)
        return exact(np.nan)

    def _stiff_noise(self, name: str, estimate: Series, doubt: Series) -> Series:
        """How far the toolchain's own derivative is from the estimate, if it is far at a few instants only.

        A stiff equation amplifies the solver's error there. A state that is mishandled is off for long.
        """
        distance = np.abs(self._columns.get(name, estimate) - estimate)
        is_far = distance > doubt + _DRIFT * np.nan_to_num(np.abs(estimate)).max()
        return np.nan_to_num(distance) if is_far.mean() <= _FEW_INSTANTS else np.zeros(())

    def _integrates_to(self, rate: Series, name: str, order: int) -> bool:
        """Whether the toolchain's derivative is that of its variable.

        A compiler can mishandle a state, and a solver does not control one that is far below its nominal value.
        """
        column = self._columns.get(derivative_name(name, order))
        if column is None:
            return True
        for stretch in self._stretches:
            t, change = self.times[stretch], column[stretch] - column[stretch.start]
            integral = cumulative_trapezoid(rate[stretch], t, initial=0)
            doubt = np.abs(cumulative_trapezoid(rate[stretch][::2], t[::2], initial=0) - integral[::2]).max()
            gross = _GROSS * np.trapezoid(np.abs(rate[stretch]), t) + LEAST_SIZE * np.abs(column).max()
            if np.abs(integral - change).max() > min(gross, _SAFETY * doubt + _DRIFT * np.abs(column).max()):
                return False
        return True

    def _derivative(self, column: Series, order: int) -> tuple[Series, Series]:
        """The derivative of a spline through each stretch between events, and a bound on its error.

        Splines through every other point give that bound.
        """
        value, doubt = np.full((2, len(column)), np.nan)
        for stretch in self._stretches:
            t, y = self.times[stretch], column[stretch]
            if order >= _DEGREE or len(t) < 2 * (_DEGREE + 1):
                continue
            fine, *coarse = (
                make_interp_spline(t[pick], y[pick], _DEGREE)(t, order)
                for pick in (slice(None), slice(0, None, 2), slice(1, None, 2))
            )
            value[stretch] = fine
            doubt[stretch] = _SAFETY * maximum_filter1d(np.abs(np.array(coarse) - fine).max(axis=0), _NEARBY)
        return value, doubt
