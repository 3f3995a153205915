"""The two block triangular forms, in an order in which the blocks can be solved.

Coarse blocks are irreducible in the pattern of the signature matrix, and fine blocks in that of the system Jacobian
(Pryce, Nedialkov and Tan's DAESA). Each coarse block is a run of fine ones.
"""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigmafix._math.structure.analyse import StructuralAnalysis
from sigmafix._math.structure.matching import Submatrix, maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import Integers, Signature, pattern


class Placed(NamedTuple):
    """A fine block, and the place of its coarse block, from 0."""

    rows: list[int]
    columns: list[int]
    coarse: int


def solution_order(sigma: Signature, structure: StructuralAnalysis) -> list[Placed]:
    """The fine blocks in an order in which they can be solved."""
    if not (n := len(structure.blocks)):
        return []
    of_column = np.array(structure.block_of_column)
    user, used = of_column[structure.transversal][sigma.row], of_column[sigma.column]
    tight = sigma.order == np.array(structure.d)[sigma.column] - np.array(structure.c)[sigma.row]
    count, labels = connected_components(pattern(user, used, (n, n)), connection="strong")
    # Renumbered by first row, so that independent blocks keep the order of the text.
    labels = np.argsort(np.argsort(np.unique(labels, return_index=True)[1]))[labels]
    coarse = _ranks(labels[user], labels[used], count)[labels]
    inside = tight & (labels[user] == labels[used])
    order = np.lexsort((_ranks(user[inside], used[inside], n), coarse))
    return [Placed(structure.blocks[k], structure.columns(k), int(coarse[k])) for k in order.tolist()]


def _ranks(user: Integers, used: Integers, n: int) -> Integers:
    """The place of each node in a topological order that takes the lowest free node first."""
    users = pattern(used[user != used], user[user != used], (n, n))
    waiting = np.bincount(users.indices, minlength=n).tolist()
    bounds, targets = users.indptr.tolist(), users.indices.tolist()
    ready = [k for k in range(n) if not waiting[k]]
    order = []
    while ready:
        order.append(k := heapq.heappop(ready))
        for target in targets[bounds[k] : bounds[k + 1]]:
            waiting[target] -= 1
            if not waiting[target]:
                heapq.heappush(ready, target)
    return np.argsort(order)


class Parts(NamedTuple):
    """The parts of Dulmage and Mendelsohn. `match` has the column of each row in a maximum matching, or -1."""

    over: Submatrix
    under: Submatrix
    match: Integers


def unbalanced_parts(sigma: Signature) -> Parts:
    """The overdetermined and the underdetermined part of a signature matrix."""
    matrix = sigma.pattern()
    match = maximum_matching(matrix)
    return Parts(overdetermined(matrix, match), underdetermined(matrix, match), match)
