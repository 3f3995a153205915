"""What has to stay away from zero for a system to be solved: determinants of blocks, divisors, and radicands."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, sub
from sigmafix._math.expr.graph import ONE, Expr, postorder
from sigmafix._math.linalg.factor import noise
from sigmafix._simulate.run import Reading, evaluate
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

# Up to this many rows, LAPACK takes many instants at once.
DENSE_SIZE, _AT_ONCE = 60, 1000
_MAX_SIZE_FOR_VECTORS = 1500
# The smallest singular value of a balanced matrix whose entries are exact but for rounding.
_ROUNDING = 1e-11
# Of a singular vector's largest entry.
_TAKES_PART = 0.02
_NOTHING: Mapping[Expr, Any] = {}


@dataclass(frozen=True)
class SolvedBlock:
    """These `rows` of a system are solved for these `leaves`, and the matrix with these `entries` must be regular.

    With an `operation`, the one entry is its divisor or radicand, and `node` the operation itself.
    """

    rows: Sequence[int]
    leaves: Sequence[Expr]
    entries: Sequence[Mapping[int, Expr]]
    operation: str = ""  # division, or the name of a function with a bounded domain
    node: Expr | None = None

    @property
    def is_divisor(self) -> bool:
        """Whether it is divided by, as a matrix is. Any other is the argument of a function with a bounded domain."""
        return self.operation in ("", "division")

    @cached_property
    def roots(self) -> list[Expr]:
        """The entries, row by row."""
        return [entry for row in self.entries for entry in row.values()]

    @cached_property
    def _places(self) -> tuple[list[int], list[int]]:
        return [i for i, row in enumerate(self.entries) for _ in row], [j for row in self.entries for j in row]

    def values(self, read: Reading, given: Mapping[Expr, Any] = _NOTHING) -> Series:
        """The entries, with one column for each instant. A slope that is not known has a generic value."""
        found = evaluate(self.roots, read, given)
        table = np.array(np.broadcast_arrays(read(g.NOW), *(found[root] for root in self.roots))[1:], float)
        table = table.reshape(len(self.roots), -1)
        return np.where(np.isnan(table), noise(len(table), 0)[:, None], table)

    def determinants(self, read: Reading, given: Mapping[Expr, Any] = _NOTHING) -> tuple[Series, Series]:
        """The determinant at each instant, as its sign and the logarithm of its magnitude.

        A large block's sign counts as positive.
        """
        table, size = self.values(read, given), len(self.entries)
        if size > DENSE_SIZE:
            return np.ones(table.shape[1]), np.array([self._sparse_logarithm(column) for column in table.T])
        signs, logarithms = np.zeros((2, table.shape[1]))
        for first in range(0, table.shape[1], _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            matrices = np.zeros((len(signs[part]), size, size))
            matrices[:, self._places[0], self._places[1]] = table[:, part].T
            with np.errstate(all="ignore"):
                signs[part], logarithms[part] = np.linalg.slogdet(matrices)
        return signs, logarithms

    def log_determinant(self, read: Reading, given: Mapping[Expr, Any]) -> float:
        """The logarithm of the determinant's magnitude at one instant."""
        _, logarithms = self.determinants(read, given)
        return logarithms[0]

    def is_singular(self, read: Reading, given: Mapping[Expr, Any]) -> bool:
        """Whether the matrix is singular at one instant, however its rows and columns are scaled."""
        if len(self.entries) > _MAX_SIZE_FOR_VECTORS:
            return bool(self.log_determinant(read, given) == -np.inf)
        matrix = self._dense(read, given)
        if not np.isfinite(matrix).all():
            return False
        rows, columns = _balance(matrix)
        return bool(np.linalg.svd(rows * matrix * columns, compute_uv=False)[-1] < _ROUNDING)

    def dependent_part(self, read: Reading, usual: Reading, given: Mapping[Expr, Any]) -> tuple[list[int], list[Expr]]:
        """The most nearly dependent rows and the leaves that they leave open, on the scale of a usual point."""
        if not 1 < len(self.entries) <= _MAX_SIZE_FOR_VECTORS:
            return list(self.rows), list(self.leaves)
        matrix = np.nan_to_num(self._dense(read, given))
        rows, columns = _balance(np.maximum(np.abs(matrix), np.abs(np.nan_to_num(self._dense(usual, given)))))
        left, sizes, right = np.linalg.svd(rows * matrix * columns)
        least = sizes <= max(sizes[-1], _ROUNDING)
        in_rows = _largest_first(np.abs(left[:, least]).max(axis=1))
        in_columns = _largest_first(np.abs(right[least]).max(axis=0))
        return [self.rows[k] for k in in_rows], [self.leaves[k] for k in in_columns]

    def _dense(self, read: Reading, given: Mapping[Expr, Any]) -> Series:
        matrix = np.zeros((len(self.entries),) * 2)
        matrix[self._places] = self.values(read, given)[:, 0]
        return matrix

    def solve(self, read: Reading, right: Series) -> Series | None:
        """The solution of the linear system at one instant, or None if that is singular."""
        factors = self._factors(self.values(read)[:, 0])
        return None if factors is None else factors.solve(right)

    def _sparse_logarithm(self, values: Series) -> float:
        factors = self._factors(values)
        return -np.inf if factors is None else float(np.log(np.abs(factors.U.diagonal())).sum())

    def _factors(self, values: Series) -> Any:
        rows, columns = (np.array(each, np.int32) for each in self._places)
        try:
            return splu(csc_array((values, (rows, columns)), shape=(len(self.entries),) * 2))
        except RuntimeError:
            return None


