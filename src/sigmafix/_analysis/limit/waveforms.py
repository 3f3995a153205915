"""Periodic sources such as a trapezoid: continuous as far as their text shows, but restarted by discrete variables.

Whether a new period joins the old one cannot be proved here. The written model asserts it at each such event.
"""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._dae.system import Row
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sub
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import NOW, Expr, postorder
from sigmafix._math.expr.tape import Tape

# The waveform is compared this far before and after a corner, as a share of the run. It may differ by `_JOINS`.
_BESIDE, _JOINS = 1e-30, 1e-12
_BOOLEAN = (0, 1)


class Waveform(NamedTuple):
    """A variable that must not jump when one of these relations or discrete variables changes."""

    variable: Expr
    switches: Sequence[Expr]


def waveform(row: Row, samples: Samples) -> Waveform | None:
    """The row as a waveform, if it gives a variable by time and counters alone, with corners and no steps."""
    tape, dae = Tape((row.right,)), samples.scheme.system.dae
    discrete = [symbol for symbol in tape.symbols if symbol.op == g.DISCRETE]
    if row.left.op != g.VARIABLE or row.left.order or tape.has_calls:
        return None
    if any(node.op in (g.VARIABLE, g.INPUT, g.STEP) for node in (*tape.symbols, *tape.nodes)):
        return None
    if any(dae.knowns[x.name].operator or dae.knowns[x.name].choices == _BOOLEAN for x in discrete):
        return None
    corners = [relation for relation in tape.relations if NOW in postorder((relation,))]
    if not corners or not all(each.triggers_events and _is_corner(each, tape, samples) for each in corners):
        return None
    return Waveform(row.left, [*corners, *discrete])


def _is_corner(relation: Expr, tape: Tape, samples: Samples) -> bool:
    """Whether the value is the same on both sides of the instant at which the relation flips."""
    dae, distance = samples.scheme.system.dae, sub(*relation.args)
    slope = gradient(distance, (NOW,)).get(NOW)
    if slope is None or NOW in postorder((slope,)):
        return False
    span = dae.stop_time - dae.start_time
    for point in (samples.points[0], *samples.in_any_mode[:4]):
        at = (-point.run(Tape((distance,)), {NOW: arb(0)})[distance] / point.value(slope)).mid()
        if dae.start_time < at < dae.stop_time:
            before, after = (point.run(tape, {NOW: at + side * _BESIDE * span})[tape.roots[0]] for side in (-1, 1))
            if not abs(after - before) <= _JOINS * (1 + abs(before)):
                return False
    return True
