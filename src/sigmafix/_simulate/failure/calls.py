"""The values of tables and external functions, which only the run knows."""

from collections.abc import Sequence

import numpy as np

from sigmafix._dae.system import Row
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._simulate.run import Run, value_of
from sigmafix._util.deadline import checkpoint

# Of the terms' size. An equation that misses by more at a third value is not linear in the call.
_LINEAR = 1e-9


def infer_calls(run: Run, rows: Sequence[Row]) -> None:
    """Give the run the value of each call that is the only one in an equation which is linear in it."""
    explicit, implicit = [], []
    for row in rows:
        checkpoint()
        calls = [node for node in postorder((row.left, row.right), (g.CALL,)) if node.op == g.CALL]
        if len(calls) != 1:
            continue
        if calls[0] in (row.left, row.right):
            explicit.append((row, calls[0]))
        else:
            implicit.append((row, calls[0]))
    # `y = table(u)` gives the value itself. Any other equation may hold a derivative that is only estimated.
    for row, call in (*explicit, *implicit):
        if np.ndim(run.column(call)):
            continue
        low, middle, high = (value_of(row.residual, run.column, {call: np.float64(x)}) for x in (-1, 0, 1))
        with np.errstate(all="ignore"):
            is_linear = np.abs(low + high - 2 * middle) <= _LINEAR * (np.abs(low) + np.abs(high))
            values = np.where(is_linear & (high != low), 2 * middle / (low - high), np.nan)
        if np.isfinite(values).any():
            run.define(call, np.broadcast_to(values, run.times.shape))


def infer_slopes(run: Run, roots: Sequence[Expr]) -> None:
    """Give the run the derivative of each call by the one argument that varies, as its secant along the run."""
    for node in postorder(roots):
        if node.op != g.CALL or len(node.partials) != 1 or len(run.times) < 2:
            continue
        values = run.column(g.make(g.CALL, node.args, (node.name, ())))
        arguments = [np.broadcast_to(value_of(arg, run.column), run.times.shape) for arg in node.args]
        if np.ndim(values) and [k for k, each in enumerate(arguments) if np.ptp(each) > 0] == list(node.partials):
            moves = np.diff(arguments[node.partials[0]])
            taken = np.flatnonzero(moves)
            secants = np.diff(values)[taken] / moves[taken]
            run.define(node, secants[np.maximum(np.searchsorted(taken, np.arange(len(values))) - 1, 0)])
