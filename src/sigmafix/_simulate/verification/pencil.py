"""The original equations, linearised as E*der(x) + A*x = f, and what they leave of a jump.

Across an instant they integrate to E*jump + A*impulse = 0. The jumps for which impulses exist form the pencil's
deflating subspace at infinity. The step P = inverse(E + h*A)*E is nilpotent there, and tends to the identity on the
slow subspace. So P^k*jump is zero if and only if the jump keeps every charge, flux, momentum and heat, and otherwise it
is the error that stays. No null vector is needed.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, diags_array, hstack
from scipy.sparse.linalg import splu

from sigmafix._dae.model import ScalarEquation
from sigmafix._dae.system import difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import MINUS_ONE, ONE, Expr, postorder, variable, variables
from sigmafix._math.linalg.factor import noise
from sigmafix._simulate.run import Reading, Run, evaluate
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

# One more than the highest index of the examples.
_STEPS = 6
# Of a right side's largest entry. With more, the surplus equations contradict the others.
_MAX_SLACK = 1e-6
# A right side counts as at least this large, since one that is all rounding contradicts nothing.
_LEAST_RIGHT_SIDE = 1e-3


class _Entry(NamedTuple):
    row: int
    column: int
    is_rate: bool
    value: Expr


class Pencil:
    """The matrices E and A along a run.

    Their columns are the `leaves`: each unknown, and its derivatives below the highest. Vectors are in their `sizes`.
    `stored` marks the leaves whose derivative occurs, and `storing` gives an equation in which it does.
    """

    def __init__(self, run: Run, pinned: Collection[str] = ()) -> None:
        equations = run.dae.equations
        residuals = [difference(each.left, each.right) for each in equations]
        highest = {unknown.name: 0 for unknown in run.dae.unknowns}
        for leaf in variables(*residuals):
            highest[leaf.name] = max(highest[leaf.name], leaf.order)
        self.leaves = [variable(name, k) for name, order in highest.items() for k in range(max(order, 1))]
        self.place = {leaf: j for j, leaf in enumerate(self.leaves)}
        self.stored = np.array([bool(highest[leaf.name]) and run.has(leaf) for leaf in self.leaves], bool)
        self.sizes = np.array([run.size(leaf) for leaf in self.leaves])
        self.storing: dict[str, ScalarEquation] = {}
        entries = []
        for i, residual in enumerate(residuals):
            checkpoint()
            for leaf, partial in gradient(residual, set(variables(residual))).items():
                entries.append(_Entry(i, *self.column_of(leaf), partial))
                if leaf.order:
                    self.storing.setdefault(leaf.name, equations[i])
        self._height = len(residuals)
        for leaf, j in self.place.items():
            if leaf.order:
                entries.append(_Entry(self._height, j - 1, True, MINUS_ONE))
            if leaf.order or leaf.name in pinned:
                entries.append(_Entry(self._height, j, False, ONE))
                self._height += 1
        self._rows, self._columns, rates = np.array([each[:3] for each in entries], np.int32).reshape(-1, 3).T
        self._is_rate = rates.astype(bool)
        self._roots = [each.value for each in entries]
        self._varying = [k for k, root in enumerate(self._roots) if not g.is_constant(root)]
        first = evaluate(self._roots, run.at(0))
        self._constants = np.array([first[root] for root in self._roots], float)
        nodes = postorder(self._roots[k] for k in self._varying)
        self.switches = [node for node in nodes if node.op in (g.RELATION, g.STEP)]

    @property
    def entry_count(self) -> int:
        """The number of entries of E and A that can be other than zero."""
        return len(self._roots)

    def column_of(self, leaf: Expr) -> tuple[int, bool]:
        """The column of a variable or derivative, and whether it is the rate of that column's leaf."""
        if leaf in self.place:
            return self.place[leaf], False
        return self.place[variable(leaf.name, leaf.order - 1)], True

    def entries(self, read: Reading, mode: Mapping[Expr, Any]) -> Series:
        """The entries of E and A at one instant."""
        roots = [self._roots[k] for k in self._varying]
        values, found = evaluate(roots, read, mode), self._constants.copy()
        found[self._varying] = [values[root] for root in roots]
        return found

    def projector(self, entries: Series, step: float, draw: int = 0) -> "Projector | None":
        """The step P for these entries, or None if the pencil is singular.

        An entry that is not known gets a generic value, by the `draw`.
        """
        height, width = self._height, len(self.leaves)
        if height < width:
            return None
        entries = np.where(np.isfinite(entries), entries, noise(len(entries), draw)) * self.sizes[self._columns]
        entries = np.where(self._is_rate, entries / step, entries)
        places = self._rows, self._columns
        largest = np.zeros(height)
        np.maximum.at(largest, self._rows, np.abs(entries))
        balance = diags_array(1 / np.where(largest > 0, largest, 1))
        matrix = balance @ csc_array((entries, places), shape=(height, width))
        storage = balance @ csc_array((np.where(self._is_rate, entries, 0), places), shape=(height, width))
        # A generic column for each redundant equation makes the matrix square, and its unknown stays zero.
        slack = [csc_array(noise(height, k + 1)[:, None]) for k in range(height - width)]
        try:
            return Projector(splu(csc_array(hstack([matrix, *slack]))), storage)
        except RuntimeError:
            return None


class Projector(NamedTuple):
    """The step P, factorised."""

    factors: Any
    storage: Any

    def step(self, vectors: Series) -> Series:
        """P times a vector or the columns of a matrix. NaN where redundant equations do not allow it."""
        width, right = self.storage.shape[1], self.storage @ vectors
        solution = self.factors.solve(right)
        slack = np.abs(solution[width:]).max(axis=0, initial=0)
        size = np.maximum(np.abs(right).max(axis=0), _LEAST_RIGHT_SIDE)
        return np.where(slack <= _MAX_SLACK * size, solution[:width], np.nan)

    def slow_part(self, vectors: Series) -> Series:
        """What is left of these displacements once the constraints hold again."""
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                vectors = self.step(vectors)
        return vectors
