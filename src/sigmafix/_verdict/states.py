"""One valid choice of the values that may be fixed at the start."""

from collections.abc import Mapping

from sigmafix._diagnose.samples import Samples
from sigmafix._expr.differentiate import time_derivative
from sigmafix._expr.graph import Expr, variables
from sigmafix._index.selection import selections
from sigmafix._scheme.point import Point
from sigmafix._verdict.initial import Initial, independent

# Each candidate too many costs a null vector. With more, the choice is told as combinations of the unknowns.
_MAX_SPARE_CANDIDATES = 300


def free_values(samples: Samples, first: Point) -> list[Expr]:
    """As many derivatives as there are degrees of freedom."""
    system, d = samples.scheme.system, samples.scheme.structure.d
    bound = {(j, d[j] + each.stage) for each in selections(samples, first) for j in each.columns}
    return [system.leaf(j, order) for j in range(len(d)) for order in range(d[j]) if (j, order) not in bound]


def valid_choice(samples: Samples, initial: Initial, definitions: Mapping[str, Expr]) -> list[Expr]:
    """In the user's own unknowns, and those that are fixed if they suffice. `definitions` explain the new unknowns."""
    dof = samples.scheme.structure.dof
    fixed = [condition.left for condition in initial.kept if condition.name]
    if len(fixed) == dof:
        return fixed
    free = free_values(samples, initial.point)
    if not any(leaf.value[0] in definitions for leaf in free):
        return free
    candidates = dict.fromkeys(fixed)
    for leaf in (queue := list(free)):
        name, order = leaf.value
        if name in definitions:
            queue += variables(time_derivative(definitions[name], order))
        else:
            candidates[leaf] = None
    if len(candidates) - dof <= _MAX_SPARE_CANDIDATES and len(chosen := independent(samples, list(candidates))) == dof:
        return chosen
    return free
