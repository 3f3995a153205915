"""Jumps that come with no event, as those of `sign`, `max`, a table or a function."""

import numpy as np
from scipy.ndimage import median_filter

from sigmafix._simulate.run import Event, marked_stretches
from sigmafix._simulate.verification.subject import Subject
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

# Windows, in output intervals. A step takes up one or two, so the median of seven slopes does not feel it.
_FOR_SLOPE, _FOR_ROUGHNESS = 7, 15
# An oscillation that the output does not resolve is rough throughout, and no part of it stands out this much.
_STANDS_OUT = 20
_WIDEST = 2
_BESIDE = 3


def hidden_steps(subject: Subject) -> list[Event]:
    """The rows between which a stored variable moves far more than just before and after."""
    run, pencil = subject.run, subject.pencil
    intervals = run.ordinary_intervals
    if len(intervals) < _FOR_ROUGHNESS:
        return []
    lengths = np.diff(run.times)[intervals]
    is_step = np.zeros(len(run.times) - 1, bool)
    for j in np.flatnonzero(pencil.stored & ~subject.compilers_choice):
        checkpoint()
        slopes = np.diff(run.column(pencil.leaves[j]))[intervals] / lengths
        excess = np.abs(slopes - median_filter(slopes, _FOR_SLOPE, mode="mirror"))
        is_large = excess * lengths > subject.tolerance * pencil.sizes[j]
        if is_large.any():
            roughness = median_filter(np.abs(np.diff(slopes, prepend=slopes[0])), _FOR_ROUGHNESS, mode="mirror")
            is_step[intervals[is_large & (excess > _STANDS_OUT * roughness)]] = True
    return [step for step in marked_stretches(is_step) if step.last - step.first <= _WIDEST]


def drift(subject: Subject, step: Event) -> tuple[Series, Series]:
    """How far each leaf would have moved between these rows without a jump, and a bound on the error of that."""
    run, pencil = subject.run, subject.pencil
    intervals = run.ordinary_intervals
    beside = np.concatenate([intervals[intervals < step.first][-_BESIDE:], intervals[intervals >= step.last][:_BESIDE]])
    length = run.times[step.last] - run.times[step.first]
    moved, doubt = np.zeros((2, len(pencil.leaves)))
    if not len(beside):
        return moved, doubt
    for j in np.flatnonzero(pencil.stored):
        column = run.column(pencil.leaves[j])
        slopes = (column[beside + 1] - column[beside]) / (run.times[beside + 1] - run.times[beside])
        moved[j], doubt[j] = length * (slopes.max() + slopes.min()) / 2, length * np.ptp(slopes)
    return moved, doubt
