"""The signature matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Signature:
    """The finite entries: unknown `column[k]` occurs in equation `row[k]` with the highest derivative `order[k]`."""

    shape: tuple[int, int]
    row: Integers
    column: Integers
    order: Integers

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[int, int]], columns: int) -> "Signature":
        """The matrix whose rows map columns to orders."""
        lengths = np.fromiter(map(len, rows), np.intp, len(rows))
        return cls(
            (len(rows), columns),
            np.repeat(np.arange(len(rows)), lengths),
            np.array([j for row in rows for j in row], np.intp),
            np.array([order for row in rows for order in row.values()], np.intp),
        )

    def pattern(self, keep: Mask | slice = slice(None)) -> csr_array:
        """The Boolean sparse matrix of the finite entries, or of those to `keep`."""
        return pattern(self.row[keep], self.column[keep], self.shape)


def pattern(rows: Integers, columns: Integers, shape: tuple[int, int]) -> csr_array:
    """The Boolean sparse matrix with entries at these places."""
    # The graph routines of SciPy before 1.15 take 32-bit indices only.
    return csr_array((np.ones(len(rows), bool), (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)
