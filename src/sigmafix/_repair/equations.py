"""The edits of a model's equations, each with a comment that says what it replaces and why."""

from sigmafix._dae.edits import NewEquation
from sigmafix._dae.model import ScalarEquation
from sigmafix._dae.system import System
from sigmafix._util.wording import shortened

# With more changes the comments cite the line alone, so that the output stays near the size of the input.
_MAX_QUOTED = 200
_QUOTE_WIDTH = 300


def replaced_equations(system: System) -> dict[int, NewEquation | str]:
    """What stands in the place of each changed equation of the DAE."""
    rows = {row.slot: row for row in system.rows if row.slot is not None}
    changed = [slot for slot in range(len(system.dae.equations)) if slot not in rows or rows[slot].why]

    def was(equation: ScalarEquation) -> str:
        if len(changed) > _MAX_QUOTED:
            return f"line {equation.origin.line}"
        return f"line {equation.origin.line}, {shortened(equation.origin.text, _QUOTE_WIDTH)}"

    edits: dict[int, NewEquation | str] = {}
    for slot in changed:
        old = was(system.dae.equations[slot])
        if slot not in rows:
            edits[slot] = f"sigmafix: left out {old}\nIt follows from the other equations."
        else:
            why = "" if len(changed) > _MAX_QUOTED else f"\nWhy: {rows[slot].why}."
            edits[slot] = NewEquation(rows[slot].left, rows[slot].right, f"sigmafix: replaces {old}{why}")
    return edits


def added_equations(system: System) -> list[NewEquation]:
    """The equations that stand in the place of none."""
    return [NewEquation(row.left, row.right, f"sigmafix: {row.why}") for row in system.rows if row.slot is None]
