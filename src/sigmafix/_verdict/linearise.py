"""Equations linearised in all derivatives at once."""

from collections.abc import Sequence

from flint import arb

from sigmafix._expr import graph as g
from sigmafix._expr.differentiate import gradient
from sigmafix._expr.evaluate import Ball, run
from sigmafix._scheme.guess import Guess
from sigmafix._scheme.parameters import ParameterValues
from sigmafix._scheme.point import Point
from sigmafix._scheme.system import System
from sigmafix._scheme.tape import Tape

# Any rate that no model has as an eigenvalue.
_RATE = 0.7390851332


def linearise(
    system: System, rows: Sequence[int], columns: Sequence[int], point: Point | None
) -> list[dict[int, Ball]]:
    """The sum over k of s^k df_i/dx_j^(k) for a fixed s, numbered by places in `rows` and `columns`.

    A null vector is a perturbation v exp(s t) that the equations do not resist. Without a point, or for unknowns
    that it does not have, the values are generic ones near the start values.
    """
    place = {system.unknowns[j].name: k for k, j in enumerate(columns)}
    partials = [
        gradient(system.rows[i].residual, {leaf for leaf in system.rows[i].leaves if leaf.value[0] in place})
        for i in rows
    ]
    tape = Tape([partial for row in partials for partial in row.values()])
    parameters, guess = ParameterValues(system.dae), Guess(0, 0.02)
    known = point.scheme.system.column if point else {}
    values = {}
    for leaf in tape.symbols:
        if leaf.op == g.VARIABLE and leaf.value[0] not in known:
            values[leaf] = arb(
                guess.unknown(system.unknowns[system.column[leaf.value[0]]], leaf.value[1], parameters)[0]
            )
        elif not point and leaf.op in (g.INPUT, g.DISCRETE):
            name, order = leaf.value if leaf.op == g.INPUT else (leaf.value, 0)
            values[leaf] = arb(guess.known(system.dae.knowns[name], order, parameters))
        elif not point:
            values[leaf] = parameters(leaf) if leaf.op == g.PARAMETER else arb(guess.time(system.dae))
    if point:
        values = point.run(tape, values)
    else:
        run(tape.nodes, values)
    matrix = []
    for row in partials:
        entries: dict[int, Ball] = {}
        for leaf, partial in row.items():
            k = place[leaf.value[0]]
            entry = values[partial] if values[partial].is_finite() else arb(_RATE)
            entries[k] = entries.get(k, 0) + entry * arb(_RATE) ** leaf.value[1]
        matrix.append(entries)
    return matrix
