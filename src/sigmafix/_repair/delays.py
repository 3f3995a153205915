"""Write the derivative of `delay(u, T)` as the delayed derivative of u."""

from collections.abc import Mapping
from typing import NamedTuple

from sigmafix._analysis.convert.step import fresh_names
from sigmafix._dae.edits import NewEquation, NewVariable
from sigmafix._dae.model import KnownVariable
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import compare, mul, select, sub
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import NOW, ONE, ZERO, Expr, decimal, make, variable
from sigmafix._math.expr.show import show
from sigmafix._math.expr.substitute import substitute_all


class DelayEdits(NamedTuple):
    """The rows that use a delay's derivative by its name, and the fields of `Edits` that define those names."""

    rows: dict[int, Row]
    added: list[NewEquation]
    variables: list[NewVariable]
    knowns: list[KnownVariable]


def delay_edits(system: System, rates: Mapping[Expr, str]) -> DelayEdits:
    """The edits for these derivatives of delays, each given with the unknown that has to be delayed."""
    edits = DelayEdits({}, [], [], [])
    names = _names(system, rates)
    for leaf, rate in rates.items():
        _, duration, *longest = system.dae.knowns[leaf.name].arguments
        known = KnownVariable(
            f"sigmafix delay({rate})", operator="delay", arguments=(variable(rate), duration, *longest)
        )
        delayed = mul(sub(ONE, time_derivative(duration)), make(g.INPUT, (), (known.name, 0)))
        has_arrived = compare(">", sub(NOW, duration), decimal(repr(system.dae.start_time)), events=True)
        comment = "sigmafix: a delay holds its first value until the signal arrives, and then has the delayed rate"
        edits.added.append(NewEquation(names[leaf], select(has_arrived, delayed, ZERO), comment))
        edits.variables.append(NewVariable(names[leaf].name, show(leaf)))
        edits.knowns.append(known)
    if rates:
        for i, row in enumerate(system.rows):
            left, right = substitute_all((row.left, row.right), names)
            if left is not row.left or right is not row.right:
                edits.rows[i] = Row(left, right, row.slot, row.sources, row.why)
    return edits


def with_derivatives_of_delays(written: System, repaired: System, rates: Mapping[Expr, str]) -> System:
    """The written system with each delayed rate as the derivative that it is, for a comparison with the original."""
    if not rates:
        return written
    meanings = {name: leaf for leaf, name in _names(repaired, rates).items()}
    rows = {i: row for i, row in enumerate(written.rows) if row.left in meanings and row.right.op == g.IF}
    return written.changed({i: Row(row.left, meanings[row.left], row.slot, row.sources) for i, row in rows.items()})


def _names(system: System, rates: Mapping[Expr, str]) -> dict[Expr, Expr]:
    return dict(zip(rates, map(variable, fresh_names(system, "delayed"))))
