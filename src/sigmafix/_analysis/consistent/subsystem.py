"""A set of equations to be solved together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._math.expr.tape import Matrix, Tape


class ExplicitStep(NamedTuple):
    """An equation that is linear in its last open unknown. The tape's roots are the residual and that slope."""

    unknown: Expr
    tape: Tape


@dataclass(eq=False)
class Subsystem:
    """Equations with their unknowns and Jacobian.

    There may be more unknowns than equations. Those of high `state_priority` are the last to leave their guess.
    """

    residuals: Sequence[Expr]
    unknowns: Sequence[Expr]
    jacobian: Matrix
    state_priority: Sequence[int]
    rows: Sequence[int] = ()

    @cached_property
    def tape(self) -> Tape:
        """The tape of the residuals and the entries of the Jacobian."""
        return Tape([*self.residuals, *(entry for row in self.jacobian for entry in row.values())])

    @cached_property
    def own(self) -> set[Expr]:
        """The unknowns, as a set."""
        return set(self.unknowns)

    @cached_property
    def inputs(self) -> list[Expr]:
        """The other variables that the equations need."""
        return [leaf for leaf in self.tape.variables if leaf not in self.own]

    @cached_property
    def is_linear(self) -> bool:
        """Whether no slope and no condition depends on the unknowns."""
        slopes = [entry for row in self.jacobian for entry in row.values() if entry.args or entry in self.own]
        if self.tape.piecewise:
            slopes += [node for node in self.tape.nodes if node.op in g.PIECEWISE_CONSTANT]
        return not slopes or self.own.isdisjoint(postorder(slopes))

    def moving(self, nodes: Sequence[Expr]) -> tuple[list[Expr], list[Expr]]:
        """Those of the tape's nodes that depend on the unknowns: the ones that the residuals need, and the others."""
        moved = set(self.unknowns)
        first: list[Expr] = []
        later: list[Expr] = []
        for node in nodes:
            if not moved.isdisjoint(node.args):
                moved.add(node)
                (first if node in self._in_residuals else later).append(node)
        return first, later

    @cached_property
    def _in_residuals(self) -> set[Expr]:
        return set(postorder(self.residuals))

    @cached_property
    def assignments(self) -> list[ExplicitStep]:
        """An order in which most unknowns follow from a few, as a rotation matrix follows from its angles.

        Newton's method then starts near the solution, though most variables of a model have no start value.
        """
        waiting = [set(row) for row in self.jacobian]
        users: list[list[int]] = [[] for _ in self.unknowns]
        for i, row in enumerate(self.jacobian):
            for j in row:
                users[j].append(i)
        ready = [i for i, open_ones in enumerate(waiting) if len(open_ones) == 1]
        guesses = sorted(range(len(self.unknowns)), key=lambda j: (self.state_priority[j], len(users[j]), -j))
        found: list[ExplicitStep] = []
        while ready or guesses:
            if ready:
                i = ready.pop()
                if len(waiting[i]) != 1:
                    continue
                (j,) = waiting[i]
                if self.unknowns[j] in postorder((self.jacobian[i][j],)):
                    continue
                found.append(ExplicitStep(self.unknowns[j], Tape((self.residuals[i], self.jacobian[i][j]))))
            else:
                j = guesses.pop()
            for i in users[j]:
                waiting[i].discard(j)
                if len(waiting[i]) == 1:
                    ready.append(i)
            users[j] = []
        return found
