"""The residual of each equation along a trajectory."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from sigmafix._dae.model import Dae, ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._simulate.run import LEAST_SIZE
from sigmafix._simulate.verification.propagate import propagate
from sigmafix._simulate.verification.signals import Signal, Signals, exact
from sigmafix._toolchain.outcome import Trajectory
from sigmafix._util.deadline import checkpoint

# An instant counts if numerical differentiation leaves the terms this certain,
MAX_DOUBT = 0.01
# and an equation counts if this share of the instants does.
_MIN_SHARE = 0.1


class Residual(NamedTuple):
    """An equation's largest residual, relative to the size of its terms. None if it cannot be evaluated."""

    equation: ScalarEquation
    relative: float | None
    time: float = 0.0


def residuals(dae: Dae, trajectory: Trajectory, least_size: float = LEAST_SIZE) -> Iterator[Residual]:
    """The largest residual of each equation. `least_size` is that of `Signals`."""
    evaluator = _Evaluator(dae, trajectory, least_size)
    for equation in dae.equations:
        checkpoint()
        with np.errstate(all="ignore"):
            left, right = evaluator.evaluate(equation.left, equation.right)
            found = _largest(equation, left, right, evaluator.signals)
        yield found


def _largest(equation: ScalarEquation, left: Signal, right: Signal, signals: Signals) -> Residual:
    """The largest residual, less what the uncertainty of the terms explains."""
    size = left.size + right.size + np.maximum(np.abs(left.value), np.abs(right.value))
    doubt = left.doubt + right.doubt
    excess = np.maximum(np.abs(left.value - right.value) - doubt, 0)
    usable = signals.between_events & np.isfinite(excess + size)
    relative = np.where(usable & (excess > 0), excess / size, 0)
    is_conclusive = usable & (doubt <= MAX_DOUBT * size)
    if is_conclusive.sum() <= _MIN_SHARE * signals.between_events.sum():
        return Residual(equation, None)
    worst = int(np.argmax(np.where(is_conclusive, relative, -1)))
    return Residual(equation, float(relative[worst]), float(signals.times[worst]))


class _Evaluator:
    def __init__(self, dae: Dae, trajectory: Trajectory, least_size: float) -> None:
        self.signals = Signals(trajectory, least_size)
        self._nominals = {x.name: x.nominal for x in dae.unknowns if x.nominal}
        self._symbols = {g.NOW: exact(trajectory.times)}
        values = {g.parameter(p.name): p.value for p in dae.parameters.values() if p.value and not p.free}
        needs = {leaf: [x for x in postorder((value,)) if x in values] for leaf, value in values.items()}
        with np.errstate(all="ignore"):
            for leaf in TopologicalSorter(needs).static_order():
                [own] = self.evaluate(values[leaf])
                self._symbols[leaf] = own if np.isfinite(own.value).all() else self._symbol(leaf)

    def evaluate(self, *roots: Expr) -> list[Signal]:
        found: dict[Expr, Signal] = {}
        for node in postorder(roots):
            if node.op in g.VARYING or node.op == g.PARAMETER:
                if node not in self._symbols:
                    self._symbols[node] = self._symbol(node)
                found[node] = self._symbols[node]
            else:
                found[node] = propagate(node, [found[arg] for arg in node.args])
        return [found[root] for root in roots]

    def _symbol(self, leaf: Expr) -> Signal:
        if leaf.op == g.DISCRETE or leaf.op == g.PARAMETER:
            return self.signals.discrete(leaf.name)
        name, order = leaf.name, leaf.order
        nominal = float(self.evaluate(self._nominals.get(name, g.ONE))[0].value.flat[0])
        return self.signals.continuous(name, order, abs(nominal) if np.isfinite(nominal) else 1.0)
