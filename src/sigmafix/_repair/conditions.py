"""The edits of a model's initial conditions."""

from collections.abc import Sequence
from typing import NamedTuple

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition
from sigmafix._dae.edits import NewEquation
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show_list
from sigmafix._repair.rates import in_new_unknowns, missing


class ConditionEdits(NamedTuple):
    """The fields of `Edits` of these names, and the expressions whose derivatives have to stay in the model."""

    initial_equations: dict[int, NewEquation | str]
    released: dict[str, str]
    needed: list[Expr]


def condition_edits(system: System, steps: Sequence[ConversionStep], initial: Initial) -> ConditionEdits:
    """The conditions that go, and the initial equations that have to be put in the new unknowns."""
    edits = ConditionEdits({}, {}, [])
    for condition, why in _given_up(initial, is_repaired=bool(steps)).items():
        if condition.origin:
            edits.initial_equations[condition.index] = f"sigmafix: left out {condition}, since {why}"
        else:
            edits.released[condition.name] = why
    if not steps:
        return edits
    staying = [*initial.kept, *(each.surplus for each in initial.redundancies if not each.is_released)]
    for condition in staying:
        if not condition.origin or not missing(system, condition.left, condition.right):
            continue
        left, right = in_new_unknowns(system, steps, (condition.left, condition.right))
        if condition.origin.editable and not missing(system, left, right):
            edits.initial_equations[condition.index] = NewEquation(left, right, f"sigmafix: was {condition}")
        else:
            edits.needed.extend((condition.left, condition.right))
    return edits


def _given_up(initial: Initial, is_repaired: bool) -> dict[InitialCondition, str]:
    reasons = dict.fromkeys(initial.released, "it was given up with --release")
    for redundancy in initial.redundancies:
        if is_repaired and redundancy.is_released:
            surplus = redundancy.surplus
            reasons[surplus] = f"{'it' if surplus.origin else surplus} follows from the equations"
            if basis := show_list([other.handle.replace(":", " ") for other in redundancy.others]):
                reasons[surplus] += f" and the initial conditions on {basis}"
    return reasons
