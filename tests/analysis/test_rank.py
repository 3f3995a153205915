import random
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_mat

from sigmafix._math.expr.evaluate import ball, high_precision
from sigmafix._math.linalg.null_space import combine, is_regular, left_null_vectors

TINY = Fraction(1, 10**30)


@pytest.fixture(autouse=True)
def _precision():
    with high_precision():
        yield


def balls(matrix):
    return [{j: ball(a) for j, a in enumerate(row) if a} for row in matrix]


@pytest.mark.parametrize(
    ("matrix", "regular"),
    [
        ([[1, 1], [1, 1]], False),
        ([[1, 1], [1, 1 + TINY]], True),
        ([[TINY, 0], [1, 1 / TINY]], True),
        ([[3, 1], [1, 0.3333333333333333]], False),
        ([[3, 1], [1, 0.333333333333333]], False),
        ([[3, 1], [1, Fraction("0.3333333333")]], True),
        ([[1, 1, 0], [1, 1 + TINY, TINY], [2, 2 + TINY, TINY]], False),
    ],
)
def test_only_a_rounded_number_is_given_the_benefit_of_the_doubt(matrix, regular):
    assert is_regular(balls(matrix)) is regular


@pytest.mark.parametrize("seed", range(40))
def test_the_nullity_is_the_exact_one_in_any_units(seed):
    rng = random.Random(seed)
    m, n = rng.randint(2, 30), rng.randint(2, 30)
    rows = [[rng.choice([0, 0, 0, 0, 1, -1, 3]) for _ in range(n)] for _ in range(m)]
    for _ in range(rng.randint(0, 3)):
        a, b, c = (rng.randrange(m) for _ in range(3))
        rows[a] = [2 * x - y for x, y in zip(rows[b], rows[c])]
    rank = fmpq_mat([[fmpq(a) for a in row] for row in rows]).rank()
    left, right = ([Fraction(10) ** rng.choice([-12, 0, 12]) for _ in range(size)] for size in (m, n))
    matrix = balls([[left[i] * a * right[j] for j, a in enumerate(row)] for i, row in enumerate(rows)])
    vectors = list(left_null_vectors(matrix))
    assert len(vectors) == m - rank
    for u in vectors:
        assert all(0 in component for component in combine(u, matrix).values())
        assert fmpq_mat([[fmpq(a) for a in rows[i]] for i in u]).rank() == len(u) - 1


@pytest.mark.parametrize(("leak", "nullity"), [(0, 1), (TINY, 0)])
def test_a_large_sparse_ring(leak, nullity):
    n = 700
    matrix = [{i: ball(2 + leak * (i == 5)), (i - 1) % n: ball(-1), (i + 1) % n: ball(-1)} for i in range(n)]
    assert [len(u) for u in left_null_vectors(matrix)] == [n] * nullity
