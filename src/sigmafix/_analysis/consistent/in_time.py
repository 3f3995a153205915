"""Whether a relation between time and parameters ever changes."""

from collections.abc import Callable, Sequence

import numpy as np
from flint import arb

from sigmafix._dae.model import Dae
from sigmafix._math.algebra.intervals import ANY, NoValue, Ranges, narrow
from sigmafix._math.expr.evaluate import Ball, run
from sigmafix._math.expr.graph import NOW, Expr
from sigmafix._math.expr.tape import Tape

# Times since the start, at every scale: a dump may have lost the stop time.
AFTER_THE_START = [step * 10.0**power for power in range(-12, 9) for step in (1, 3)]
# Bisection ends here where intervals can neither exclude a change nor close in on one, as with `mod(time, 1) >= 0`.
_MAX_INTERVALS = 40


def changes_with_time(relation: Expr, dae: Dae, time_invariant: Callable[[Expr], Ball]) -> bool:
    """Whether two times after the start are found at which it differs. `time_invariant` gives the other symbols."""
    tape = Tape((relation,))
    values = {symbol: time_invariant(symbol) for symbol in tape.symbols if symbol is not NOW}

    def holds(time: float) -> bool:
        values[NOW] = arb(time)
        run(tape.nodes, values)
        return not values[relation].is_zero()

    first, *later = (dae.start_time + elapsed for elapsed in AFTER_THE_START)
    at_first = holds(first)
    if any(holds(time) != at_first for time in later):
        return True
    # A window such as `(time - 0.5)^2 < 0.01` can lie between those times.
    moving, given = _moving_and_given(tape.nodes, values)
    other_truth = (0.0, 0.0) if at_first else (1.0, 1.0)
    spans = [(first, dae.stop_time)] if first < dae.stop_time else []
    for _ in range(_MAX_INTERVALS):
        if not spans:
            break
        span = spans.pop(0)
        ranges: Ranges = {**given, NOW: span}
        try:
            with np.errstate(all="ignore"):
                narrow(moving, ranges, other_truth)
        except NoValue:
            continue
        low, high = ranges[NOW] or span
        middle = (low + high) / 2
        if holds(middle) != at_first:
            return True
        spans += [(low, middle), (middle, high)]
    return False


def _moving_and_given(nodes: Sequence[Expr], values: dict[Expr, Ball]) -> tuple[list[Expr], Ranges]:
    """The operations that depend on time, and the values of all other nodes as ranges."""
    moving = {NOW: None}
    for node in nodes:
        if any(arg in moving for arg in node.args):
            moving[node] = None
    given: Ranges = {
        node: (float(value), float(value)) if value.is_finite() else ANY
        for node, value in values.items()
        if node not in moving
    }
    return list(moving)[1:], given
