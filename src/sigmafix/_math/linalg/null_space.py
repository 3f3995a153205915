"""Left null vectors of minimal support, exact within the error bounds of the entries.

Doubles only propose the vectors. Each is then refined against the balls, and kept if every component of u'A is
within its own error. So `k = 1 - 1e-30` is told from `k = 1`, and 0.3333333333333333 is a third.
"""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from flint import arb
from scipy.linalg import qr

from sigmafix._math.linalg.factor import Solver, least_squares, noise, robust_inverse, saddle
from sigmafix._math.linalg.scaled import Rows, Scaled, Vector, scale
from sigmafix._math.linalg.small import SMALL, sensitivity
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import Undecided

NullVector = dict[int, arb]

# A block whose regularity survives this many times its errors needs no closer look.
_CLEAR_MARGIN = 1e4
# Directions with a smaller singular value are looked at in high precision.
_SUSPECT = 1e-9
# The error estimates use random signs, and can be low by about this factor.
_SAFETY = 16
# The refinement stops here, a few digits above the working precision.
_FLOOR = 1e-66
# A component of a correction below this share of the largest may be rounding noise.
_NOISE = 1e-11
_MAX_DENSE_SVD = 300
# The basis of a null space is dense: rows times vectors.
_MAX_BASIS_ENTRIES = 40_000_000


def is_regular(rows: Rows) -> bool:
    """Whether a square matrix, with columns numbered from 0, is regular."""
    return is_clearly_regular(rows) or next(left_null_vectors(rows), None) is None


def is_clearly_regular(rows: Rows, margin: float = _CLEAR_MARGIN) -> bool:
    """Whether a square matrix stays regular under `margin` times its errors."""
    if len(rows) == 1:
        return any(0 not in a for a in rows[0].values())
    if len(rows) <= SMALL:
        found = sensitivity(rows)
        if found is None:
            return False
        to_rounding, to_errors = found
        return margin * (to_rounding * sys.float_info.epsilon + to_errors) < 1
    return robust_inverse(scale(rows, len(rows)), margin) is not None


def transpose(rows: Sequence[Mapping[int, Any]], columns: int) -> list[dict[int, Any]]:
    """The transposed sparse matrix."""
    turned: list[dict[int, Any]] = [{} for _ in range(columns)]
    for i, row in enumerate(rows):
        for j, entry in row.items():
            turned[j][i] = entry
    return turned


def combine(u: Mapping[int, arb], rows: Rows | Mapping[int, Mapping[int, arb]]) -> dict[int, arb]:
    """The product u'A."""
    sums: dict[int, arb] = {}
    for i, weight in u.items():
        for j, a in rows[i].items():
            sums[j] = sums[j] + weight * a if j in sums else weight * a
    return sums


def left_null_vectors(rows: Rows, preference: Sequence[float] | None = None) -> Iterator[NullVector]:
    """A basis of left null vectors of minimal support.

    The first key of each is a row that no other has, with weight 1. Such rows are chosen where `preference`, between 0
    and 1, is high.
    """
    nonzero = [{j: a for j, a in row.items() if 0 not in a} for row in rows]
    for group in _entangled(nonzero):
        if not nonzero[group[0]]:
            yield {group[0]: arb(1)}
            continue
        place: dict[int, int] = {}
        part = [{place.setdefault(j, len(place)): a for j, a in nonzero[i].items()} for i in group]
        pivot_weights = np.array([preference[i] if preference else 1.0 for i in group])
        for u in _dependent_sets(part, len(place), pivot_weights):
            yield {group[i]: weight for i, weight in u.items()}


def independent_columns(rows: Rows, preference: Mapping[int, float]) -> list[int]:
    """As many columns as there are rows, such that the submatrix is regular. The rows must be independent."""
    columns = list(preference)
    place = {j: k for k, j in enumerate(columns)}
    a = scale([{place[j]: entry for j, entry in row.items() if j in place} for row in rows], len(columns))
    order = qr(a.dense() * np.array(list(preference.values())), mode="r", pivoting=True)[1]
    return sorted(columns[k] for k in order[: len(rows)])


def _entangled(rows: Rows) -> list[list[int]]:
    """The connected groups of rows that remain when those with a column of their own, which are independent, go."""
    users: dict[int, list[int]] = {}
    for i, row in enumerate(rows):
        for j in row:
            users.setdefault(j, []).append(i)
    count = Counter({j: len(each) for j, each in users.items()})
    done: set[int] = set()
    lonely = [j for j, n in count.items() if n == 1]
    while lonely:
        for i in users[lonely.pop()]:
            if i not in done:
                done.add(i)
                count.subtract(rows[i].keys())
                lonely += [j for j in rows[i] if count[j] == 1]
    groups = []
    for first in range(len(rows)):
        if first not in done:
            done.add(first)
            group = [first]
            for i in group:
                for j in rows[i]:
                    fresh = [k for k in users.pop(j, ()) if k not in done]
                    done.update(fresh)
                    group += fresh
            groups.append(sorted(group))
    return groups


