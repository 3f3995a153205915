"""Which equations determine which derivative.

At stage k the equations f_i^(c_i + k) are solved for the x_j^(d_j + k), block by block of the system Jacobian.
Everything is made on demand: a check needs only the values that the Jacobian depends on.
"""

from collections.abc import Hashable, Iterable, Iterator

from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values
from sigmafix._math.expr.graph import Expr, postorder, variable, variables
from sigmafix._math.expr.tape import Matrix
from sigmafix._math.structure.analyse import StructuralAnalysis

_NO_STRUCTURE = StructuralAnalysis([], [], [], [])
# The parts of a state priority.
_FIXED, _DIFFERENTIATED, _PER_STATE_SELECT, _HAS_START = 8, 3, 3, 1


class Scheme:
    """The solution scheme of a system. Without a transversal it has no subsystems, and leaves every value free."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.structure = system.structure or _NO_STRUCTURE
        self._jacobians: dict[int, Matrix] = {}
        self._subsystems: dict[tuple[int, int], Subsystem | None] = {}
        self._time_invariant: dict[int, bool] = {}
        self.solved_in_modes: dict[Hashable, tuple[bool, Values]] = {}  # by a subsystem with all that it rests on
        # Of each nonlinear subsystem, a solution near the start. It is empty where one was sought in vain.
        self.solutions: dict[Subsystem, list[Ball]] = {}
        self._highest = system.highest_orders

    def jacobian(self, block: int) -> Matrix:
        """A diagonal block of the system Jacobian. Rows and columns are numbered from 0, in their order."""
        if block not in self._jacobians:
            self._jacobians[block] = self.system.jacobian(self.structure.blocks[block], self.structure.columns(block))
        return self._jacobians[block]

    def subsystem(self, leaf: Expr) -> Subsystem | None:
        """The subsystem that determines this derivative, or None for an initial value that no equation constrains."""
        if self.structure is _NO_STRUCTURE:
            return None
        name, order = leaf.name, leaf.order
        j = self.system.column[name]
        key = self.structure.block_of_column[j], order - self.structure.d[j]
        if key not in self._subsystems:
            self._subsystems[key] = self._stage(*key)
        return self._subsystems[key]

    def _stage(self, block: int, k: int) -> Subsystem | None:
        system, c, d = self.system, self.structure.c, self.structure.d
        active = [(at, i) for at, i in enumerate(self.structure.blocks[block]) if c[i] + k >= 0]
        if not active:
            return None
        complete, columns = self.jacobian(block), self.structure.columns(block)
        place: dict[int, int] = {}
        jacobian = [{place.setdefault(at, len(place)): entry for at, entry in complete[at].items()} for at, _ in active]
        present = [columns[at] for at in place]
        return Subsystem(
            [system.rows[i].derivative(c[i] + k) for _, i in active],
            [variable(system.unknowns[j].name, d[j] + k) for j in present],
            jacobian,
            [self.state_priority(j, d[j] + k) for j in present],
            [i for _, i in active],
        )

    def state_priority(self, j: int, order: int) -> int:
        """How surely the modeller meant this derivative as a state, and so gave it a useful start value."""
        x = self.system.unknowns[j]
        priority = _DIFFERENTIATED if self._highest[j] > order else 0
        if order:
            return priority
        if x.fixed or x.reinitialised:
            priority += _FIXED
        if x.start is not None:
            priority += _HAS_START
        return priority + _PER_STATE_SELECT * x.state_select

    def upstream(self, leaves: Iterable[Expr]) -> Iterator[Subsystem]:
        """The subsystems that these values depend on, nearest first."""
        seen: set[Subsystem] = set()
        queue = list(leaves)
        for leaf in queue:
            subsystem = self.subsystem(leaf)
            if subsystem and subsystem not in seen:
                seen.add(subsystem)
                queue += subsystem.inputs
                yield subsystem

    def is_solved_in(self, block: int, leaf: Expr) -> bool:
        """Whether the leaf is one of the block's unknowns, or a derivative of one."""
        j = self.system.column[leaf.name]
        return self.structure.block_of_column[j] == block and leaf.order >= self.structure.d[j]

    def rests_on(self, root: Expr, block: int) -> bool:
        """Whether the unknowns of the block change the expression's value at once."""
        leaves = variables(root)
        if any(self.is_solved_in(block, x) for x in leaves):
            return True
        return any(self.is_solved_in(block, x) for each in self.upstream(leaves) for x in each.inputs)

    def is_time_invariant(self, *roots: Expr) -> bool:
        """Whether parameters alone decide them, also through variables such as a resistor's `R_actual`."""
        column = self.system.column
        return all(
            node.op == g.VARIABLE and node.name in column and self._is_time_invariant(column[node.name])
            for node in postorder(roots)
            if node.op in g.VARYING
        )

    def _is_time_invariant(self, column: int) -> bool:
        needs: dict[int, list[int]] = {}
        stack = [column]
        while stack:
            j = stack[-1]
            if j in needs:
                self._time_invariant[j] = all(self._time_invariant[k] for k in needs.pop(j))
            elif j not in self._time_invariant:
                self._time_invariant[j] = False
                others = self._explicit_in(j)
                if others is not None:
                    needs[j] = others
                    stack += [k for k in others if k not in self._time_invariant]
                    continue
            stack.pop()
        return self._time_invariant[column]

    def _explicit_in(self, j: int) -> list[int] | None:
        """The other unknowns of the one linear equation that gives this one, if nothing else varies in it."""
        alone = self.structure.blocks and len(self.structure.blocks[self.structure.block_of_column[j]]) == 1
        subsystem = self.subsystem(self.system.leaf(j)) if alone else None
        if (
            not subsystem
            or not subsystem.is_linear
            or any(s.op not in (g.PARAMETER, g.VARIABLE) for s in subsystem.tape.symbols)
        ):
            return None
        others = {self.system.column[s.name]: None for s in subsystem.tape.symbols if s.op == g.VARIABLE}
        return [k for k in others if k != j]
