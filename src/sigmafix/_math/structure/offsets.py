"""A highest-value transversal and the canonical offsets."""

from typing import NamedTuple

import numpy as np

from sigmafix._math.structure.matching import maximum_matching, overdetermined
from sigmafix._math.structure.signature import Integers, Signature


class Offsets(NamedTuple):
    """A highest-value transversal, with the offsets c of the rows and d of the columns."""

    transversal: Integers  # the column of each row
    c: Integers
    d: Integers


def canonical_offsets(sigma: Signature) -> Offsets | None:
    """The smallest c, d >= 0 with d_j - c_i >= sigma_ij, and equality on a transversal. None if there is none.

    Every valid c is larger on the overdetermined rows of the entries with equality, so raising these by one
    ends at the smallest. By duality the matching found then is of highest value. That takes max(c) + 1
    matchings without weights, where an assignment solver can be quadratic on so many equal weights.
    """
    n = sigma.shape[0]
    if sigma.shape != (n, n):
        return None
    c = np.zeros(n, np.intp)
    while True:
        reach = sigma.order + c[sigma.row]
        d = np.zeros(n, np.intp)
        np.maximum.at(d, sigma.column, reach)
        tight = sigma.pattern(reach == d[sigma.column])
        match = maximum_matching(tight)
        if (match >= 0).all():
            return Offsets(match, c, d)
        if not c.any() and (maximum_matching(sigma.pattern()) < 0).any():
            return None
        c[overdetermined(tight, match).rows] += 1
