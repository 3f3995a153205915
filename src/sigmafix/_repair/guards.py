"""Asserts that stop a simulation to which the repair does not apply."""

import sys
from dataclasses import replace
from fractions import Fraction

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.step import Assumption, Condition
from sigmafix._analysis.decision import Decision
from sigmafix._analysis.initialization.conditions import Initial, Redundancy
from sigmafix._dae.edits import AGAIN, Guard, for_structural_condition
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, compare, mul, neg, sub, total
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import ZERO, Expr, decimal, is_constant, number
from sigmafix._math.expr.show import show, show_zero
from sigmafix._repair.rates import in_new_unknowns, missing

# Well above the rounding of doubles, and far below a coupling factor of 1 - 1e-9.
_ROUNDING = Fraction(1, 10**12)
# A solver keeps to its equations only within its tolerance.
_DRIFT = Fraction(1, 10**5)
# An assert allows this many times the rounding error that was computed for its expression.
_SAFETY = 100


def guards_of(decision: Decision, initial: Initial) -> list[Guard]:
    """The asserts of a repair: on its assumptions, its conditions, and the initial conditions that it released."""
    system, steps, point = decision.conversion.system, decision.conversion.steps, initial.point
    if not steps:
        return []
    guards = [_for_assumption(each, point) for each in dict.fromkeys(a for s in steps for a in s.assumptions)]
    guards += [_for_condition(each, point) for each in dict.fromkeys(c for s in steps for c in s.conditions)]
    guards += [
        _for_released(each) for each in initial.redundancies if each.is_released and _is_adjustable(each, system)
    ]
    guards += map(for_structural_condition, _structural_conditions(decision))
    dummies = [step for step in steps if step.method == "dummy-derivatives"]
    return [replace(each, condition=in_new_unknowns(system, dummies, [each.condition])[0]) for each in guards]


def _structural_conditions(decision: Decision) -> list[Expr]:
    """The conditions on parameters that the repair rests on.

    They are those of the arrays, of the equations that a step read, and of those that make a variable in them constant.
    """
    dae, sweeps, samples = decision.original.dae, decision.conversion.sweeps, decision.conversion.samples
    assert samples is not None
    found = list(dae.structural_conditions)
    if any(equation.origin.structural_conditions for equation in dae.equations):
        scheme = samples.scheme
        read = {k for sweep in sweeps for step in sweep.steps for k in sweep.before.sources(step.rows)}
        leaves = (x for k in sorted(read) for x in decision.original.rows[k].leaves)
        constant = [g.variable(x.name) for x in leaves if scheme.is_time_invariant(x)]
        read.update(k for subsystem in scheme.upstream(constant) for k in scheme.system.sources(subsystem.rows))
        found += [each for k in sorted(read) for each in dae.equations[k].origin.structural_conditions]
    return list(dict.fromkeys(found))


def _is_adjustable(redundancy: Redundancy, system: System) -> bool:
    """Whether the user can make the conditions contradict each other in the written model, too."""
    surplus = redundancy.surplus
    sides = [side for each in (surplus, *redundancy.others) for side in (each.left, each.right)]
    adjustable = any(n.op == g.PARAMETER and not system.dae.parameters[n.name].constant for n in g.postorder(sides))
    return adjustable and not missing(system, surplus.left, surplus.right)


def _for_assumption(assumption: Assumption, point: Point) -> Guard:
    """The assert that an assumption holds, up to rounding or to the solver's drift."""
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
    with high_precision(sys.float_info.mant_dig):
        in_doubles = Point(point.scheme, ParameterValues(point.scheme.system.dae), point.guess)
        room = _SAFETY * float(in_doubles.value(expression).rad())
    return decimal(f"{room:.0e}") if room > _ROUNDING * float(point.value(size)) else ZERO


def _for_released(redundancy: Redundancy) -> Guard:
    """The assert that a released condition still follows from the others."""
    left, right = redundancy.surplus.left, redundancy.surplus.right
    bound = add(mul(number(_DRIFT), add(absolute(left), absolute(right))), number(_DRIFT**2))
    message = f"sigmafix: the other initial conditions no longer give {redundancy.surplus}, which was released."
    return Guard(compare("<=", absolute(sub(left, right)), bound), message, initial=True)


def _for_condition(condition: Condition, point: Point) -> Guard:
    """The assert of a condition of equivalence.

    A solver steps over a zero, so a varying pivot has to keep the sign that it starts with.
    """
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
