"""A point that satisfies the equations, computed as far as it is asked for."""

import random
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from flint import arb

from sigmafix._analysis.consistent.fallbacks import solve_by_bracketing, solve_by_modes
from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.newton import propagate, solve
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.consistent.switches import Switch, switches_of
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Tape
from sigmafix._util.deadline import checkpoint

# An unknown that its equations determine starts this near its start value, which selects the branch.
_NEAR = 1e-3
_RETRY_SPREADS = (1e-6, 0.3, 2.0, 30.0)
_FEW = 60
_MAX_DEFINITION_DEPTH = 40
_NOTHING: Mapping[Expr, Ball] = {}


class Point:
    """Where a task has no solution, as in a singular block, its unknowns keep generic values and are `unsolved`."""

    def __init__(
        self, scheme: Scheme, parameters: ParameterValues, guess: Guess, given: Mapping[Expr, Ball] = _NOTHING
    ) -> None:
        self.scheme, self.parameters, self.guess = scheme, parameters, guess
        self._values: Values = dict(given)
        self._depth = 0
        self._placeholders: set[Expr] = set()
        self.unsolved: dict[Expr, Subsystem] = {}  # with the task that failed first

    def run(self, tape: Tape, overlay: Mapping[Expr, Ball] = _NOTHING) -> Values:
        """The value of each node. The overlay overrides symbols and relations for this evaluation alone."""
        self.require([leaf for leaf in tape.variables if leaf not in overlay] if overlay else tape.variables)
        values, nodes = self.prepare(tape, overlay)
        run(nodes, values)
        return values

    def value(self, root: Expr) -> Ball:
        return self.run(Tape((root,)))[root]

    def known(self, leaf: Expr) -> Ball:
        """A value that has been required."""
        return self._values[leaf]

    def failure(self, leaves: Iterable[Expr], real_only: bool = False) -> Subsystem | None:
        """The unsolved task that one of these values rests on.

        `real_only` passes over equations with stand-ins. Their solutions would be no truer than any other point.
        """
        failed = (self.unsolved[leaf] for leaf in leaves if leaf in self.unsolved) if self.unsolved else ()
        return next(
            (subsystem for subsystem in failed if not (real_only and subsystem.unknowns[0] in self._placeholders)), None
        )

    def require(self, leaves: Iterable[Expr]) -> None:
        values = self._values
        stack = [leaf for leaf in leaves if leaf not in values]
        while stack:
            leaf = stack[-1]
            subsystem = None if leaf in values else self.scheme.subsystem(leaf)
            missing = subsystem and [x for x in subsystem.inputs if x not in values]
            if missing:
                stack += missing
                continue
            if subsystem and subsystem.unknowns[0] not in values:
                self._solve(subsystem)
            if stack.pop() not in values:
                values[leaf] = arb(self.guessed(leaf, self.guess)[0])

    def prepare(
        self, tape: Tape, overlay: Mapping[Expr, Ball] = _NOTHING, unknowns: Container[Expr] = ()
    ) -> tuple[Values, Sequence[Expr]]:
        """The values of the tape's symbols but the `unknowns`, and the nodes that remain to be computed."""
        known = self._values
        values = {
            s: known[s] if s in known else self._symbol(s)
            for s in tape.symbols
            if s not in overlay and s not in unknowns
        }
        if not overlay and not (self.guess.any_mode and tape.relations):
            return values, tape.nodes
        if self.guess.any_mode:
            values.update((r, self._modes[r]) for r in tape.relations if r in self._modes)
        values.update((node, overlay[node]) for node in (*tape.symbols, *tape.relations) if node in overlay)
        return values, [node for node in tape.nodes if node not in values]

    def guessed(self, leaf: Expr, guess: Guess) -> tuple[float, float]:
        system = self.scheme.system
        return guess.unknown(system.unknowns[system.column[leaf.name]], leaf.order, self.parameters)

    def _symbol(self, leaf: Expr) -> Ball:
        if leaf in self._values:
            return self._values[leaf]
        dae = self.scheme.system.dae
        if leaf.op == g.VARIABLE:  # in a condition, and not solved for: the mode is free, unless parameters decide it
            if self.scheme.is_time_invariant(leaf):
                self.require((leaf,))
                return self._values[leaf]
            return arb(self.guessed(leaf, self.guess)[0])
        if leaf.op == g.PARAMETER:
            value = self.parameters(leaf)
        elif leaf.op == g.TIME:
            value = arb(self.guess.time(dae))
        else:
            name, order = leaf.value if leaf.op == g.INPUT else (leaf.value, 0)
            known = dae.knowns[name]
            value = self._values[leaf] = arb(self.guess.known(known, order, self.parameters))
            if known.definition is not None and not order and self._depth < _MAX_DEFINITION_DEPTH:
                self._depth += 1
                values, nodes = self.prepare(Tape((known.definition,)))
                self._depth -= 1
                run(nodes, values)
                value = values[known.definition] if values[known.definition].is_finite() else value
        self._values[leaf] = value
        return value

    @cached_property
    def _modes(self) -> Values:
        """One mode of each switch, by the toss of a coin."""
        coin = random.Random(self.guess.seed)
        modes = [coin.choice(switch) for switch in self.switches(self.scheme.system.relations)]
        return {relation: arb(truth) for mode in modes for relation, truth in mode.items()}

    def switches(self, relations: Iterable[Expr]) -> list[Switch]:
        points = self if not self.guess.any_mode else Point(self.scheme, self.parameters, Guess(0, 0.0))
        return switches_of(relations, self.scheme, points._symbol)

    def _solve(self, subsystem: Subsystem) -> None:
        checkpoint()
        values, nodes = self.prepare(subsystem.tape, unknowns=subsystem.own)
        placeholders = self.rests_on_placeholder(subsystem.tape)
        culprit = self.failure(subsystem.inputs, real_only=True) or self.failure(subsystem.inputs)
        if not self.solve_from_guess(subsystem, values, nodes, retry=not (culprit or placeholders)):
            culprit = culprit or subsystem
        for leaf in subsystem.unknowns:
            self._values[leaf] = values[leaf]
            if culprit:
                self.unsolved[leaf] = culprit
        if placeholders:
            self._placeholders.update(subsystem.unknowns)

    def rests_on_placeholder(self, tape: Tape) -> bool:
        """Whether values that have been computed rest on a stand-in for a function or for a parameter's value."""
        return tape.has_calls or any(
            not each.isdisjoint(tape.symbols) for each in (self._placeholders, self.parameters.placeholders)
        )

    def solve_from_guess(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr], retry: bool = True) -> bool:
        square = len(subsystem.unknowns) == len(subsystem.residuals)
        if square and len(subsystem.unknowns) == 1 and subsystem.is_linear:
            solved = solve(subsystem, nodes, values, ())
            if not values[subsystem.unknowns[0]].is_finite():
                values[subsystem.unknowns[0]] = arb(self.guessed(subsystem.unknowns[0], self.guess)[0])
            return solved
        held = {relation for relation in subsystem.tape.relations if relation in values}
        system = self.scheme.system
        all_given = all(system.unknowns[system.column[x.name]].start and not x.order for x in subsystem.unknowns)
        # The links of a long chain are short beside its coordinates, so these must move less the more there are.
        share = min(1.0, (_FEW / len(subsystem.unknowns)) ** 2) if all_given else 1.0
        near = replace(self.guess, spread=min(self.guess.spread * share, _NEAR if square else 1))
        several = len(subsystem.residuals) > 1
        attempts = [(near, several and not all_given)]
        if retry and not subsystem.is_linear:
            attempts += [(replace(near, spread=_NEAR), all_given)] if several or not near.spread else []
            spreads = _RETRY_SPREADS if len(subsystem.unknowns) <= _FEW else _RETRY_SPREADS[:2]
            attempts += [(Guess(near.seed + 100 + n, spread), n % 2 == 0) for n, spread in enumerate(spreads)]
        generic: Values = {}
        for guess, explicit_first in attempts:
            starts, sizes = zip(*(self.guessed(leaf, guess) for leaf in subsystem.unknowns))
            values.update(zip(subsystem.unknowns, map(arb, starts)))
            if explicit_first and not (square and subsystem.is_linear):
                propagate(subsystem, values, held)
            generic = generic or {leaf: values[leaf] for leaf in subsystem.unknowns}
            if solve(subsystem, nodes, values, sizes):
                return True
        fallbacks = (solve_by_modes, solve_by_bracketing) if retry and not subsystem.is_linear else ()
        if any(fallback(subsystem, nodes, values, generic, sizes) for fallback in fallbacks):
            return True
        # Not the least-squares point: the Jacobian of a system without a solution is singular there.
        values.update(generic)
        return False
