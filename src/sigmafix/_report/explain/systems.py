"""The systems that a conversion went through, and what is known of each."""

from itertools import count
from typing import NamedTuple

from sigmafix._analysis.decision import Decision
from sigmafix._dae.system import System


class Tested(NamedTuple):
    """A system with the outcome of its test.

    `dependent` are rows of the blocks that were found singular. `regular` is None where the test did not end.
    """

    system: System
    dependent: frozenset[int]
    regular: bool | None


def systems_of(decision: Decision) -> list[Tested]:
    """The model as given, and the result of each sweep. None at all if a part of the model could not be read."""
    if any(diagnostic.blocking for diagnostic in decision.original.dae.diagnostics):
        return []
    conversion = decision.conversion
    found = []
    for sweep in conversion.sweeps:
        rows = [i for each in (*sweep.steps, *sweep.causes) for i in each.rows]
        found.append(Tested(sweep.before, frozenset(rows).union(*(each.rows for each in sweep.stuck)), False))
    stuck = frozenset(i for each in conversion.stuck for i in each.rows)
    regular = False if stuck or conversion.system.structure is None else conversion.is_regular or None
    return [*found, Tested(conversion.system, stuck, regular)]


def equation_names(system: System) -> list[str]:
    """The name of each row: f1, f2, ... by the place in the model, and g1, g2, ... for added equations."""
    added = count(1)
    return [f"g{next(added)}" if row.slot is None else f"f{row.slot + 1}" for row in system.rows]


def line_of(system: System, slot: int | None) -> int | None:
    """The line of the model's equation in this slot. None for an added one."""
    return None if slot is None else system.dae.equations[slot].origin.line
