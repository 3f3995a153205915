"""The closed form of a null vector."""

from collections.abc import Mapping, Sequence
from functools import reduce

from sigmafix._math.algebra.rational import Field, OverBudget, Polynomial, Quotient
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr


def kernel_vector(rows: Sequence[Mapping[int, Expr]], size: int) -> list[Expr]:
    """The v with A v = 0, for `size` columns and one row fewer, without fractions or common factors.

    Its components are the maximal minors over their common divisor. So it is a null vector wherever the rows are
    independent, also if the elimination met a pivot that vanishes there. Raises `OverBudget`.
    """
    field = Field([entry for row in rows for entry in row.values()])
    elements = iter(field.elements)
    matrix = [{j: element for j, element in zip(row, elements) if element} for row in rows]
    if size == 2 and len(matrix[0]) == 2:
        vector = [matrix[0][1], -matrix[0][0]]
    else:
        from sympy.polys.matrices.sdm import sdm_irref

        # Columns with numbers alone go first: in a library model they are the aliases, and they cause no growth.
        load = [0] * size
        for row in rows:
            for j, entry in row.items():
                load[j] += 1 if entry.op == g.NUMBER else size
        place = {j: k for k, j in enumerate(sorted(range(size), key=load.__getitem__))}
        reduced, pivots, _ = sdm_irref(
            {i: {place[j]: a for j, a in row.items()} for i, row in enumerate(matrix) if row}
        )
        if len(pivots) != size - 1:
            raise OverBudget
        (free,) = set(range(size)) - set(pivots)
        found = {pivot: -reduced[k].get(free, field.constant(0)) for k, pivot in enumerate(pivots)}
        vector = [found.get(place[j], field.constant(1)) for j in range(size)]
    return _without_common_factor(field, vector)


def without_common_factor(vector: Sequence[Expr]) -> list[Expr]:
    """The vector scaled to have no fractions and no common factor. Raises `OverBudget`."""
    field = Field(vector)
    return _without_common_factor(field, field.elements)


def _without_common_factor(field: Field, vector: Sequence[Quotient]) -> list[Expr]:
    denominator = reduce(lambda a, b: field.times(a, b / a.gcd(b)), (element.denominator for element in vector))
    polynomials = _primitive([field.times(element.numerator, denominator / element.denominator) for element in vector])
    return [field.factored(part) for part in _primitive([field.with_pythagoras(part) for part in polynomials])]


def _primitive(parts: list[Polynomial]) -> list[Polynomial]:
    """The polynomials over their common divisor, with 1 as the smallest leading coefficient."""
    common = reduce(lambda a, b: a.gcd(b), parts)
    if common.is_zero():
        raise OverBudget
    parts = [part / common for part in parts]
    lead = min((part.leading_coefficient() for part in parts if not part.is_zero()), key=abs)
    return [part / lead for part in parts]
