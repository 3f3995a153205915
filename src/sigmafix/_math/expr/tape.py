"""Expressions laid out for repeated evaluation."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import RULES, Ball, Values
from sigmafix._math.expr.graph import Expr, postorder, variables

Matrix = Sequence[Mapping[int, Expr]]
Entries = tuple[tuple[tuple[int, Expr], ...], ...]


class Tape:
    """The nodes of some roots in an order of evaluation, apart from the symbols that they need."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        self.roots = roots
        self.nodes: list[Expr] = []
        self.symbols: list[Expr] = []
        self.relations: list[Expr] = []
        piecewise = self.has_calls = False
        for node in postorder(roots):
            (self.nodes if node.op in RULES else self.symbols).append(node)
            if node.op in g.PIECEWISE_CONSTANT:
                piecewise = True
                if node.op == g.RELATION:
                    self.relations.append(node)
            elif node.op == g.CALL:
                self.has_calls = True
        self.piecewise = piecewise
        # The unknowns that the values depend on. The others among the symbols only select a branch.
        self.variables = variables(*roots) if piecewise else [s for s in self.symbols if s.op == g.VARIABLE]

    @classmethod
    def of_matrix(cls, matrix: Matrix) -> "Tape":
        """The tape of all entries."""
        return cls([entry for row in matrix for entry in row.values()])

    @cached_property
    def is_constant(self) -> bool:
        """Whether the roots are made of numbers and parameters alone."""
        return all(symbol.op == g.PARAMETER for symbol in self.symbols)


def entries_of(matrix: Matrix) -> Entries:
    """The matrix as a key. Copies of a component have the same block, which is then analysed once."""
    return tuple([tuple(row.items()) for row in matrix])


def read_matrix(matrix: Matrix, values: Values) -> list[dict[int, Ball]]:
    """The matrix with the values of its entries."""
    return [{j: values[entry] for j, entry in row.items()} for row in matrix]
