"""Matchings of a sparse pattern, and the parts of Dulmage and Mendelsohn."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from sigmafix._math.structure.signature import Integers, pattern


class Submatrix(NamedTuple):
    """Some rows and columns of a matrix."""

    rows: Integers
    columns: Integers


def maximum_matching(matrix: csr_array) -> Integers:
    """The column of each row in a maximum matching, or -1.

    This is Dinic's flow algorithm. SciPy's `maximum_bipartite_matching` revisits dead ends in its depth-first
    search, and so takes exponential time on some patterns.
    """
    m, n = matrix.shape
    match = np.full(m, -1, np.intp)
    if not matrix.nnz:
        return match
    rows, columns = matrix.nonzero()
    source, sink = m + n, m + n + 1
    tails = np.concatenate([np.full(m, source), rows, m + np.arange(n)])
    heads = np.concatenate([np.arange(m), m + columns, np.full(n, sink)])
    network = pattern(tails, heads, (sink + 1, sink + 1)).astype(np.int32)
    flow = maximum_flow(network, source, sink, method="dinic").flow.tocoo()
    used = (flow.data > 0) & (flow.row < m)
    match[flow.row[used]] = flow.col[used] - m
    return match


def inverse(match: Integers, size: int) -> Integers:
    """The row of each column in a matching, or -1."""
    other = np.full(size, -1, np.intp)
    matched = np.flatnonzero(match >= 0)
    other[match[matched]] = matched
    return other


def overdetermined(matrix: csr_array, match: Integers) -> Submatrix:
    """The rows that some maximum matching leaves out, and the columns that they compete for."""
    m, n = matrix.shape
    rows, columns = matrix.nonzero()
    rival = inverse(match, n)[columns]
    unmatched = np.flatnonzero(match < 0)
    tails = np.concatenate([rows[rival >= 0], np.full(len(unmatched), m)])
    heads = np.concatenate([rival[rival >= 0], unmatched])
    reached = np.sort(breadth_first_order(pattern(tails, heads, (m + 1, m + 1)), m, return_predecessors=False)[1:])
    return Submatrix(reached.astype(np.intp), np.sort(match[reached][match[reached] >= 0]))


def underdetermined(matrix: csr_array, match: Integers) -> Submatrix:
    """The columns that some maximum matching leaves out, and the rows that they share."""
    columns, rows = overdetermined(csr_array(matrix.T), inverse(match, matrix.shape[1]))
    return Submatrix(rows, columns)
