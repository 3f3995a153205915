"""Asserts that stop a simulation to which the repair does not apply."""

from fractions import Fraction

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.step import Assumption, Condition
from sigmafix._analysis.initialization.conditions import Redundancy
from sigmafix._dae.edits import AGAIN, Guard
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, compare, mul, neg, sub, total
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import ZERO, Expr, decimal, is_constant, number
from sigmafix._math.expr.show import show, show_zero

# Well above the rounding of doubles, and far below a coupling factor of 1 - 1e-9.
_ROUNDING = Fraction(1, 10**12)
# A solver keeps to its equations only within its tolerance.
_DRIFT = Fraction(1, 10**5)


def for_assumption(assumption: Assumption, point: Point) -> Guard:
    expression = assumption.expression
    terms = expression.args if expression.op == g.ADD else ()
    size = total(absolute(neg(term) if term.op == g.NEG else term) for term in terms)
    if assumption.time_invariant:
        bound = add(mul(number(_ROUNDING), size), _slack(expression, size, point))
    else:
        bound = add(mul(number(_DRIFT), size), number(_DRIFT**2))
    condition = compare("<=", absolute(expression), bound, events=is_constant(expression))
    return Guard(condition, f"sigmafix: this repair holds only for {show_zero(expression)}. {AGAIN}")


def _slack(expression: Expr, size: Expr, point: Point) -> Expr:
    """Room for rounding that the terms do not show, as in `m` with `m = 0.3 - 0.1 - 0.2`."""
    with high_precision(53):
        error = float(
            Point(point.scheme, ParameterValues(point.scheme.system.dae), point.guess).value(expression).rad()
        )
    return decimal(f"{100 * error:.0e}") if 100 * error > _ROUNDING * float(point.value(size)) else ZERO


def for_released(redundancy: Redundancy) -> Guard:
    left, right = redundancy.surplus.left, redundancy.surplus.right
    bound = add(mul(number(_DRIFT), add(absolute(left), absolute(right))), number(_DRIFT**2))
    message = f"sigmafix: the other initial conditions no longer give {redundancy.surplus}, which was released."
    return Guard(compare("<=", absolute(sub(left, right)), bound), message, initial=True)


def for_condition(condition: Condition, point: Point) -> Guard:
    """A solver steps over a zero, so a varying pivot has to keep the sign that it starts with."""
    expression = condition.expression
    value = point.value(expression)
    if is_constant(expression):
        return Guard(
            compare(">", absolute(expression), ZERO, events=True),
            f"sigmafix: this repair holds only for {show(expression)} <> 0. {AGAIN}",
        )
    sign = "<" if value < 0 else ">"
    message = f"sigmafix: this repair is equivalent to the original model only while {show(expression)} {sign} 0."
    return Guard(compare(sign, expression, ZERO), message)
