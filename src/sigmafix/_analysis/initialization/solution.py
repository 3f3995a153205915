"""Solve the initial problem block by block, and keep track of how far each value is the only possible one."""

from collections.abc import Container, Iterable, Mapping, Sequence
from enum import IntEnum

from flint import arb

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.initialization.blocks import InitialBlock
from sigmafix._analysis.initialization.homotopy import follow_homotopy
from sigmafix._analysis.initialization.problem import InitialProblem, InitialRow
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, is_nonzero, is_zero, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Tape, read_matrix
from sigmafix._math.linalg.null_space import is_regular
from sigmafix._util.deadline import checkpoint


class Certainty(IntEnum):
    """What a value rests on. It is as uncertain as the worst of its inputs."""

    FORCED = 0  # on regular linear blocks alone, so that every solution has it
    BRANCH = 1  # on a root of nonlinear equations, which may have others
    COMPLETED = 2  # on a start value that is not fixed
    GENERIC = 3  # on a placeholder


class Solution:
    """The values found so far. An unknown has none if its block `failed`, or rests on one that did."""

    def __init__(self, problem: InitialProblem, parameters: ParameterValues | None = None) -> None:
        self.problem = problem
        self.point = Point(problem.scheme, parameters or problem.samples.parameters, Guess(0, 0.0))
        self.values: Values = {}
        self.certainty: dict[Expr, Certainty] = {}
        self.block_of: dict[Expr, InitialBlock] = {}
        self.blocks: list[InitialBlock] = []  # all that have been given, in order
        self.failed: list[InitialBlock] = []
        self.stranded: list[InitialBlock] = []  # behind those
        self.completed: list[Expr] = []
        self.iterated: list[Expr] = []  # the unknowns of nonlinear blocks
        self.regular: set[Expr] = set()  # the unknowns of the blocks that are regular at their solution
        self.has_singular_block = False

    def complete(self, leaves: Iterable[Expr], values: Mapping[Expr, Ball] | None = None) -> None:
        """Give these unknowns their start values, or else these `values`."""
        for leaf in leaves:
            self.completed.append(leaf)
            self._take({leaf: values[leaf] if values else self._start_value(leaf)}, Certainty.COMPLETED)

    def _start_value(self, leaf: Expr) -> Ball:
        system = self.problem.scheme.system
        guess = self.point.guessed(leaf, self.point.guess)[0]
        if leaf.op == g.VARIABLE and not leaf.order and (start := system.unknowns[system.column[leaf.name]].start):
            exact = self.problem.samples.start.value(start)
            return exact if float(exact) == guess else arb(guess)
        return arb(guess)

    def _take(self, values: Mapping[Expr, Ball], certainty: Certainty) -> None:
        self.values.update(values)
        self.point.assign(values)
        self.certainty.update(dict.fromkeys(values, certainty))

    def certainty_of(self, rows: Iterable[InitialRow], but: Container[Expr] = ()) -> Certainty | None:
        """The certainty of the rows with all their inputs `but` these, or None if one of them has no value."""
        worst = Certainty.FORCED
        for row in rows:
            if row.is_generic:
                worst = Certainty.GENERIC
            for leaf in row.inputs:
                if leaf not in but:
                    if leaf not in self.certainty:
                        return None
                    worst = max(worst, self.certainty[leaf])
        return worst

    def solve(self, blocks: Iterable[InitialBlock], worst: Certainty = Certainty.GENERIC) -> None:
        """Solve the blocks in order, but for those whose inputs are less certain than `worst`."""
        for block in blocks:
            checkpoint()
            self.blocks.append(block)
            self.block_of.update(dict.fromkeys(block.unknowns, block))
            certainty = self.certainty_of(block.rows, set(block.unknowns))
            if certainty is None or certainty > worst:
                self.stranded.append(block)
            elif not self._solve(block, certainty):
                self.failed.append(block)

    def solve_from(self, block: InitialBlock, guess: Mapping[Expr, Ball]) -> bool:
        """Whether Newton's method finds a solution of any rows from this guess. If so, it is taken."""
        subsystem = self.problem.subsystem(*block)
        values, nodes = self.point.prepare(subsystem.tape, unknowns=subsystem.own)
        values.update((leaf, guess[leaf]) for leaf in block.unknowns)
        if not solve(subsystem, nodes, values, self.sizes(block.unknowns)):
            return False
        certainty = self.certainty_of(block.rows, subsystem.own) or Certainty.FORCED
        self._take({leaf: values[leaf] for leaf in block.unknowns}, max(certainty, Certainty.COMPLETED))
        if not subsystem.is_linear:
            self.iterated += block.unknowns
        return True

    def sizes(self, leaves: Sequence[Expr]) -> list[float]:
        """Typical magnitudes of the unknowns."""
        return [self.point.guessed(leaf, self.point.guess)[1] for leaf in leaves]

    def at(self, point: Point, leaves: Sequence[Expr]) -> Values:
        """The values of these unknowns at a point of the scheme, as a guess."""
        point.require(leaf for leaf in leaves if leaf.op == g.VARIABLE)
        values = {x: point.known(x) if x.op == g.VARIABLE else self._start_value(x) for x in leaves}
        # The middle of a ball around zero is noise, by which the Jacobian would be scaled.
        return {x: arb(0) if is_zero(value) else value.mid() for x, value in values.items()}

    def _solve(self, block: InitialBlock, certainty: Certainty) -> bool:
        subsystem = self.problem.subsystem(*block)
        values, nodes = self.point.prepare(subsystem.tape, unknowns=subsystem.own)
        if not self._iterate(block, subsystem, values, nodes, is_worth_retries=certainty < Certainty.GENERIC):
            return False
        if not subsystem.is_linear:
            self.iterated += block.unknowns
            certainty = max(certainty, Certainty.BRANCH)
        if self._is_regular(subsystem, values, nodes):
            self.regular.update(block.unknowns)
        else:
            self.has_singular_block = True
            certainty = max(certainty, Certainty.COMPLETED if subsystem.is_linear else Certainty.BRANCH)
        self._take({leaf: values[leaf] for leaf in block.unknowns}, certainty)
        return True

    def _iterate(
        self, block: InitialBlock, subsystem: Subsystem, values: Values, nodes: Sequence[Expr], is_worth_retries: bool
    ) -> bool:
        if subsystem.is_linear or not is_worth_retries:
            return self.point.solve_from_guess(subsystem, values, nodes, retry=False)
        if found := follow_homotopy(self.problem, block, self.point):
            values.update(found)
            return True
        if self.point.solve_from_guess(subsystem, values, nodes):
            return True
        values.update(self.at(self.problem.samples.start, block.unknowns))
        return solve(subsystem, nodes, values, self.sizes(block.unknowns))

    def _is_regular(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr]) -> bool:
        if not subsystem.is_linear:
            run(nodes, values)
        jacobian = read_matrix(subsystem.jacobian, values)
        if len(jacobian) == 1:
            return is_nonzero(jacobian[0][0]) or not jacobian[0][0].is_finite()
        return not all(a.is_finite() for row in jacobian for a in row.values()) or is_regular(jacobian)

    def evaluate(self, roots: Sequence[Expr], overlay: Mapping[Expr, Ball] | None = None) -> Values:
        """The value of each node of expressions that are written out, and whose unknowns have values."""
        values, nodes = self.point.prepare(Tape(roots), overlay or {})
        run(nodes, values)
        return values

    def upstream(
        self, rows: Iterable[InitialRow], past_forced: bool = True, most: int | None = None
    ) -> list[InitialRow]:
        """The rows, and then those that they rest on, nearest first and at `most` so many."""
        queue = list(rows)
        seen = set(queue)
        for row in queue:
            if most and len(queue) >= most:
                return queue[:most]
            for leaf in row.inputs:
                if leaf in self.block_of and (past_forced or self.certainty.get(leaf) != Certainty.FORCED):
                    block = self.block_of[leaf]
                    if block.rows[0] not in seen or block.rows[-1] not in seen:
                        queue += [other for other in block.rows if other not in seen]
                        seen.update(block.rows)
        return queue

    def as_point(self) -> Point:
        """A point of the scheme with these values, and with those of the discrete variables that were met."""
        given = dict(self.values)
        meanings = {leaf: value for leaf, value in self.problem.knowns.resolved.items() if value is not leaf}
        rows = {leaf: self.problem.row_of(value) for leaf, value in meanings.items() if leaf.op != g.INPUT}
        ready = {leaf: row.residual for leaf, row in rows.items() if self.certainty_of([row]) is not None}
        values = self.evaluate(list(ready.values()))
        given.update((leaf, values[root]) for leaf, root in ready.items() if values[root].is_finite())
        return Point(self.problem.scheme, self.point.parameters, self.point.guess, given)
