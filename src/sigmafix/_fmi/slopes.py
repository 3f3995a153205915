"""The derivatives of a black box by one input, with bounds on their errors."""

from collections.abc import Callable

import numpy as np

from sigmafix._fmi.network import Variable
from sigmafix._math.linalg.scaled import Vector

# Shares of the input's size. The long steps serve a linear or noisy FMU, the short ones a curved one.
_STEPS = 0.07 / 7.3 ** np.arange(7)
_SAFETY = 4
# What rounded parameters and a few hundred operations leave in an exact derivative.
_ROUNDING = 1e-13
# An FMU may compute its directional derivatives by differences of its own, which are about this good.
_OWN_DIFFERENCES = 1e-7


def resolution(variable: Variable) -> float:
    """The relative rounding error of the variable's type."""
    return float(np.finfo(np.float32 if variable.type == "Float32" else np.float64).eps)


def differences(outputs: Callable[[float], Vector], by: Variable, at: float, epsilon: float) -> tuple[Vector, Vector]:
    """Central differences at the step that agrees best with both its neighbours. An error is infinite if none does."""
    size = max(abs(at), by.nominal)
    estimates, noise = [], []
    for step in _STEPS * size:
        low, high = max(at - step, by.minimum), min(at + step, by.maximum)
        below, above = outputs(low), outputs(high)
        estimates.append((above - below) / (high - low))
        noise.append(epsilon * (np.abs(above) + np.abs(below) + 2 * size * np.abs(estimates[-1])) / (high - low))
    slopes = np.array(estimates)
    change = np.abs(np.diff(slopes, axis=0))
    errors = _SAFETY * (np.maximum(change[:-1], change[1:]) + np.array(noise)[1:-1])
    errors = np.where(np.isfinite(errors), errors, np.inf)
    best, each = errors.argmin(axis=0), np.arange(slopes.shape[1])
    slope = np.nan_to_num(slopes[1:-1][best, each], nan=0, posinf=0, neginf=0)
    return slope, errors[best, each] + _ROUNDING * np.abs(slope)


def confirmed(stated: Vector, slope: Vector, error: Vector) -> tuple[Vector, Vector]:
    """The FMU's own derivatives where the differences agree with them, and else the differences."""
    gap = np.abs(stated - slope)
    agrees = (gap <= error) & np.isfinite(stated)
    own = np.minimum(_SAFETY * gap, _OWN_DIFFERENCES * np.abs(stated)) + _ROUNDING * np.abs(stated)
    return np.where(agrees, stated, slope), np.where(agrees, own, error)
