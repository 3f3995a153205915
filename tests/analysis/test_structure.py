from itertools import permutations, product

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmafix._math.structure.analyse import analyse
from sigmafix._math.structure.matching import maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import Signature


def matrices(rows, columns):
    row = st.lists(st.sampled_from([None, None, 0, 0, 1, 2]), min_size=columns, max_size=columns)
    return st.lists(row, min_size=rows, max_size=rows)


def signature(matrix):
    return Signature.from_rows([{j: s for j, s in enumerate(row) if s is not None} for row in matrix], len(matrix[0]))


def transversals(matrix):
    return [p for p in permutations(range(len(matrix))) if all(row[j] is not None for row, j in zip(matrix, p))]


@settings(max_examples=150)
@given(st.integers(1, 4).flatmap(lambda n: matrices(n, n)))
def test_value_and_offsets_agree_with_brute_force(matrix):
    found, n = analyse(signature(matrix)), len(matrix)
    values = [sum(row[j] for row, j in zip(matrix, p)) for p in transversals(matrix)]
    if not values:
        assert found is None
        return
    assert found.dof == max(values) == sum(row[j] for row, j in zip(matrix, found.transversal))
    sigma = np.array(matrix, float)
    c = np.array(list(product(range(2 * n), repeat=n)))
    d = np.nanmax(sigma + c[:, :, None], axis=1)
    valid = d.sum(axis=1) - c.sum(axis=1) == max(values)
    assert found.c == c[valid].min(axis=0).tolist()
    assert found.d == d[valid].min(axis=0).tolist()


@settings(max_examples=100)
@given(st.integers(2, 5).flatmap(lambda n: matrices(n, n)))
def test_a_block_holds_the_rows_that_highest_value_transversals_exchange(matrix):
    found = analyse(signature(matrix))
    best = [p for p in transversals(matrix) if sum(row[j] for row, j in zip(matrix, p)) == found.dof]
    groups = [{i} for i in range(len(matrix))] if best else []
    for p, q in product(best, best):
        for i, j in enumerate(p):
            joined = [group for group in groups if group & {i, q.index(j)}]
            groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    assert sorted(map(sorted, groups)) == (sorted(found.blocks) if found else [])


@settings(max_examples=100)
@given(st.tuples(st.integers(1, 5), st.integers(1, 5)).flatmap(lambda shape: matrices(*shape)))
def test_a_row_is_overdetermined_if_the_matching_does_as_well_without_it(matrix):
    def rank(rows):
        return np.linalg.matrix_rank(rows) if rows.size else 0

    values = np.where(np.isnan(np.array(matrix, float)), 0, np.random.default_rng(0).normal(size=np.shape(matrix)))
    pattern = signature(matrix).pattern()
    match = maximum_matching(pattern)
    assert (match >= 0).sum() == rank(values)
    for axis, part in enumerate([overdetermined(pattern, match).rows, underdetermined(pattern, match).columns]):
        spare = [k for k in range(values.shape[axis]) if rank(np.delete(values, k, axis)) == rank(values)]
        assert part.tolist() == spare


def test_a_matching_is_found_beside_layers_of_dead_ends():
    """A search that forgets them tries 2^100 paths."""
    rows = []
    for first in range(0, 300, 3):
        following = {first + 4: 0, first + 5: 0} if first < 297 else {}
        rows += [{first: 0, first + 3: 0}, {first + 1: 0} | following, {first + 2: 0} | following]
    rows.append({0: 0, 1: 0, 2: 0})
    assert sorted(maximum_matching(Signature.from_rows(rows, 301).pattern())) == list(range(301))
