"""Give `sign` its events where a repair has put it into an algebraic loop.

With `L = 0`, an arc's `v = V*sign(i)` and `R*i = E - v` have no solution once V exceeds E. The model leaves that mode
at `i = 0`, but a solver steps past the instant before it locates it. A relation with events keeps its value meanwhile.
"""

from enum import Enum

from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import compare, select, sign
from sigmafix._math.expr.graph import MINUS_ONE, ONE, ZERO, Expr, postorder, variables
from sigmafix._math.expr.substitute import substitute_all


class Signs(Enum):
    """Why a row was written anew."""

    WITH_EVENTS = "the sign of {subjects} is now in an algebraic loop, which a solver follows only with events"


def with_sign_events(system: System, written: System) -> dict[int, Row]:
    """The `written` rows with the sign of an unknown of their own block in `system`, where the repair changed that."""
    structure = system.structure
    assert structure is not None
    found = {}
    for number, rows in enumerate(structure.blocks):
        if not any(system.rows[i].why for i in rows):
            continue
        own = {system.leaf(j, structure.d[j]) for j in structure.columns(number)}
        for i in filter(system.is_editable, rows):
            row = written.rows[i]
            signs = {node: x for node in postorder((row.left, row.right)) if (x := _argument_of_sign(node))}
            new = {node: _with_events(x) for node, x in signs.items() if not own.isdisjoint(variables(x))}
            if new:
                left, right = substitute_all((row.left, row.right), new)
                why = row.why or Reason(Signs.WITH_EVENTS, [signs[node] for node in new])
                found[i] = Row(left, right, row.slot, row.sources, why)
    return found


def _argument_of_sign(node: Expr) -> Expr | None:
    if node.op != g.IF or node.args[0].op != g.RELATION:
        return None
    argument = node.args[0].args[0]
    return argument if sign(argument) is node else None


def _with_events(x: Expr) -> Expr:
    below = select(compare("<", x, ZERO, events=True), MINUS_ONE, ZERO)
    return select(compare(">", x, ZERO, events=True), ONE, below)