def _largest_first(weights: Series) -> list[int]:
    """The places of the weights that are not negligible."""
    return [k for k in np.argsort(-weights, kind="stable") if weights[k] > _TAKES_PART * weights.max()]


def _balance(matrix: Series) -> tuple[Series, Series]:
    """Factors for the rows and the columns, after which each that is not zero has 1 as its largest magnitude."""
    largest = np.abs(matrix).max(axis=1, keepdims=True)
    rows = 1 / np.where(largest > 0, largest, 1)
    largest = np.abs(rows * matrix).max(axis=0, keepdims=True)
    return rows, 1 / np.where(largest > 0, largest, 1)


def blocks_of(system: System) -> list[SolvedBlock]:
    """The blocks whose matrices vary, and then the operations whose arguments do."""
    structure, matrices, operations = system.structure, [], []
    assert structure is not None
    for number, rows in enumerate(structure.blocks):
        checkpoint()
        columns = structure.columns(number)
        leaves = [system.leaf(j, structure.d[j] - min(structure.c[i] for i in rows)) for j in columns]
        if len(rows) > 1 or not system.rows[rows[0]].has_unit_slope(leaves[0]):
            matrices.append(SolvedBlock(rows, leaves, system.jacobian(rows, columns)))
        for i in rows:
            j = structure.transversal[i]
            for operation, node, argument in _bounded_operations(system.rows[i].residual):
                operations.append(
                    SolvedBlock([i], [system.leaf(j, system.orders[i][j])], [{0: argument}], operation, node)
                )
    return [block for block in (*matrices, *operations) if not g.is_constant(*block.roots)]


def _bounded_operations(root: Expr) -> Iterator[tuple[str, Expr, Expr]]:
    for node in postorder((root,)):
        if node.op == g.DIV:
            yield "division", node, node.args[1]
        elif node.op == g.POW and not (node.args[1].op == g.NUMBER and node.args[1].value in range(100)):
            exponent = node.args[1]
            is_negative = exponent.op == g.NEG or (exponent.op == g.NUMBER and exponent.value < 0)
            yield "division" if is_negative else "power", node, node.args[0]
        elif node.op == g.FUNCTION and node.value in ("sqrt", "log", "log10"):
            yield node.value, node, node.args[0]
        elif node.op == g.FUNCTION and node.value in ("asin", "acos"):
            yield node.value, node, sub(ONE, mul(node.args[0], node.args[0]))


def active_nodes(roots: Sequence[Expr], read: Reading) -> list[Expr]:
    """The nodes that are evaluated at one instant: those in branches that are not taken are left out."""
    values, found, pending = evaluate(roots, read), {}, list(roots)
    for node in pending:
        if node not in found:
            found[node] = True
            if node.op == g.IF and not np.isnan(values[node.args[0]]):
                condition, then, otherwise = node.args
                pending += condition, then if values[condition] else otherwise
            else:
                pending += node.args
    return list(found)


def switches_in(roots: Sequence[Expr]) -> list[Expr]:
    """The relations and discrete variables."""
    return [node for node in postorder(roots) if node.op in (g.RELATION, g.DISCRETE)]


def is_boolean(switch: Expr, dae: Dae) -> bool:
    """Whether the switch is a relation, or a discrete variable that is 0 or 1."""
    if switch.op == g.RELATION:
        return True
    known = dae.knowns.get(switch.name)
    return known is not None and set(known.choices or ()) == {0, 1}


def mode_at(roots: Sequence[Expr], read: Reading) -> dict[Expr, Any]:
    """The values of the switches at one instant, as far as they are known."""
    switches = switches_in(roots)
    values = evaluate(switches, read)
    return {node: values[node] for node in switches if np.isfinite(values[node])}
