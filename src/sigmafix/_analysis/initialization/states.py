"""One valid choice of the values that may be fixed at the start."""

from collections.abc import Mapping

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.index.selection import free_values
from sigmafix._analysis.initialization.conditions import Initial, independent
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import Expr, variables

# Each candidate too many costs a null vector. With more, the choice is told as combinations of the unknowns.
_MAX_SPARE_CANDIDATES = 300


def valid_choice(samples: Samples, initial: Initial, definitions: Mapping[str, Expr]) -> list[Expr]:
    """Values that can be fixed, in the user's own unknowns: those that are fixed, if they suffice.

    `definitions` explain the new unknowns.
    """
    dof = samples.scheme.structure.dof
    fixed = [condition.left for condition in initial.kept if condition.name]
    if len(fixed) == dof:
        return fixed
    free = free_values(samples, initial.point)
    if not any(leaf.name in definitions for leaf in free):
        return free
    candidates = dict.fromkeys(fixed)
    for leaf in (queue := list(free)):
        name, order = leaf.name, leaf.order
        if name in definitions:
            queue += variables(time_derivative(definitions[name], order))
        else:
            candidates[leaf] = None
    if len(candidates) - dof <= _MAX_SPARE_CANDIDATES and len(chosen := independent(samples, list(candidates))) == dof:
        return chosen
    return free
