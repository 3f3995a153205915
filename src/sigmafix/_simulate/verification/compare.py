"""The difference between the run of a repair and a reference, beyond what is not known of either."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from sigmafix._math.expr.graph import variable
from sigmafix._simulate.run import Run
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

# Output intervals on each side of an event or of the start, in which a neighbour's boundary layer may lie.
_LAYER = 2
# The difference of two runs passes through zero where their errors do not, so its nearby maximum counts.
_NEARBY = 9
# A difference counts if it lasts for this many rows. A shorter one is a step that comes a little earlier or later.
_LASTING = 5
# Two solvers that are both right differ by more than a residual does.
_TIMES_THE_TOLERANCE = 2
# A solver controls the absolute error too, at about its tolerance times the nominal value.
_NOISE = 1e-2
# An instant is conclusive if the references agree this well, and a variable if this share of its instants are.
_MAX_DOUBT = 0.02
_MIN_SHARE = 0.5


class Deviation(NamedTuple):
    """The largest lasting deviation of a variable, relative to its size."""

    name: str
    relative: float
    time: float
    found: float
    expected: float


class Comparison(NamedTuple):
    """How a run differs from its references.

    `compared` has the variables on which the references are sure enough, and `beyond` those that are off.
    """

    compared: Sequence[str]
    largest: float
    beyond: Sequence[Deviation]


def compare(run: Run, reference: Run, second: Run | None, tolerance: float, tighter: Run | None = None) -> Comparison:
    """The comparison of the user's unknowns. What a `second` reference differs by is not held against the run.

    Nor is the solver's error, which the same run at a `tighter` tolerance shows, as long as that is small.
    """
    others = [each for each in (reference, second, tighter) if each]
    rows = _rows_outside_layers(run, others)
    if len(rows) < _LASTING:
        return Comparison([], 0.0, [])
    deviations = []
    for unknown in run.dae.unknowns:
        checkpoint()
        is_in_all = all(each.has(variable(unknown.name)) for each in (run, *others))
        if is_in_all and (found := _deviation(unknown.name, rows, run, reference, second or reference, tighter or run)):
            deviations.append(found)
    deviations.sort(key=lambda each: -each.relative)
    beyond = [each for each in deviations if each.relative > _TIMES_THE_TOLERANCE * tolerance]
    return Comparison([each.name for each in deviations], deviations[0].relative if deviations else 0.0, beyond)


def _deviation(name: str, rows: Any, run: Run, reference: Run, second: Run, tighter: Run) -> Deviation | None:
    """The deviation of one variable in these rows of the run, or None if the two references disagree on it."""
    times = run.times[rows]

    def values(of: Run) -> Series:
        return np.interp(times, of.times, of.column(variable(name)))

    found, expected = values(run), values(reference)
    doubt = maximum_filter1d(np.abs(values(second) - expected), _NEARBY)
    error = maximum_filter1d(np.abs(values(tighter) - found), _NEARBY)
    size = max(np.abs(found).max(), np.median(np.abs(expected))) + _NOISE * run.nominal(name)
    is_conclusive = doubt <= _MAX_DOUBT * size
    if is_conclusive.mean() < _MIN_SHARE:
        return None
    excused = doubt + np.minimum(error, _MAX_DOUBT * size)
    excess = np.where(is_conclusive, np.maximum(np.abs(found - expected) - excused, 0) / size, 0)
    lasting = minimum_filter1d(excess, _LASTING)
    k = int(np.argmax(lasting))
    return Deviation(name, float(lasting[k]), float(times[k]), float(found[k]), float(expected[k]))


def _rows_outside_layers(run: Run, others: Sequence[Run]) -> Any:
    """The rows that all runs reach, and that are not near the start or an event of any."""
    events = np.sort([run.times[0], *(each.times[event.first] for each in (run, *others) for event in each.events)])
    width = _LAYER * float(np.diff(run.times).max(initial=0))
    is_shared = run.times <= min(each.times[-1] for each in others)
    following = np.minimum(np.searchsorted(events, run.times), len(events) - 1)
    distance = np.minimum(*(np.abs(events[k] - run.times) for k in (following, np.maximum(following - 1, 0))))
    rows = np.flatnonzero(is_shared & (distance > width))
    # With events in most intervals, as under pulse-width modulation, the rows farthest from them have to serve.
    return rows if len(rows) > len(run.times) // 10 else np.flatnonzero(is_shared & (distance > width / 10))