def _dependent_sets(rows: Rows, columns: int, preference: Vector) -> Iterator[NullVector]:
    """The null vectors of one connected group of rows."""
    a = scale(rows, columns)
    matrix = a.dense() if max(a.shape) <= _MAX_DENSE_SVD else a.matrix()
    suspects = _suspect_directions(matrix)
    if not suspects.shape[1]:
        return
    order = qr((suspects * preference[:, None]).T, mode="r", pivoting=True)[1]
    dependent = np.sort(order[: suspects.shape[1]]).tolist()
    basis = np.setdiff1d(np.arange(len(rows)), dependent)
    solve = least_squares(matrix[basis].T, damping=1e-14)
    nearly: list[NullVector] = []
    remainders: list[dict[int, arb]] = []
    for k in dependent:
        checkpoint()
        u, remainder = _refine(rows, a, k, basis, solve)
        if remainder:
            nearly.append(u)
            remainders.append(remainder)
        else:
            yield u
    # Rows that are only nearly dependent on the basis may still be dependent on each other.
    if len(nearly) > 1:
        for w in left_null_vectors(remainders):
            yield {i: weight for i, weight in combine(w, nearly).items() if 0 not in weight}


def _suspect_directions(matrix: Any) -> Vector:
    """An orthonormal basis of the u with u'A nearly zero."""
    m, n = matrix.shape
    if isinstance(matrix, np.ndarray):
        vectors, values, _ = np.linalg.svd(matrix)
        return vectors[:, int((values > _SUSPECT * values[0]).sum()) :]
    # The lower block of this inverse is -s (AA' + s^2)^-1, which is largest by far on the null vectors.
    solve = saddle(matrix, _SUSPECT / 100, _SUSPECT / 100)
    width = max(m - n, 0) + 4
    while True:
        width = min(width, m)
        if width * m > _MAX_BASIS_ENTRIES:
            raise Undecided("too-large", f"a block of {m} equations has more dependences than can be separated")
        trial = np.random.default_rng(0).standard_normal((m, width))
        for _ in range(2):
            trial = np.linalg.qr(solve(np.vstack([np.zeros((n, width)), trial]))[n:])[0]
        _, values, turn = np.linalg.svd(np.linalg.qr(matrix.T @ trial, mode="r"))
        rank = int((values > _SUSPECT).sum())
        if rank or width == m:
            return trial @ turn[rank:].T
        width *= 4


def _refine(rows: Rows, a: Scaled, k: int, basis: Any, solve: Solver) -> tuple[NullVector, dict[int, arb]]:
    """Row k plus the combination of basis rows that best cancels it, and the components that do not cancel.

    This is iterative refinement: residuals are computed in balls and corrections in doubles, until those stop
    shrinking. The radius of each weight is then estimated by solving for the residual's errors with random signs.
    """
    unit = a.left[k]
    u = {k: arb(1)}
    largest, previous = 1.0, np.inf
    while True:
        sums = combine(u, rows)
        residual, error = np.zeros((2, a.shape[1]))
        residual[list(sums)] = [float(s) for s in sums.values()]
        step = -solve(residual * a.right * unit)
        size = float(np.abs(step).max())
        if size <= _FLOOR * largest or not size < previous / 10:
            break
        largest, previous = max(largest, size), size
        # Leaving out the noise keeps the vector sparse. What is real among it comes back in the next round.
        for place in np.flatnonzero(np.abs(step) > _NOISE * size).tolist():
            i = int(basis[place])
            u[i] = (u.get(i, 0) + arb(step[place] * a.left[i] / unit)).mid()
    error[list(sums)] = [float(s.rad()) for s in sums.values()]
    error *= a.right * unit
    radius = np.zeros(a.shape[0])
    radius[basis] = np.max([np.abs(solve(error * noise(len(error), draw))) for draw in range(3)], axis=0)
    radius[basis] = _SAFETY * (radius[basis] + size + _FLOOR * largest)
    tolerance = _SAFETY * error + np.bincount(a.column, np.abs(a.value) * radius[a.row], a.shape[1])
    balls = {i: arb(weight, radius[i] * a.left[i] / unit) for i, weight in u.items()}
    remainder = {j: arb(s, tolerance[j] / a.right[j] / unit) for j, s in sums.items()}
    return {i: w for i, w in balls.items() if 0 not in w}, {j: s for j, s in remainder.items() if 0 not in s}
