"""The system Jacobian in closed form, and the linearity that it shows."""

from collections.abc import Collection, Sequence
from functools import cache

from sigmafix._dae.system import System
from sigmafix._math.algebra.determinant import determinant
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.graph import PIECEWISE_CONSTANT, Expr, postorder, text_size

# Past these sizes nobody reads the result.
_MAX_DETERMINANT = 8
_MAX_READABLE = 150


class Jacobian:
    """The system Jacobian: J_ij is the derivative of f_i by x_j^(d_j - c_i). Rows are made on demand."""

    def __init__(self, system: System) -> None:
        assert system.structure is not None
        self._system, self._c, self._d = system, system.structure.c, system.structure.d
        self._rows: dict[int, dict[int, Expr]] = {}
        self._switches: dict[int, list[Expr]] = {}
        self._simplify = cache(simplify)

    def row(self, i: int) -> dict[int, Expr]:
        """The entries of row i, by column."""
        if i not in self._rows:
            partials = self._system.partials(i, sorted(self._system.tight(i)))
            self._rows[i] = {j: self._simple(entry) for j, entry in partials.items()}
            residual = self._system.rows[i].residual
            if switches := [node for node in postorder((residual,)) if node.op in PIECEWISE_CONSTANT]:
                self._switches[i] = switches
        return self._rows[i]

    def is_linear(self, i: int, columns: Collection[int] | None = None) -> bool:
        """Whether f_i is jointly linear in the x_j^(d_j - c_i) of these columns, or of all."""
        entries = {j: entry for j, entry in self.row(i).items() if columns is None or j in columns}
        slopes = postorder([*entries.values(), *self._switches.get(i, ())])
        return {self._leaf(i, j) for j in entries}.isdisjoint(slopes)

    def determinant(self, rows: Sequence[int], columns: Sequence[int]) -> Expr | None:
        """The determinant of a submatrix, or None where it would be too long to read."""
        if len(rows) == 1:
            return self.row(rows[0])[columns[0]]
        if len(rows) > _MAX_DETERMINANT:
            return None
        found = self._simplify(determinant([self.row(i) for i in rows], columns))
        return found if text_size(found) <= _MAX_READABLE else None

    def _leaf(self, i: int, j: int) -> Expr:
        return self._system.leaf(j, self._d[j] - self._c[i])

    def _simple(self, entry: Expr) -> Expr:
        return self._simplify(entry) if entry.args and text_size(entry) <= _MAX_READABLE else entry
