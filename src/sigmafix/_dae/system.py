"""The equations as they stand during conversion."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sigmafix._dae.model import Dae, Origin, Unknown
from sigmafix._dae.reasons import Reason
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.graph import ZERO, Expr, make, postorder, variable, variables
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.structure.analyse import StructuralAnalysis, analyse
from sigmafix._math.structure.signature import Signature

# Shared sums are walked once for each use, so the walk needs a bound.
_MAX_PLAIN_TERMS = 200


@dataclass(eq=False, slots=True)
class Row:
    """One scalar equation during conversion."""

    left: Expr
    right: Expr
    slot: int | None  # the equation of the DAE in whose place it stands
    sources: tuple[int, ...]  # the equations of the DAE that it was made from
    why: Reason | None = None  # None while it is the user's own
    _leaves: list[Expr] | None = field(default=None, repr=False)
    _derivatives: list[Expr] | None = field(default=None, repr=False)

    @property
    def leaves(self) -> list[Expr]:
        """The unknowns and their derivatives that the equation depends on between events."""
        if self._leaves is None:
            self._leaves = variables(self.left, self.right)
        return self._leaves

    @property
    def residual(self) -> Expr:
        """`left - right`."""
        return self.derivative(0)

    def has_unit_slope(self, leaf: Expr) -> bool:
        """Whether the leaf occurs once, as a term of its own. Most equations of a model are solved for such a one."""
        found = False
        terms = [self.left, self.right]
        for term in terms:
            if term is leaf and not found:
                found = True
            elif term.op == g.ADD or term.op == g.NEG:
                terms += term.args
                if len(terms) > _MAX_PLAIN_TERMS:
                    return False
            elif term is leaf or (term.args and leaf in postorder(term.args)):
                return False
        return found

    def derivative(self, order: int) -> Expr:
        """The residual's derivative of this order by time."""
        if self._derivatives is None:
            self._derivatives = [difference(self.left, self.right)]
        while len(self._derivatives) <= order:
            self._derivatives.append(time_derivative(self._derivatives[-1]))
        return self._derivatives[order]


def difference(left: Expr, right: Expr) -> Expr:
    """The residual `left - right`, not folded: `x = x` keeps its unknown."""
    if left is ZERO or right is ZERO:
        return right if left is ZERO else left
    return make(g.ADD, (left, make(g.NEG, (right,))))


@dataclass(frozen=True)
class System:
    """Rows and unknowns. Those of the DAE keep their columns, and new ones follow them."""

    dae: Dae
    rows: Sequence[Row]
    unknowns: Sequence[Unknown]

    @classmethod
    def of(cls, dae: Dae) -> "System":
        """The system of the DAE's own equations."""
        return cls(dae, [Row(e.left, e.right, i, (i,)) for i, e in enumerate(dae.equations)], dae.unknowns)

    @cached_property
    def column(self) -> dict[str, int]:
        """The column of each unknown, by its name."""
        return {unknown.name: j for j, unknown in enumerate(self.unknowns)}

    @cached_property
    def orders(self) -> list[dict[int, int]]:
        """The rows of the signature matrix."""
        column = self.column
        found = []
        for row in self.rows:
            highest: dict[int, int] = {}
            for leaf in row.leaves:
                name, order = leaf.name, leaf.order
                if highest.get(column[name], -1) < order:
                    highest[column[name]] = order
            found.append(highest)
        return found

    @cached_property
    def signature(self) -> Signature:
        """The signature matrix."""
        return Signature.from_rows(self.orders, len(self.unknowns))

    @cached_property
    def highest_orders(self) -> list[int]:
        """The highest derivative of each unknown in the text, -1 if it does not occur."""
        highest = np.full(len(self.unknowns), -1)
        np.maximum.at(highest, self.signature.column, self.signature.order)
        return highest.tolist()

    @cached_property
    def relations(self) -> list[Expr]:
        """The relations in the equations, and in the definitions of discrete variables."""
        roots = [side for row in self.rows for side in (row.left, row.right)]
        roots += [known.definition for known in self.dae.knowns.values() if known.definition]
        return [node for node in postorder(roots) if node.op == g.RELATION]

    @cached_property
    def structure(self) -> StructuralAnalysis | None:
        """The structural analysis, or None if there is no transversal."""
        return analyse(self.signature)

    @cached_property
    def constraints_by_unknown(self) -> dict[str, list[int]]:
        """The rows that the offsets differentiate, by the name of each unknown in them."""
        assert self.structure is not None
        found: dict[str, list[int]] = {}
        for i, c in enumerate(self.structure.c):
            if c:
                for j in self.orders[i]:
                    found.setdefault(self.unknowns[j].name, []).append(i)
        return found

    def leaf(self, j: int, order: int = 0) -> Expr:
        """The node of unknown j, or of its derivative of this order."""
        return variable(self.unknowns[j].name, order)

    def tight(self, i: int) -> list[int]:
        """The columns of row i of the system Jacobian."""
        assert self.structure is not None
        c, d = self.structure.c[i], self.structure.d
        return [j for j, order in self.orders[i].items() if order == d[j] - c]

    def partials(self, i: int, columns: Iterable[int]) -> dict[int, Expr]:
        """The partial derivatives of row i, by the highest derivative in it of each of these unknowns."""
        leaves = {self.leaf(j, self.orders[i][j]): j for j in columns}
        found = gradient(self.rows[i].residual, leaves)
        return {j: found.get(leaf, ZERO) for leaf, j in leaves.items()}

    def jacobian(self, rows: Iterable[int], columns: Sequence[int]) -> list[dict[int, Expr]]:
        """A part of the system Jacobian, numbered by the places in `rows` and `columns`."""
        place = {j: k for k, j in enumerate(columns)}
        found = (self.partials(i, [j for j in self.tight(i) if j in place]) for i in rows)
        return [{place[j]: entry for j, entry in row.items()} for row in found]

    def sources(self, rows: Iterable[int]) -> tuple[int, ...]:
        """The equations of the DAE that the rows were made from."""
        return tuple(sorted({source for i in rows for source in self.rows[i].sources}))

    def origins(self, rows: Iterable[int]) -> list[Origin]:
        """The user's statements that the rows were made from."""
        return [self.dae.equations[k].origin for k in self.sources(rows)]

    def in_mode(self, mode: Mapping[Expr, Expr]) -> "System":
        """The system with these relations and discrete variables at these values, and other branches gone."""
        sides = substitute_all([side for row in self.rows for side in (row.left, row.right)], mode)
        replaced = {
            i: Row(left, right, row.slot, row.sources, row.why)
            for i, (row, left, right) in enumerate(zip(self.rows, sides[::2], sides[1::2]))
            if left is not row.left or right is not row.right
        }
        return self.changed(replaced)

    def is_editable(self, i: int) -> bool:
        """Whether the writer can put another equation in the row's place."""
        slot = self.rows[i].slot
        return slot is None or self.dae.equations[slot].origin.editable

    def changed(
        self, replaced: Mapping[int, Row | None], added: Sequence[Row] = (), unknowns: Sequence[Unknown] = ()
    ) -> "System":
        """The system with these rows replaced, or dropped for None, and with more rows and unknowns."""
        rows = (replaced.get(i, row) for i, row in enumerate(self.rows))
        return System(self.dae, [*(row for row in rows if row), *added], [*self.unknowns, *unknowns])
