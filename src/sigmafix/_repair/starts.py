"""Help for a solver that iterates on all unknowns at once, in the equations that have no value at the start values."""

import math
from collections.abc import Collection, Mapping

from flint import arb

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.initialization.conditions import Initial
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Values, run
from sigmafix._math.expr.graph import Expr, postorder, variables
from sigmafix._math.expr.substitute import substitute_all

_PARTIAL = frozenset({g.DIV, g.POW, g.FUNCTION})
# A guess needs no more, and a value that the user typed then reads as it was typed.
_DIGITS = 12
# Beside unknowns of size 1, an iteration in doubles leaves so small a one with four digits at best.
_TINY = 1e-12


def _nodes(system: System) -> list[Expr]:
    return postorder([side for row in system.rows for side in (row.left, row.right)])


def failing_operations(system: System, point: Point) -> list[Expr]:
    """The operations that have no value at the start values, though their operands have."""
    suspects = [node for node in _nodes(system) if node.op in _PARTIAL]
    nodes = postorder(suspects)
    values: Values = {}
    for node in nodes:
        if node.op == g.VARIABLE:
            start = None if node.order else system.unknowns[system.column[node.name]].start
            values[node] = arb(point.parameters.number(start) or 0)
        elif node.op == g.PARAMETER:
            values[node] = point.parameters(node)
        elif node.op in g.VARYING:
            values[node] = point.value(node)
    run([node for node in nodes if node not in values], values)
    return [x for x in suspects if not values[x].is_finite() and all(values[arg].is_finite() for arg in x.args)]


def guesses(system: System, initial: Initial, failing: Collection[Expr]) -> dict[tuple[str, int], float]:
    """The start values to write for the user's variables."""
    return _for_failing(system, initial, failing) | (_roots(system, initial) if initial.writes_roots else {})


def _rounded(values: Mapping[Expr, float]) -> dict[tuple[str, int], float]:
    return {(leaf.name, 0): float(f"{value:.{_DIGITS}g}") for leaf, value in values.items() if math.isfinite(value)}


def _roots(system: System, initial: Initial) -> dict[tuple[str, int], float]:
    """The initial point in the unknowns of nonlinear equations, where it is not their start value."""
    point, scheme = initial.point, initial.point.scheme
    own = [g.variable(x.name) for x in system.dae.unknowns if not x.fixed]
    iterated = [x for x in own if x not in initial.roots and (found := scheme.subsystem(x)) and not found.is_linear]
    point.require(iterated)
    values = {x: 0.0 if 0 in point.known(x) else float(point.known(x)) for x in iterated if not point.failure((x,))}
    values |= {x: initial.roots[x] for x in own if x in initial.roots}
    values = {x: value for x, value in values.items() if value != point.guessed(x, point.guess)[0]}
    return _rounded(values | {leaf: value for leaf, value in initial.roots.items() if leaf.op == g.PARAMETER})


def _for_failing(system: System, initial: Initial, failing: Collection[Expr]) -> dict[tuple[str, int], float]:
    """Consistent start values for the variables at fault, where they have none.

    They leave the solution as it is: no derivative of these variables is needed, so none can be a state.
    """
    if not failing:
        return {}
    structure, point = system.structure, initial.point
    assert structure is not None

    def is_unset(j: int) -> bool:
        x = system.unknowns[j]
        return (
            j < len(system.dae.unknowns) and x.start is None and not (x.fixed or structure.d[j] or x.state_select > 0)
        )

    blamed = variables(*(node.args[1] if node.op == g.DIV else node.args[0] for node in failing))
    blamed += _constant_factors(system, point)
    # Where a compiler has to fix start values itself, it can take them from an alias of a state.
    is_determined = initial.solved and not initial.missing
    chosen = [
        x for x in blamed if is_unset(system.column[x.name]) and (is_determined or point.scheme.is_time_invariant(x))
    ]
    point.require(chosen)
    usable = [leaf for leaf in chosen if not point.failure((leaf,)) and 0 not in point.known(leaf)]
    return _rounded({leaf: float(point.known(leaf)) for leaf in usable})


def _constant_factors(system: System, point: Point) -> list[Expr]:
    """Variables such as the `R_actual` of `v = R_actual*i`. Starting at 0, they lead the first steps astray."""
    products = [node for node in _nodes(system) if node.op == g.MUL and not any(map(g.is_constant, node.args))]
    factors = dict.fromkeys(factor for node in products for factor in node.args)
    return [x for x in factors if x.op == g.VARIABLE and not x.order and point.scheme.is_time_invariant(x)]


def without_tiny_copies(system: System, point: Point, failing: Collection[Expr]) -> dict[int, Row]:
    """The rows with a parameter in the place of a variable that only copies it, such as a saturation current.

    No start value helps there: the variable's rounding error comes back multiplied by the diode's exponential.
    """
    if not failing:
        return {}
    copies = {
        variable: parameter
        for row in system.rows
        for variable, parameter in ((row.left, row.right), (row.right, row.left))
        if variable.op == g.VARIABLE and not variable.order and parameter.op == g.PARAMETER
        if 0 < abs(point.parameters.number(parameter) or 0) < _TINY
    }
    at_fault = set(failing)
    rows = {}
    for i, row in enumerate(system.rows):
        used = [leaf for leaf in row.leaves if leaf in copies]
        if used and system.is_editable(i) and not at_fault.isdisjoint(postorder((row.left, row.right))):
            left, right = substitute_all((row.left, row.right), copies)
            why = Reason(Change.WITHOUT_TINY_COPY, used)
            rows[i] = Row(left, right, row.slot, row.sources, row.why or why)
    return rows
