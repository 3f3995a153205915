"""Placeholders for functions that have no body."""

import random
import re
from fractions import Fraction
from functools import lru_cache

from sigmafix._math.expr.build import add, function, mul, power, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import ONE, ZERO, Expr, number, variable


@lru_cache(maxsize=4096)
def placeholder_function(name: str, arity: int, partials: tuple[int, ...]) -> tuple[tuple[Expr, ...], Expr]:
    """Formal arguments, and a function of them that satisfies no special relation, or its partial derivative.

    It is smooth, rises in each argument and grows linearly, so Newton's method can invert it at any magnitude.
    """
    if partials:
        formals, body = placeholder_function(name, arity, partials[:-1])
        by = formals[partials[-1]]
        return formals, gradient(body, (by,)).get(by, ZERO)
    source = random.Random(re.sub(r"\W", "_", name))  # alike after the exporter has made the name legal
    formals = tuple(variable(f"argument {k}") for k in range(arity))

    def draw() -> Expr:
        return number(Fraction(source.randrange(500_000, 1_000_000), 1_000_000))

    def affine() -> Expr:
        return total([draw(), *(mul(draw(), x) for x in formals)])

    bends = [function("sqrt", add(ONE, power(affine(), number(2)))) for _ in range(2)]
    return formals, add(affine(), mul(number(Fraction(1, 8)), total(bends)))
