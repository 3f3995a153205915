"""What is put to the test, and what a check answers."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigmafix._dae.model import Dae, Origin
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import postorder, variables
from sigmafix._math.structure.signature import pattern
from sigmafix._report.findings.cite import statement
from sigmafix._report.result import Equation, Report
from sigmafix._report.verification import Check, Violation
from sigmafix._simulate.run import Run
from sigmafix._simulate.verification.pencil import Pencil


class Answer(NamedTuple):
    """The result of one check.

    `gaps` are the variables for which it could not tell, though the repair may have changed them.
    """

    check: Check
    violations: Sequence[Violation] = ()
    gaps: Collection[str] = ()


@dataclass(frozen=True)
class Subject:
    """A run of the `written` model, read as one of the user's.

    Of the `report`, only the verdict, the conditions given up and the places of the findings are used.
    """

    run: Run
    written: Dae
    report: Report
    tolerance: float
    pinned: Collection[str] = ()
    release: Collection[str] = ()  # what the user chose to give up

    @cached_property
    def pencil(self) -> Pencil:
        """The user's equations, linearised along the run."""
        return Pencil(self.run, self.pinned)

    @cached_property
    def dof(self) -> int | None:
        """The degrees of freedom of the written model, or None if it has no transversal."""
        structure = System.of(self.written).structure
        return structure.dof if structure else None

    @cached_property
    def tied(self) -> Any:
        """For each leaf of the pencil, whether the original's structure shows a constraint on it."""
        return np.array([leaf.name in self._groups for leaf in self.pencil.leaves], bool)

    @cached_property
    def compilers_choice(self) -> Any:
        """For each leaf, whether it is tied only to what no finding is about.

        A compiler chooses states among those and holds them continuous, and a repair is not to change that.
        """
        findings = self.report.findings
        named = {(each.line, each.text) for finding in findings for each in (*finding.equations, *finding.connections)}
        cited = [each for each in self.run.dae.equations if (each.origin.line, each.origin.text) in named]
        names = {leaf.name for each in cited for leaf in variables(each.left, each.right)}
        touched = {self._groups[name] for name in names if name in self._groups}
        return self.tied & np.array([self._groups.get(leaf.name) not in touched for leaf in self.pencil.leaves], bool)

    @cached_property
    def _groups(self) -> dict[str, int]:
        """A number for each unknown of an equation that is differentiated. Those of one equation have the same."""
        system = System.of(self.run.dae)
        if system.structure is None:
            return {}
        rows = [list(orders) for orders, offset in zip(system.orders, system.structure.c) if offset]
        pairs = np.array([(row[0], j) for row in rows for j in row], np.intp).reshape(-1, 2)
        size = len(system.unknowns)
        labels = connected_components(pattern(pairs[:, 0], pairs[:, 1], (size, size)), directed=False)[1]
        return {system.unknowns[j].name: int(labels[j]) for row in rows for j in row}

    @cached_property
    def has_passing_modes(self) -> bool:
        """Whether a mode may come and go within one event, as an ideal diode's that passes an impulse.

        Its condition is then on an algebraic variable that is solved for together with it.
        """
        dae, pencil = self.run.dae, self.pencil
        definitions = [known.definition for known in dae.knowns.values() if known.definition]
        relations = [node for node in postorder((*pencil.switches, *definitions)) if node.op == g.RELATION]
        tested = {leaf for node in relations for leaf in variables(*node.args)}
        tested = {leaf for leaf in tested if leaf in pencil.place and not pencil.stored[pencil.place[leaf]]}
        sides = [side for equation in dae.equations for side in (equation.left, equation.right)]
        branches = [branch for node in postorder(sides) if node.op == g.IF for branch in node.args[1:]]
        factors = [node for node in postorder(sides) if node.op == g.MUL and any(arg.op == g.IF for arg in node.args)]
        return not tested.isdisjoint(variables(*branches, *factors))

    def names(self, mask: Any) -> list[str]:
        """The unknowns behind the marked leaves."""
        return list(dict.fromkeys(self.pencil.leaves[j].name for j in np.flatnonzero(mask)))

    def cite(self, name: str) -> Equation:
        """The equation that stores a variable, or else its declaration."""
        if name in self.pencil.storing:
            return statement(self.pencil.storing[name])
        return cited(self.run.dae.declaration(name), name)


def cited(origin: Origin | None, otherwise: str) -> Equation:
    """A statement or declaration, as a report gives it."""
    return Equation(line=origin.line, text=origin.text) if origin else Equation(line=0, text=otherwise)


def answer(kind: str, count: int, violations: Sequence[Violation], gaps: Iterable[str], **more: Any) -> Answer:
    """The answer of a check that looked at `count` things."""
    names = tuple(dict.fromkeys(gaps))
    result = "violated" if violations else "open" if names else "holds"
    return Answer(Check(kind=kind, result=result, count=count, open=names, **more), violations, names)
