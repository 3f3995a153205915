"""What a step takes for granted: coefficients that vanish, and a pivot that does not."""

from collections.abc import Sequence

from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.convert.step import Assumption, Condition
from sigmafix._analysis.singularity.blame import blame
from sigmafix._analysis.singularity.probes import has_modes
from sigmafix._math.algebra.bounds import Range, never_zero
from sigmafix._math.algebra.rational import Field, OverBudget, product
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sub
from sigmafix._math.expr.evaluate import is_nonzero, is_zero
from sigmafix._math.expr.graph import ONE, Expr, number, parameter
from sigmafix._math.expr.tape import Tape

# The kinds of pivot, best first.
_NEVER_ZERO, _CONSTANT, _VARIES, _ZERO_AT_START = range(4)


def assume(
    vanishing: Sequence[Expr], probes: Sequence[Probe], samples: Samples
) -> tuple[tuple[Assumption, ...], tuple[str, ...]]:
    """The simplest statements from which the expressions vanish, and the parameters to blame."""
    causes = list({cause: None for expression in vanishing for cause in _causes(expression, probes, samples)})
    time_invariant = [cause for cause in causes if samples.scheme.is_time_invariant(cause)]
    found = [Assumption(cause, True) for cause in time_invariant]
    blamed = blame(time_invariant, samples) if time_invariant else ()
    if varying := [cause for cause in causes if cause not in time_invariant]:
        tape = Tape(varying)
        perturbed = samples.perturbed.run(tape)
        pinned = blame(varying, samples) if not all(is_zero(perturbed[cause]) for cause in varying) else ()
        pinned = tuple(name for name in pinned if samples.scheme.system.dae.parameters[name].real)
        found += [Assumption(_pin(name, samples), True) for name in pinned]
        blamed = tuple(dict.fromkeys(blamed + pinned))
        if not _follows_in_any_case(tape, samples):
            found += [Assumption(cause, False) for cause in varying if not pinned or is_zero(perturbed[cause])]
    return tuple(found), blamed


def _pin(name: str, samples: Samples) -> Expr:
    return sub(parameter(name), samples.scheme.system.dae.parameters[name].value or number(0))


def _follows_in_any_case(tape: Tape, samples: Samples) -> bool:
    """Whether they vanish on every branch of the solution: linear equations without modes have only one."""
    system, subsystems = samples.scheme.system, list(samples.scheme.upstream(tape.variables))
    if has_modes(tape, samples.points[0]) or not all(subsystem.is_linear for subsystem in subsystems):
        return False
    return not any(
        system.dae.equations[k].origin.structural_conditions
        for subsystem in subsystems
        for k in system.sources(subsystem.rows)
    )


def _causes(expression: Expr, probes: Sequence[Probe], samples: Samples) -> list[Expr]:
    """The factor that is zero, or its coefficients in the parameters if these are. Nothing for an identity."""

    def vanishes(candidate: Expr) -> bool:
        tape = Tape((candidate,))
        return all(is_zero(probe.run(tape)[candidate]) for probe in probes)

    try:
        field = Field([expression])
        numerator = field.with_pythagoras(field.elements[0].numerator)
        if numerator.is_zero():
            return []
        factors = sorted((factor for factor, _ in field.factors(numerator)[1]), key=len)
        cause = next((factor for factor in factors if vanishes(field.expanded(factor))), numerator)
        coefficients = [field.expanded(coefficient) for _, coefficient in field.coefficients(cause)]
        if len(coefficients) > 1 and all(map(vanishes, coefficients)):
            return [found for each in coefficients for found in _causes(each, probes, samples)]
        found = field.expanded(cause)
    except OverBudget:
        found = expression
    tape = Tape((found,))
    return [] if not tape.piecewise and not _selects(tape) and is_zero(samples.off_manifold(tape)[found]) else [found]


def _selects(tape: Tape) -> bool:
    return any(node.op == g.IF for node in tape.nodes)


def condition_of(pivot: Expr, samples: Samples) -> list[Condition]:
    """The conditions for `pivot <> 0`, without its factors that are never zero."""
    if pivot.op == g.NUMBER:
        return []
    factors, stack = [], [pivot]
    while stack:
        node = stack.pop()
        if node.op in (g.MUL, g.NEG):
            stack += reversed(node.args)
        elif node.op == g.DIV or (node.op == g.POW and node.args[1].op == g.NUMBER and node.args[1].value > 0):
            stack.append(node.args[0])
        elif Tape((node,)).symbols and not never_zero(node, lambda _: None):
            factors.append(node)

    def present_value(leaf: Expr) -> Range | None:
        return (float(samples.parameters(leaf)),) * 2 if leaf.op == g.PARAMETER else None

    time_invariant = [factor for factor in dict.fromkeys(factors) if samples.scheme.is_time_invariant(factor)]
    varying = [factor for factor in dict.fromkeys(factors) if factor not in time_invariant]
    found = [Condition(product(time_invariant), True)]
    found += [Condition(factor, never_zero(factor, present_value)) for factor in varying]
    return [condition for condition in found if condition.expression is not ONE]


def unsuitability(pivot: Expr, samples: Samples) -> tuple[int, int]:
    """A rank that is least for the component of a null vector that is the best to divide by."""
    conditions = condition_of(pivot, samples)
    varying = [condition.expression for condition in conditions if not condition.time_invariant]
    if not all(is_nonzero(samples.start.value(expression)) for expression in varying):
        return _ZERO_AT_START, len(varying)
    if varying:
        return _VARIES, len(varying)
    return _CONSTANT if conditions else _NEVER_ZERO, 0 if pivot.op == g.NUMBER else 1
