"""Prove that rows of the initial problem have no solution, by narrowing and splitting the ranges of their unknowns.

Newton's failure proves nothing. Here only the values that every solution has are taken as given. A placeholder, and a
start value that is not fixed, can be anything.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb

from sigmafix._analysis.initialization.problem import InitialRow
from sigmafix._analysis.initialization.solution import Certainty, Solution
from sigmafix._math.algebra.bounds import Range
from sigmafix._math.algebra.intervals import ANY, NoValue, Ranges, narrow, widened
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import Ball, Values, is_zero
from sigmafix._math.expr.graph import MINUS_ONE, ONE, Expr, postorder
from sigmafix._util.deadline import checkpoint

# The rows nearest to the failure. Fewer rows have more solutions, so that leaving some out proves nothing false.
_MAX_ROWS = 200
# Evaluations of a node: about a second. Beside a placeholder a proof comes in the first rounds, or not at all.
_BUDGET, _BUDGET_WITH_PLACEHOLDERS = 150_000, 15_000
# No quantity of a model is larger.
_LARGEST = 1e30
# A box this narrow that cannot be excluded is most likely a solution.
_NARROW = 1e-7
# A box is narrowed again for as long as a round leaves less than this share of some width.
_MAX_ROUNDS, _PROGRESS = 12, 0.9
# Narrowing a sum takes quadratic work, so a row with a longer one is left out.
_MAX_TERMS = 100
_ONE_TURN = (-3.2, 3.2)

Box = dict[Expr, Range]


class IntervalSearch(NamedTuple):
    """Either the rows are `refuted`, or a `guess` for their unknowns may have turned up."""

    refuted: bool
    guess: Values | None = None


def search(solution: Solution, rows: Sequence[InitialRow]) -> IntervalSearch:
    """What the ranges show of these rows together with those that they rest on."""
    nearest = solution.upstream(rows, past_forced=False, most=_MAX_ROWS)
    with np.errstate(all="ignore"):
        return _Ranges(solution, nearest).search()


def _as_range(value: Ball) -> Range:
    if is_zero(value):
        return 0.0, 0.0
    middle, radius = float(value), float(value.rad())
    return (middle, middle) if radius < 1e-30 and value.is_integer() else widened(middle - radius, middle + radius)


def _width(span: Range) -> float:
    """Nearly the relative width, and for a range around zero the number of decades."""
    return math.asinh(span[1] / _NARROW) - math.asinh(span[0] / _NARROW)


def _middle(span: Range) -> float:
    if span[0] < 0 < span[1]:
        return 0.0
    return _NARROW * math.sinh((math.asinh(span[0] / _NARROW) + math.asinh(span[1] / _NARROW)) / 2)


class _Ranges:
    """A search by branch and prune, over boxes of the unknowns that are not forced."""

    def __init__(self, solution: Solution, rows: Sequence[InitialRow]) -> None:
        problem = solution.problem
        leaves = dict.fromkeys(leaf for row in rows for leaf in row.inputs)
        self._unknowns = [leaf for leaf in leaves if solution.certainty.get(leaf) != Certainty.FORCED]
        nodes = postorder([row.residual for row in rows])
        unsure = set(self._unknowns)
        for node in nodes:
            if not unsure.isdisjoint(node.args) or (node not in leaves and problem.is_placeholder(node)):
                unsure.add(node)
        values = solution.evaluate([node for node in nodes if node not in unsure])
        self._given: Ranges = {node: _as_range(value) for node, value in values.items() if value.is_finite()}
        self._given.update((node, ANY) for node in nodes if not node.args and node not in self._given)
        for node in nodes:
            if node.op == g.POW and node.args[1] in values and values[node.args[1]].is_finite():
                self._given[node.args[1]] = (float(values[node.args[1]]),) * 2
        self._rows = [(row, self._operations(row.residual)) for row in rows]
        self._whole = dict.fromkeys(self._unknowns, (-_LARGEST, _LARGEST))
        self._whole.update(dict.fromkeys(_angles(nodes, self._unknowns, [row.residual for row in rows]), _ONE_TURN))
        subsystem = problem.subsystem(rows, self._unknowns)
        explicit = {step.unknown for step in subsystem.assignments}
        self._torn = [leaf for leaf in self._unknowns if leaf not in explicit]
        self._budget = _BUDGET_WITH_PLACEHOLDERS if any(row.is_generic for row in rows) else _BUDGET

    def _operations(self, root: Expr) -> list[Expr]:
        nodes = [node for node in postorder((root,)) if node not in self._given]
        return nodes if all(len(node.args) <= _MAX_TERMS for node in nodes) else []

    def search(self) -> IntervalSearch:
        """The outcome when no box is left, one is too narrow to split, or the budget is spent."""
        boxes = [self._whole]
        while boxes:
            checkpoint()
            if self._budget < 0:
                return IntervalSearch(False)
            try:
                box = self._narrowed(boxes.pop())
            except NoValue:
                continue
            wide = [leaf for leaf in self._torn if _width(box[leaf]) > _NARROW]
            wide = wide or [leaf for leaf in box if _width(box[leaf]) > 1]
            if not wide:
                return IntervalSearch(False, {leaf: arb(_middle(span)) for leaf, span in box.items()})
            leaf = max(wide, key=lambda leaf: _width(box[leaf]))
            (low, high), middle = box[leaf], _middle(box[leaf])
            halves = [(middle, high), (low, middle)]
            if middle <= 0:
                halves.reverse()
            boxes += [{**box, leaf: half} for half in halves]
        return IntervalSearch(True)

    def _narrowed(self, box: Box) -> Box:
        ranges: Ranges = {**self._given, **box}
        for _ in range(_MAX_ROUNDS):
            for row, nodes in self._rows:
                self._budget -= len(nodes) + 1
                if nodes:
                    narrow(nodes, ranges, (0.0, 0.0))
                elif row.residual in self._given:
                    narrow([g.make(g.NEG, (row.residual,))], ranges, (0.0, 0.0))
            before, box = box, {leaf: ranges[leaf] or span for leaf, span in box.items()}
            if self._budget < 0 or not any(_width(box[leaf]) < _PROGRESS * _width(before[leaf]) for leaf in box):
                break
            self._rows.reverse()
        return box


def _angles(nodes: Sequence[Expr], unknowns: Sequence[Expr], roots: Sequence[Expr]) -> list[Expr]:
    """The unknowns of which one turn is enough, since they stand only in sines and cosines, as a plain term."""
    waves = [node for node in nodes if node.op == g.FUNCTION and node.name in ("sin", "cos")]
    outside = set(roots)
    for node in reversed(nodes):
        if node in outside and node not in waves:
            outside.update(node.args)

    def is_plain_term(leaf: Expr, angle: Expr) -> bool:
        inside = postorder((angle,))
        is_sum = all(node.op in (g.ADD, g.NEG) or not node.args for node in inside)
        return leaf not in inside or (is_sum and gradient(angle, (leaf,)).get(leaf) in (ONE, MINUS_ONE))

    return [x for x in unknowns if x not in outside and all(is_plain_term(x, wave.args[0]) for wave in waves)]
