"""The determinant of a small matrix, as an expression."""

from collections.abc import Mapping, Sequence
from functools import cache

from sigmafix._math.expr.build import mul, neg, total
from sigmafix._math.expr.graph import ONE, Expr

# Expansion by minors takes 2^n products.
MAX_SIZE = 6


def determinant(rows: Sequence[Mapping[int, Expr]], columns: Sequence[int]) -> Expr:
    """The determinant of these columns, by expansion in minors."""

    @cache
    def minor(left: tuple[int, ...]) -> Expr:
        if not left:
            return ONE
        row = rows[-len(left)]
        terms = ((k, mul(row[j], minor(left[:k] + left[k + 1 :]))) for k, j in enumerate(left) if j in row)
        return total(neg(term) if k % 2 else term for k, term in terms)

    return minor(tuple(columns))
