"""Give `sign` its events where a repair has put it into an algebraic loop.

With `L = 0`, an arc's `v = V*sign(i)` and `R*i = E - v` have no solution once V exceeds E. The model leaves that mode
at `i = 0`, but a solver steps past the instant before it locates it. A relation with events keeps its value meanwhile.
"""

from collections.abc import Iterator
from enum import Enum

from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import compare, select, sign
from sigmafix._math.expr.graph import MINUS_ONE, ONE, ZERO, Expr, postorder, variables
from sigmafix._math.expr.substitute import substitute_all


class Respelling(Enum):
    """Why a row was written in other words."""

    SIGN = "the sign of {subjects} is now in an algebraic loop, which a solver follows only with events"
    ZERO_FACTOR = "{subjects} is zero, and that term would tie what no flow leaves open into an algebraic loop"
    SEMI_LINEAR = "the compiler fails on this algebraic loop unless semiLinear is spelled out"


def with_sign_events(original: System, repaired: System, written: System) -> dict[int, Row]:
    """The `written` rows in which a sign is in a loop of the `repaired` system, and was in none of the `original`."""
    if repaired is original:
        return {}
    before = {node for _, signs in _signs_in_loops(original) for node in signs}
    found = {}
    for i, signs in _signs_in_loops(repaired):
        if not repaired.is_editable(i):
            continue
        if new := {node: _with_events(x) for node, x in signs.items() if node not in before}:
            row = written.rows[i]
            left, right = substitute_all((row.left, row.right), new)
            why = row.why or Reason(Respelling.SIGN, [signs[node] for node in new])
            found[i] = Row(left, right, row.slot, row.sources, why)
    return found


def _signs_in_loops(system: System) -> Iterator[tuple[int, dict[Expr, Expr]]]:
    """The rows with the sign of an unknown of their own block, each with those signs and their arguments."""
    structure = system.structure
    if structure is None or not any(each.operator == ">" and not each.triggers_events for each in system.relations):
        return
    for number, rows in enumerate(structure.blocks):
        own = {system.leaf(j, structure.d[j]) for j in structure.columns(number)}
        for i in rows:
            arguments = {
                node: _argument_of_sign(node) for node in postorder((system.rows[i].left, system.rows[i].right))
            }
            if signs := {node: x for node, x in arguments.items() if x and not own.isdisjoint(variables(x))}:
                yield i, signs


def _argument_of_sign(node: Expr) -> Expr | None:
    if node.op != g.IF or node.args[0].op != g.RELATION:
        return None
    argument = node.args[0].args[0]
    return argument if sign(argument) is node else None


def _with_events(x: Expr) -> Expr:
    below = select(compare("<", x, ZERO, events=True), MINUS_ONE, ZERO)
    return select(compare(">", x, ZERO, events=True), ONE, below)
