"""Index 1 by Mattsson and Söderlind's dummy derivatives.

Each equation is added with its derivatives up to order c_i. For each one added, a derivative that the constraints
determine becomes an algebraic unknown.
"""

from collections.abc import Mapping, Sequence

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.assumptions import condition_of
from sigmafix._analysis.convert.step import Condition, ConversionStep
from sigmafix._analysis.index.selection import Selection, Wishes, selections
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.determinant import MAX_SIZE, determinant
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import Expr, number, variable
from sigmafix._math.expr.show import show
from sigmafix._math.expr.substitute import substitute, substitute_all


def dummy_derivatives(samples: Samples, start: Point, wishes: Wishes) -> tuple[ConversionStep, list[Selection]]:
    """The step, and the selections that may become singular during a simulation. Raises `Undecided`."""
    system, structure = samples.scheme.system, samples.scheme.structure
    chosen = list(selections(samples, start, wishes))
    rows = sorted({i for each in chosen for i in each.rows})
    times = {i: structure.c[i] for i in rows}
    leaves = [system.leaf(j, structure.d[j] + each.stage + 1) for each in chosen for j in each.columns]
    determined = set(leaves)
    if any(structure.d[system.column[name]] and variable(name, 1) not in determined for name in wishes.never_states):
        raise Reason(Obstacle.NO_PIVOTS).undecided("no-state-selection")
    dummy = {leaf: variable(_unused(show(leaf, 10**6), system)) for leaf in leaves}
    replaced, added = _rows(system, times, dummy)
    conditions, fragile = _conditions(chosen, dummy, samples)
    start.require(leaves)
    values = {leaf: number(float(start.known(leaf))) for leaf in leaves if is_nonzero(start.known(leaf))}
    unknowns = [Unknown(dummy[leaf].name, values.get(leaf)) for leaf in leaves]
    step = ConversionStep("dummy-derivatives", rows, leaves, replaced, added, unknowns, leaves, conditions)
    return step, fragile


def _rows(system: System, times: Mapping[int, int], dummy: Mapping[Expr, Expr]) -> tuple[dict[int, Row], list[Row]]:
    """The rows that get dummy derivatives, and the derivatives of the rows that are differentiated so many `times`."""
    replaced, added = {}, []
    for i, row in enumerate(system.rows):
        sides = [row.left, row.right]
        if (new := substitute_all(sides, dummy)) != sides:
            why = row.why or Reason(Change.HAS_DUMMY_DERIVATIVES)
            replaced[i] = Row(new[0], new[1], row.slot, row.sources, why)
        for order in range(1, times.get(i, 0) + 1):
            sides = [time_derivative(side) for side in sides]
            left, right = substitute_all(sides, dummy)
            kind = Change.DIFFERENTIATED if row.sources else Change.DEFINITION_DIFFERENTIATED
            why = Reason(kind, [row.left], system.origins([i]), numbers=(order,))
            added.append(Row(left, right, None, row.sources, why))
    return replaced, added


def _conditions(
    chosen: Sequence[Selection], dummy: Mapping[Expr, Expr], samples: Samples
) -> tuple[list[Condition], list[Selection]]:
    """The conditions under which the selections stay regular, and the selections that may become singular."""
    conditions: dict[Condition, None] = {}
    fragile = []
    for each in chosen:
        entries = (entry for row in each.matrix for entry in row.values())
        if not each.had_choice or samples.scheme.is_time_invariant(*entries):
            continue
        if len(each.rows) > MAX_SIZE:
            fragile.append(each)
            continue
        found = condition_of(simplify(determinant(each.matrix, range(len(each.rows)))), samples)
        conditions.update((Condition(substitute(c.expression, dummy), c.time_invariant), None) for c in found)
        if not all(condition.time_invariant for condition in found):
            fragile.append(each)
    return list(conditions), fragile


def _unused(name: str, system: System) -> str:
    while name in system.column or name in system.dae.parameters or name in system.dae.knowns:
        name += "_"
    return name
