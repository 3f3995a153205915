"""The initial problem as an algebraic system.

Its rows are the initial conditions, and the equations with the derivatives that the offsets ask for. Its unknowns are
the variables, their derivatives, the parameters with `fixed = false` and the discrete values that it has to give.
Only the rows that can make it fail are built: a large model with fixed states has few.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.initialization.knowns import InitialKnowns
from sigmafix._dae.model import ScalarEquation
from sigmafix._dae.system import difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import ZERO, Expr, postorder, variable
from sigmafix._util.deadline import checkpoint

_WITH_DOMAIN = frozenset({"sqrt", "log", "log10", "asin", "acos"})
# A compiler leaves the states at their start values before a parameter, and that before any other variable.
_PARAMETER_PRIORITY = 2
# Pivot weights: how readily a row that is no condition is given up.
_OF_AN_EQUATION, _OF_A_DISCRETE_EQUATION = 1e-12, 1e-9


@dataclass(eq=False)
class InitialRow:
    """One scalar equation of the initial problem."""

    given: Expr  # the residual as the model has it
    residual: Expr  # with the known values written out
    unknowns: list[Expr]  # those that its value depends on
    inputs: list[Expr]  # with those that only select a branch
    is_generic: bool  # it has a function, an input or a discrete variable whose value is not known here
    row: int | None = None  # the row of the system of which it is the derivative of this `order`
    order: int = 0
    condition: int | None = None  # its place among the conditions
    equation: ScalarEquation | None = None  # an initial equation that is no condition
    is_start_value: bool = False  # a condition that is a fixed start value
    dispensability: float = _OF_AN_EQUATION  # of dependent rows, that with the highest is given up

    @cached_property
    def slopes(self) -> dict[Expr, Expr]:
        """The partial derivatives by its unknowns."""
        return gradient(self.residual, set(self.unknowns))


class InitialProblem:
    """The `rows` that the conditions rest on, with the `conditions` themselves last."""

    def __init__(self, samples: Samples, residuals: Sequence[Expr]) -> None:
        self.samples, self.scheme, self.dae = samples, samples.scheme, samples.scheme.system.dae
        self.knowns = InitialKnowns(self.dae)
        self._stages: set[tuple[int, int]] = set()
        self.conditions = [self.row_of(residual) for residual in residuals]
        for k, row in enumerate(self.conditions):
            row.condition = k
        further = list(self._further_rows())
        leaves = [leaf for row in (*further, *self.conditions) for leaf in row.inputs]
        # A condition on der(x) is meant to determine x, which may occur in no row.
        leaves += [variable(leaf.name) for leaf in leaves if leaf.op == g.VARIABLE and leaf.order]
        self.rows = [*self._upstream(leaves), *further, *self.conditions]
        self.unknowns = list(dict.fromkeys([*(leaf for row in self.rows for leaf in row.inputs), *leaves]))
        self.column = {leaf: j for j, leaf in enumerate(self.unknowns)}

    def row_of(self, given: Expr) -> InitialRow:
        """The row with this residual, at the time of the initialization."""
        residual, nodes = self.knowns.written_out(given)
        inputs, is_generic, is_piecewise = [], False, False
        for node in nodes:
            if node.args:
                is_generic |= node.op == g.CALL
                is_piecewise |= node.op in g.PIECEWISE_CONSTANT
            elif self.knowns.is_unknown(node):
                inputs.append(node)
            else:
                is_generic |= self.is_placeholder(node)
        smooth = set(postorder((residual,), g.PIECEWISE_CONSTANT)) if is_piecewise else None
        return InitialRow(given, residual, [x for x in inputs if x in smooth] if smooth else inputs, inputs, is_generic)

    def is_placeholder(self, leaf: Expr) -> bool:
        """Whether a leaf that is no unknown has a value that is not known here."""
        if leaf.op != g.PARAMETER:
            return leaf.op in (g.DISCRETE, g.INPUT, g.CALL)
        self.samples.parameters(leaf)
        return leaf in self.samples.parameters.placeholders

    def _further_rows(self) -> Iterator[InitialRow]:
        for equation in self.knowns.further_equations():
            left, right = (self.knowns.written_out(side)[0] for side in (equation.left, equation.right))
            if left is not right:
                row = self.row_of(difference(left, right))
                row.equation, row.dispensability = equation, _OF_A_DISCRETE_EQUATION
                if row.unknowns or not row.is_generic:
                    yield row

    def _stage(self, leaf: Expr) -> tuple[int, int]:
        structure = self.scheme.structure
        j = self.scheme.system.column[leaf.name]
        return structure.block_of_column[j], leaf.order - structure.d[j]

    def is_free(self, leaf: Expr) -> bool:
        """Whether no equation constrains this unknown, as for the state of an ordinary differential equation."""
        if leaf.op != g.VARIABLE or not self.scheme.structure.blocks:
            return True
        block, k = self._stage(leaf)
        return k < 0 and all(self.scheme.structure.c[i] + k < 0 for i in self.scheme.structure.blocks[block])

    def _upstream(self, leaves: Iterable[Expr]) -> list[InitialRow]:
        """The rows that these values rest on, but for those that have been built."""
        if not self.scheme.structure.blocks:
            return []
        system, structure = self.scheme.system, self.scheme.structure
        found = []
        queue = list(leaves)
        for leaf in queue:
            if leaf.op != g.VARIABLE or (stage := self._stage(leaf)) in self._stages:
                continue
            checkpoint()
            self._stages.add(stage)
            for i in structure.blocks[stage[0]]:
                if (order := structure.c[i] + stage[1]) >= 0:
                    row = self.row_of(system.rows[i].derivative(order))
                    row.row, row.order = i, order
                    found.append(row)
                    queue += row.inputs
        return found

    @cached_property
    def later_rows(self) -> list[InitialRow]:
        """The other rows that may have no solution or no value at the start, with those that they rest on."""
        system, structure = self.scheme.system, self.scheme.structure
        partial, curved = _partial_and_curved([side for row in system.rows for side in (row.left, row.right)])
        if not curved:
            return []
        leaves = []
        for i, row in enumerate(system.rows):
            if row.left not in curved and row.right not in curved:
                continue
            j = structure.transversal[i]
            leaf = system.leaf(j, system.orders[i][j])
            if row.left in partial or row.right in partial:
                leaves.append(leaf)
            elif len(structure.blocks[structure.block_of_column[j]]) == 1:
                if not row.has_unit_slope(leaf):
                    leaves.append(leaf)
            elif self._is_nonlinear(i):
                leaves.append(leaf)
        return self._upstream(leaves)

    def _is_nonlinear(self, i: int) -> bool:
        """Whether a row of the system is nonlinear in the unknowns that its block is solved for."""
        system, structure = self.scheme.system, self.scheme.structure
        block = structure.block_of_column[structure.transversal[i]]
        columns = [j for j in system.tight(i) if structure.block_of_column[j] == block]
        own = {system.leaf(j, system.orders[i][j]) for j in columns}
        return not own.isdisjoint(postorder(system.partials(i, columns).values()))

    def priority(self, leaf: Expr) -> int:
        """How surely a compiler leaves this unknown at its start value, where conditions are missing."""
        if leaf.op != g.VARIABLE:
            return _PARAMETER_PRIORITY
        return self.scheme.state_priority(self.scheme.system.column[leaf.name], leaf.order)

    def subsystem(self, rows: Sequence[InitialRow], unknowns: Sequence[Expr]) -> Subsystem:
        """These rows, to be solved for these unknowns."""
        place = {leaf: k for k, leaf in enumerate(unknowns)}
        jacobian = [{place[leaf]: slope for leaf, slope in row.slopes.items() if leaf in place} for row in rows]
        if len(rows) == len(unknowns) == 1:
            jacobian[0].setdefault(0, ZERO)
        return Subsystem([row.residual for row in rows], unknowns, jacobian, [self.priority(x) for x in unknowns])

    @cached_property
    def blended(self) -> dict[Expr, Expr]:
        """The residuals that call `homotopy`, each with its form in the homotopy parameter."""
        return {difference(old.left, old.right): difference(new.left, new.right) for old, new in self.dae.homotopies}


def _partial_and_curved(roots: Sequence[Expr]) -> tuple[set[Expr], set[Expr]]:
    """The nodes that have no value at some points, and those that are not linear with constant coefficients."""
    varying: set[Expr] = set()
    partial: set[Expr] = set()
    curved: set[Expr] = set()
    for node in postorder(roots):
        op, args = node.op, node.args
        if not args:
            if op in g.VARYING:
                varying.add(node)
            continue
        if varying.isdisjoint(args):
            continue
        varying.add(node)
        if op == g.DIV:
            is_partial = is_curved = args[1] in varying
        elif op == g.POW:
            is_partial, is_curved = not (type(args[1].value) is int and args[1].value >= 0), True
        else:
            is_partial = op == g.FUNCTION and node.name in _WITH_DOMAIN
            is_curved = varying.issuperset(args) if op == g.MUL else op != g.ADD and op != g.NEG
        if is_partial or not partial.isdisjoint(args):
            partial.add(node)
        if is_curved or not curved.isdisjoint(args):
            curved.add(node)
    return partial, curved
