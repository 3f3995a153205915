"""Small square matrices, in FLINT's ball arithmetic. NumPy's overhead would be ten times their work."""

from collections.abc import Sequence

from flint import arb, arb_mat

from sigmafix._math.linalg.scaled import Rows

# The work is cubic, at about 0.1 microseconds an operation.
SMALL = 16


def _matrix(rows: Rows) -> arb_mat:
    n = len(rows)
    return arb_mat(n, n, [row.get(j, 0) for row in rows for j in range(n)])


def solve_small(rows: Rows, right: Sequence[arb]) -> list[arb] | None:
    """The x with A x = right. None unless the matrix is regular within its error bounds."""
    solution = _matrix(rows).solve(arb_mat(len(right), 1, right), nonstop=True).entries()
    return solution if all(x.is_finite() for x in solution) else None


def sensitivity(rows: Rows) -> tuple[float, float] | None:
    """The relative change of the determinant for a relative change of the entries, and within their error bounds.

    Neither depends on units. None unless the matrix is regular within its error bounds.
    """
    inverse = _matrix(rows).inv(nonstop=True)
    if not inverse[0, 0].is_finite():
        return None
    pairs = [(abs(inverse[j, i].mid()), a) for i, row in enumerate(rows) for j, a in row.items()]
    return sum(float(x * abs(a.mid())) for x, a in pairs), sum(float(x * a.rad()) for x, a in pairs)
