"""Factorisations from LAPACK and SuperLU, as functions that apply an inverse."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import block_array, eye_array
from scipy.sparse.linalg import splu

from sigmafix._math.linalg.scaled import Scaled, Vector

Solver = Callable[[Vector], Vector]

_EPSILON = float(np.finfo(float).eps)
# Singular values below this are rounding noise in a balanced matrix.
_NEGLIGIBLE = 1e-13
# The square root of the rounding unit: with less damping, noise in a null direction would be amplified.
_DAMPING = 1e-8
# About the smallest singular value of a large balanced matrix, which conditions the saddle matrix best (Björck).
_BALANCED_SHIFT = 1e-4
# A few steps of the power method only estimate a spectral radius, so it has to be well below 1.
_POWER_STEPS, _CONTRACTION = 3, 0.25


@lru_cache(maxsize=1)
def _noise() -> Vector:
    source = np.random.default_rng(0)
    return source.uniform(0.5, 1, 100_003) * source.choice([-1, 1], 100_003)


def noise(count: int, draw: int) -> Vector:
    """Fixed pseudo-random numbers of size near 1, so that each run decides alike."""
    return _noise().take(np.arange(count) + 7919 * draw, mode="wrap")


def robust_inverse(a: Scaled, margin: float) -> Solver | None:
    """The inverse, if the matrix stays regular under `margin` times its errors.

    The test is that LU^-1 (A + dA) - I contracts, for errors dA of random sign. Its spectral radius does not
    change with the scaling, and is 1 or more for a singular A however well the factorisation went.
    """
    n = a.shape[0]
    try:
        matrix = a.matrix()
        solve: Solver = np.linalg.inv(matrix).__matmul__ if isinstance(matrix, np.ndarray) else splu(matrix).solve
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    bound = margin * (a.error + _EPSILON * np.abs(a.value))
    with np.errstate(all="ignore"):
        for draw in range(2):
            moved = a.matrix(a.value + bound * noise(len(bound), draw))
            x = noise(n, draw + 2)
            for _ in range(_POWER_STEPS):
                x = x / (np.abs(x).max() or 1)
                x = solve(moved @ x) - x
            if not np.abs(x).max() < _CONTRACTION:
                return None
    return solve


def saddle(matrix: Any, upper: float, lower: float) -> Solver:
    """The inverse of [[upper I, A'], [A, -lower I]], which is as sparse as A where A'A is not."""
    m, n = matrix.shape
    return splu(block_array([[upper * eye_array(n), matrix.T], [matrix, -lower * eye_array(m)]], format="csc")).solve


def least_squares(matrix: Any, damping: float = _DAMPING) -> Solver:
    """The function from b to the shortest x that minimises |A x - b|, for any shape and rank."""
    if isinstance(matrix, np.ndarray):
        return np.linalg.pinv(matrix, _NEGLIGIBLE).__matmul__
    m, n = matrix.shape
    # Only the product of the two shifts damps. The larger goes where the null space of a full-rank matrix is.
    small = damping**2 / _BALANCED_SHIFT
    solve = saddle(matrix, *((_BALANCED_SHIFT, small) if m <= n else (small, _BALANCED_SHIFT)))
    return lambda b: solve(np.concatenate([np.zeros(n), b]))[:n]
