"""The points at the end of a run, and just beyond it, where the solver could not go."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._simulate.failure.blocks import SolvedBlock
from sigmafix._simulate.failure.trend import LastRows
from sigmafix._simulate.run import Run, evaluate, value_of
from sigmafix._util.draw import draw

# Shares of the way to the horizon. The nearest one that changes a mode shows what the solver met first.
_AHEAD = (1e-6, 1e-3, 0.03, 0.25, 1.0)
_MAX_DEPTH = 40
# Far above rounding, and too little to leave the domain of a function.
_PERTURBATION = 1e-2


class Beyond:
    """The reading at a `time` from the last row on.

    What is solved for implicitly goes on in a straight line. Discrete variables, and unknowns that an equation gives
    explicitly, are computed anew, so that a switch reaches all that it controls.
    """

    def __init__(self, run: Run, end: LastRows, time: float, explicit: Mapping[Expr, Expr]) -> None:
        self.run, self.time = run, time
        self._end, self._explicit = end, explicit
        self._last = run.at(len(run.times) - 1)
        self._values: dict[Expr, Any] = {g.NOW: np.float64(time)}
        self._depth = 0
        self.by_nominal_values = False

    def __call__(self, leaf: Expr) -> Any:
        if leaf not in self._values:
            self._values[leaf] = self._straight_on(leaf)
            if self.time > self.run.times[-1] and self._depth < _MAX_DEPTH:
                self._depth += 1
                value = self._computed(leaf)
                self._depth -= 1
                self._values[leaf] = value if np.isfinite(value) else self._values[leaf]
        return self._values[leaf]

    def perturbed(self, leaf: Expr) -> Any:
        """The reading of a generic point nearby, with the same discrete values.

        Nearness is measured by each variable's size in the run. Where the run shows none, or with `by_nominal_values`,
        that size is at least the nominal value.
        """
        value = self(leaf)
        if leaf.op not in (g.VARIABLE, g.INPUT, g.CALL, g.TIME):
            return value
        known = np.abs(np.atleast_1d(self.run.column(leaf)))
        size = known[np.isfinite(known)].max(initial=0)
        if self.by_nominal_values or not self._end.has_history or not size:
            size = max(size, self.run.nominal(leaf.name) if leaf.op == g.VARIABLE else 1.0)
        return value + _PERTURBATION * size * abs(draw(leaf.value))

    def solved_again(self, system: System) -> "Beyond | None":
        """The next point of an event iteration, or None if there is none.

        One Newton step in the present mode moves the unknowns, so that the conditions on them can change too.
        """
        structure = system.structure
        assert structure is not None
        rows = [i for i, offset in enumerate(structure.c) if not offset]
        columns = [structure.transversal[i] for i in rows]
        leaves = [system.leaf(j, structure.d[j]) for j in columns]
        residuals = [system.rows[i].residual for i in rows]
        values = evaluate(residuals, self)
        # An equation that cannot be evaluated, as that of a table, is taken to hold.
        errors = np.nan_to_num([values[each] for each in residuals], nan=0, posinf=0, neginf=0)
        moves = SolvedBlock(rows, leaves, system.jacobian(rows, columns)).solve(self, errors) if errors.any() else None
        if moves is None:
            return None
        following = Beyond(self.run, self._end, self.time, self._explicit)
        following._values.update((leaf, self(leaf) - move) for leaf, move in zip(leaves, moves))
        return following

    def _straight_on(self, leaf: Expr) -> Any:
        value, rows = self._last(leaf), self._end.rows[-2:]
        if leaf.op in (g.DISCRETE, g.PARAMETER) or not np.ndim(self.run.column(leaf)):
            return value
        ahead = self.time - self.run.times[-1]
        if leaf.op == g.VARIABLE and self.run.has(rate := g.variable(leaf.name, leaf.order + 1)):
            return value + ahead * self._last(rate)
        if len(rows) < 2:
            return value
        return value + ahead * np.diff(self.run.column(leaf)[rows])[0] / np.diff(self.run.times[rows])[0]

    def _computed(self, leaf: Expr) -> Any:
        if leaf in self._explicit:
            residual = self._explicit[leaf]
            at_zero, at_one = (value_of(residual, self, {leaf: np.float64(x)}) for x in (0, 1))
            # The slope is 1 or -1, unless the other terms are so large that rounding has swallowed it.
            slope = at_one - at_zero
            return -at_zero * np.sign(slope) if abs(slope) > 0.5 else np.nan
        known = self.run.dae.knowns.get(leaf.name) if leaf.op == g.DISCRETE else None
        if known is None:
            return np.nan
        if known.operator == "pre":
            return self._last(leaf)
        if known.operator == "sample" and len(known.arguments) == 2:
            first, period = (value_of(each, self._last) for each in known.arguments)
            # The last row may be the left side of the tick.
            since = np.ceil((self.run.times[-1] - first) / period - _AHEAD[0])
            return np.float64(first + max(since, 0) * period <= self.time)
        return value_of(known.definition, self) if known.definition else self._assigned(leaf)

    def _assigned(self, leaf: Expr) -> Any:
        """The value that a when clause gives the variable on the way here, or NaN."""
        earlier = self.run.at(self._end.rows[max(len(self._end.rows) - 2, 0)])
        for conditions, assignment in self._assignments.get(leaf.name, ()):
            rises = any(value_of(each, earlier) == 0 and value_of(each, self) == 1 for each in conditions)
            if rises and assignment.value and value_of(assignment.guard, self) == 1:
                return value_of(assignment.value, self)
        return np.nan

    @cached_property
    def _assignments(self) -> dict[str, list[Any]]:
        found: dict[str, list[Any]] = {}
        for branch in self.run.dae.when_branches:
            for assignment in branch.assignments:
                found.setdefault(assignment.name, []).append((branch.conditions, assignment))
        return found


def points_from_the_end(run: Run, end: LastRows, system: System) -> Iterator[Beyond]:
    """The last point, and then points ever farther beyond it."""
    structure, explicit = system.structure, {}
    assert structure is not None
    for i, *others in structure.blocks:
        j = structure.transversal[i]
        leaf = system.leaf(j, system.orders[i][j])
        if not others and system.rows[i].has_unit_slope(leaf):
            explicit[leaf] = system.rows[i].residual
    last = float(run.times[-1])
    for share in (0, *_AHEAD):
        yield Beyond(run, end, last + share * (end.horizon - last), explicit)
