"""The expression substitution method, as chapter 6 of the report has it (see `lc`).

`es_steps` chooses u, l and C, and applies this to a block of a model.
"""

from collections.abc import Container, Mapping
from typing import NamedTuple

from sigmafix._math.expr.build import mul, neg, total
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import Expr, variable, variables
from sigmafix._math.expr.substitute import substitute_all

Sides = tuple[Expr, Expr]
# For each j in L but the pivots l, the u_j/u_l. One null vector gives one l; several share the new unknowns.
Ratios = Mapping[str, Mapping[str, Expr]]


class Substitution(NamedTuple):
    """What each new unknown y_j stands for, and the equations of I with the y_j in them."""

    definitions: dict[str, Expr]
    equations: dict[int, Sides]


def es_step(
    f: Mapping[int, Sides], c: Mapping[int, int], d: Mapping[str, int], ratios: Ratios, C: int, y: Mapping[str, str]
) -> Substitution:
    """The substitution of one ES step, for a u with J u = 0. `f` has the rows I (6.3), and `y` the new names.

    If C is at most each d_j (6.8) and `es_violations` finds none, the value of the signature matrix falls. It is an
    equivalence where u_l <> 0. The report's y_l only copies a derivative of x_l, and is left out as it allows.
    """
    shares = {j: [mul(ratio, variable(l, d[l] - C)) for l, ratio in ratios[j].items()] for j in ratios}
    definitions = {y[j]: total([variable(j, d[j] - C), *map(neg, shares[j])]) for j in ratios}  # (6.9)
    equations = {}
    for i, sides in f.items():
        present = [x for x in variables(*sides) if x.name in ratios and x.order == d[x.name] - c[i]]
        terms = {x: [variable(y[x.name]), *shares[x.name]] for x in present}  # (6.10)
        new = {x: total(time_derivative(term, C - c[i]) for term in terms[x]) for x in present}
        left, right = substitute_all(sides, new, in_conditions=False)
        equations[i] = left, right
    return Substitution(definitions, equations)


def es_violations(d: Mapping[str, int], u: Mapping[str, Expr], C: int, strict: Container[str] = ()) -> list[Expr]:
    """The derivatives in u that break (6.7): sigma(x_j, u) < d_j - C for j in L and in `strict`, else <= d_j - C."""
    found = []
    for x in variables(*u.values()):
        highest_allowed = d[x.name] - C - (1 if x.name in u or x.name in strict else 0)
        if x.order > highest_allowed:
            found.append(x)
    return found
