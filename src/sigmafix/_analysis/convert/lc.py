"""The linear combination method, as chapter 5 of the report has it.

The report is Tan, Nedialkov and Pryce, "Symbolic-Numeric Methods for Improving Structural Analysis of
Differential-Algebraic Equation Systems". `lc_steps` chooses u and l, and applies this to a block of a model.
"""

from collections.abc import Mapping

from sigmafix._math.expr.build import mul, total
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import Expr, variables


def lc_step(f: Mapping[int, Expr], c: Mapping[int, int], u: Mapping[int, Expr], l: int) -> dict[int, Expr]:
    """The residuals f after one LC step, given the nonzero components of a u with u'J = 0.

    If `lc_violations` finds none, the value of the signature matrix falls. It is an equivalence where u_l <> 0.
    """
    I = list(u)  # (5.3)
    theta = min(c[i] for i in I)  # (5.4)
    assert c[l] == theta  # (5.6)
    f_l = total(mul(u[i], time_derivative(f[i], c[i] - theta)) for i in I)  # (5.7)
    return {**f, l: f_l}


def lc_violations(c: Mapping[int, int], d: Mapping[str, int], u: Mapping[int, Expr]) -> list[Expr]:
    """The derivatives in u that break the LC condition (5.5): sigma(x_j, u) < d_j - theta for each x_j of `d`."""
    theta = min(c[i] for i in u)
    return [x for x in variables(*u.values()) if x.name in d and x.order >= d[x.name] - theta]
