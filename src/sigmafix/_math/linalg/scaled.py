"""A matrix of balls as a balanced matrix of doubles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

Vector = NDArray[np.float64]
Rows = Sequence[Mapping[int, arb]]

# Up to about this many rows LAPACK on the full matrix beats the set-up of a sparse one.
DENSE_SIZE = 120
# Within this range the product of an entry and two scale factors cannot overflow.
_LOG_RANGE = 230.0
_BALANCING_ROUNDS = 100
# Balancing ends when the logarithm of each column's norm is within this of zero.
_BALANCED = 0.2


@dataclass(frozen=True)
class Scaled:
    """Entry k is `left[row[k]] * a * right[column[k]] = value[k] ± error[k]`. Entries that may be zero are zero."""

    row: NDArray[np.intp]
    column: NDArray[np.intp]
    value: Vector
    error: Vector
    left: Vector
    right: Vector

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    def matrix(self, entries: Vector | None = None) -> Any:
        """The matrix, or that with other `entries` in its places: a NumPy array if small, else a sparse one."""
        entries = self.value if entries is None else entries
        if max(self.shape) > DENSE_SIZE:
            return csc_array((entries, (self.row.astype(np.int32), self.column.astype(np.int32))), shape=self.shape)
        return self.dense(entries)

    def dense(self, entries: Vector | None = None) -> Vector:
        """The same as a NumPy array, whatever its size."""
        full = np.zeros(self.shape)
        full[self.row, self.column] = self.value if entries is None else entries
        return full


def scale(rows: Rows, columns: int, right: Vector | None = None) -> Scaled:
    """The balanced matrix, alike for any scaling of the rows and columns. `right` fixes the column factors."""
    row = np.repeat(np.arange(len(rows)), [len(entries) for entries in rows])
    column = np.array([j for entries in rows for j in entries], np.intp)
    balls = [a for entries in rows for a in entries.values()]
    value = np.clip(np.array([float(a) for a in balls]), -1e300, 1e300)
    error = np.minimum(np.array([float(a.rad()) for a in balls]), 1e300)
    present = np.abs(value) > error
    value[~present] = 0
    i, j, size = row[present], column[present], np.log(np.abs(value[present]))
    if right is None:
        log_left, log_right = _balance(i, j, size, *_centre(i, j, size, len(rows), columns))
    else:
        log_right = np.log(right)
        log_left = -_largest(i, size + log_right[j], len(rows))
    left, right = (np.exp(np.clip(factor, -_LOG_RANGE, _LOG_RANGE)) for factor in (log_left, log_right))
    with np.errstate(over="ignore"):
        factor = left[row] * right[column]
        return Scaled(
            row, column, np.clip(value * factor, -1e100, 1e100), np.minimum(error * factor, 1e100), left, right
        )


def _centre(i: NDArray[np.intp], j: NDArray[np.intp], size: Vector, m: int, n: int) -> tuple[Vector, Vector]:
    """Curtis and Reid's scaling: the least squares of the logarithms. It is unique, so it forgets the units."""
    j = j + m
    ends = np.concatenate([i, j])
    degree = np.bincount(ends, minlength=m + n) + 1e-9
    load = -np.bincount(ends, np.concatenate([size, size]), m + n)
    if m + n <= 2 * DENSE_SIZE:
        normal = np.diag(degree)
        normal[i, j] = normal[j, i] = 1
        factors = np.linalg.solve(normal, load)
    else:
        every = np.arange(m + n)
        places = np.concatenate([ends, every]).astype(np.int32), np.concatenate([j, i, every]).astype(np.int32)
        normal = csc_array((np.concatenate([np.ones(len(ends)), degree]), places))
        factors = splu(normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(load)
    return factors[:m], factors[m:]


def _largest(index: NDArray[np.intp], size: Vector, count: int) -> Vector:
    found = np.full(count, -np.inf)
    np.maximum.at(found, index, size)
    return np.where(np.isfinite(found), found, 0)


def _balance(
    i: NDArray[np.intp], j: NDArray[np.intp], size: Vector, left: Vector, right: Vector
) -> tuple[Vector, Vector]:
    """The logarithms of factors that bring each row and column to norm 1.

    One negligible entry, such as exp(-200), keeps those of `_centre` from that.
    """
    m, n = len(left), len(right)
    left = left - _largest(i, size + left[i] + right[j], m)
    right = right - _largest(j, size + left[i] + right[j], n)
    by_rows = size + left[i]
    # Sinkhorn's iteration has a limit only if the matrix is square.
    if m != n or not n:
        return left, right
    for _ in range(_BALANCING_ROUNDS):
        by_columns = right[j]
        left -= _log_sums(i, by_rows + by_columns, m)
        by_rows = size + left[i]
        excess = _log_sums(j, by_rows + by_columns, n)
        right -= excess
        if abs(excess).max() < _BALANCED:
            break
    return left, right


def _log_sums(index: NDArray[np.intp], size: Vector, count: int) -> Vector:
    """The logarithm of each row's or column's sum, and 0 for an empty one."""
    sums = np.bincount(index, np.exp(size), count)
    return np.log(sums if np.count_nonzero(sums) == count else np.where(sums > 0, sums, 1))
