"""The whole structural analysis of a signature matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigmafix._math.structure.matching import inverse
from sigmafix._math.structure.offsets import canonical_offsets
from sigmafix._math.structure.signature import Signature, pattern


@dataclass(frozen=True)
class StructuralAnalysis:
    """The transversal, offsets and blocks of a signature matrix.

    `blocks` are the rows of the irreducible diagonal blocks of the system Jacobian, ordered by their first row.
    """

    transversal: list[int]
    c: list[int]
    d: list[int]
    blocks: list[list[int]]

    @property
    def dof(self) -> int:
        """The degrees of freedom, which is the value of the transversal."""
        return sum(self.d) - sum(self.c)

    @property
    def index(self) -> int:
        """The structural index: the largest c_i, and one more if some d_j is 0."""
        return max(self.c, default=0) + (1 if 0 in self.d else 0)

    @cached_property
    def block_of_column(self) -> list[int]:
        """The number of the block that solves for each unknown."""
        found = [0] * len(self.d)
        for number, rows in enumerate(self.blocks):
            for i in rows:
                found[self.transversal[i]] = number
        return found

    def columns(self, block: int) -> list[int]:
        """The unknowns that a block solves for."""
        return sorted(self.transversal[i] for i in self.blocks[block])


def analyse(sigma: Signature) -> StructuralAnalysis | None:
    """The structure of a signature matrix, or None if it has no transversal."""
    offsets = canonical_offsets(sigma)
    if offsets is None:
        return None
    transversal, c, d = offsets
    blocks: dict[int, list[int]] = {}
    if n := len(c):
        tight = np.flatnonzero(sigma.order == d[sigma.column] - c[sigma.row])
        needs = pattern(sigma.row[tight], inverse(transversal, n)[sigma.column[tight]], (n, n))
        for i, label in enumerate(connected_components(needs, connection="strong")[1].tolist()):
            blocks.setdefault(label, []).append(i)
    return StructuralAnalysis(transversal.tolist(), c.tolist(), d.tolist(), list(blocks.values()))
