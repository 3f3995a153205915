"""The edits of a model's initial conditions."""

from collections.abc import Sequence
from typing import NamedTuple

from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition
from sigmafix._analysis.limit.starts import StartPlan
from sigmafix._dae.edits import NewEquation
from sigmafix._dae.system import difference
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import VARIABLE, ZERO, Expr, is_constant
from sigmafix._math.expr.show import show_list
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._repair.rates import in_new_unknowns, missing


class ConditionEdits(NamedTuple):
    """The fields of `Edits` of these names, and the expressions whose derivatives have to stay in the model.

    `fixed` are the start values of new unknowns, by name.
    """

    initial_equations: dict[int, NewEquation | str]
    added_initial: list[NewEquation]
    fixed: dict[str, Expr]
    released: dict[str, str]
    needed: list[Expr]


def condition_edits(conversion: Conversion, initial: Initial, plan: StartPlan) -> ConditionEdits:
    """The conditions that go, those that come, and the initial equations that have to be put in the new unknowns."""
    system, steps = conversion.system, conversion.steps
    edits = ConditionEdits({}, [], {}, {}, [])
    given_up = _given_up(initial, is_repaired=bool(steps))
    given_up |= dict.fromkeys(plan.replaced, "it holds only before the hidden constraints act")
    for condition, why in given_up.items():
        if condition.origin:
            edits.initial_equations[condition.index] = f"sigmafix: left out {condition}, since {why}"
        elif condition.name:
            edits.released[condition.name] = why
    for condition in plan.added:
        if condition not in given_up:
            _add(condition, conversion, edits)
    if not steps:
        return edits
    staying = [*initial.kept, *(each.surplus for each in initial.redundancies if not each.is_released)]
    for condition in staying:
        if not condition.origin or not missing(system, condition.left, condition.right):
            continue
        left, right = _in_the_text(condition, conversion)
        if condition.origin.editable and not missing(system, left, right):
            edits.initial_equations[condition.index] = NewEquation(left, right, f"sigmafix: was {condition}")
        else:
            edits.needed.extend((condition.left, condition.right))
    return edits


def _add(condition: InitialCondition, conversion: Conversion, edits: ConditionEdits) -> None:
    """Add the condition to the edits: as the fixed start value of a new unknown, or else as an initial equation."""
    system = conversion.system
    left, right = _in_the_text(condition, conversion)
    is_new = left.op == VARIABLE and not left.order and system.column[left.name] >= len(system.dae.unknowns)
    if is_new and is_constant(right):
        edits.fixed[left.name] = right
    else:
        edits.added_initial.append(NewEquation(left, right, "sigmafix: this holds both before and after the start"))
        edits.needed.extend((left, right))


def _in_the_text(condition: InitialCondition, conversion: Conversion) -> Sequence[Expr]:
    """The sides without derivatives that the equations have lost, as far as those cancel."""
    system, samples = conversion.system, conversion.samples
    assert samples is not None
    sides = [condition.left, condition.right]
    if not missing(system, *sides):
        return sides
    sides = in_new_unknowns(system, conversion.steps, sides)
    slopes = gradient(difference(*sides), set(missing(system, *sides)))
    cancelled = [x for x, slope in slopes.items() if all(is_zero(point.value(slope)) for point in samples.points[:2])]
    return substitute_all(sides, dict.fromkeys(cancelled, ZERO))


def _given_up(initial: Initial, is_repaired: bool) -> dict[InitialCondition, str]:
    """The conditions that the written model leaves out, each with the reason."""
    reasons = dict.fromkeys(initial.released, "it was given up with --release")
    for redundancy in initial.redundancies:
        if is_repaired and redundancy.is_released:
            surplus = redundancy.surplus
            reasons[surplus] = f"{'it' if surplus.origin else surplus} follows from the equations"
            if basis := show_list([other.handle.replace(":", " ") for other in redundancy.others]):
                reasons[surplus] += f" and the initial conditions on {basis}"
    return reasons
