"""A point that satisfies the equations, computed as far as it is asked for."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from flint import arb

from sigmafix._analysis.consistent.fallbacks import solve_by_bracketing, solve_by_modes, solve_with_states_held
from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.modes import Switch, as_values, discrete_switches, random_mode, switches_of
from sigmafix._analysis.consistent.newton import propagate, solve
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Tape
from sigmafix._util.deadline import checkpoint
from sigmafix._util.draw import draw

# An unknown that its equations determine starts this near its start value, which selects the branch.
_NEAR = 1e-3
_RETRY_SPREADS = (1e-6, 0.3, 2.0, 30.0)
_NEARER = Guess(2, 0.002)
_FALLBACKS = solve_with_states_held, solve_by_modes, solve_by_bracketing
# A subsystem with more unknowns starts nearer to its start values, and gets only the nearest retries.
_SMALL_SUBSYSTEM = 60
_MAX_DEFINITION_DEPTH = 40
_NOTHING: Mapping[Expr, Ball] = {}


class Point:
    """The values of the unknowns and their derivatives at one consistent point.

    Where a subsystem has no solution, as in a singular block, its unknowns keep generic values and are `unsolved`.
    """

    def __init__(
        self, scheme: Scheme, parameters: ParameterValues, guess: Guess, given: Mapping[Expr, Ball] = _NOTHING
    ) -> None:
        self.scheme, self.parameters, self.guess = scheme, parameters, guess
        self._values: Values = dict(given)
        self._depth = 0
        self._placeholders: set[Expr] = set()
        self.unsolved: dict[Expr, Subsystem] = {}  # with the subsystem that failed first

    def run(self, tape: Tape, overlay: Mapping[Expr, Ball] = _NOTHING) -> Values:
        """The value of each node. The overlay overrides symbols and relations for this evaluation alone."""
        self.require([leaf for leaf in tape.variables if leaf not in overlay] if overlay else tape.variables)
        values, nodes = self.prepare(tape, overlay)
        run(nodes, values)
        return values

    def value(self, root: Expr) -> Ball:
        """The value of an expression here."""
        return self.run(Tape((root,)))[root]

    def known(self, leaf: Expr) -> Ball:
        """A value that has been required."""
        return self._values[leaf]

    def assign(self, values: Mapping[Expr, Ball]) -> None:
        """Take these values, which were solved for outside the scheme."""
        self._values.update(values)

    def failure(self, leaves: Iterable[Expr], real_only: bool = False) -> Subsystem | None:
        """The unsolved subsystem that one of these values rests on.

        `real_only` passes over equations with placeholders. Their solutions would be no truer than any other point.
        """
        if not self.unsolved:
            return None
        for leaf in leaves:
            subsystem = self.unsolved.get(leaf)
            if subsystem and not (real_only and subsystem.unknowns[0] in self._placeholders):
                return subsystem
        return None

    def require(self, leaves: Iterable[Expr]) -> None:
        """Solve for these values and all that they rest on."""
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
        """The guess for a derivative, or for another unknown of the initial problem, and its typical magnitude."""
        if leaf.op != g.VARIABLE:
            declared = self.scheme.system.dae.parameters[leaf.name] if leaf.op == g.PARAMETER else None
            start = self.parameters.number(declared.value or declared.start) if declared else None
            value = float(self._symbol(leaf)) if start is None else start
            return value + guess.spread * (abs(value) or 1) * draw(guess.seed, leaf.name), abs(value) or 1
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
            order = leaf.order if leaf.op == g.INPUT else 0
            known = dae.knowns[leaf.name]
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
        return as_values(random_mode(self._switches(self.scheme.system.relations), self.guess.seed))

    def switches(self, tape: Tape, defined: bool = True) -> list[Switch]:
        """The switches in the expressions themselves. Discrete variables that others have `defined` can be left out."""
        found = self._switches(tape.relations) if tape.relations else []
        return found + discrete_switches(tape.symbols, self.scheme.system.dae, defined)

    def _switches(self, relations: Iterable[Expr]) -> list[Switch]:
        unforced = self if not self.guess.any_mode else Point(self.scheme, self.parameters, Guess(0, 0.0))
        return switches_of(relations, self.scheme, unforced._symbol)

    def _solve(self, subsystem: Subsystem) -> None:
        checkpoint()
        values, nodes = self.prepare(subsystem.tape, unknowns=subsystem.own)
        is_placeholder = self.rests_on_placeholder(subsystem.tape)
        culprit = self.failure(subsystem.inputs, real_only=True) or self.failure(subsystem.inputs)
        if not self._solve_once(subsystem, values, nodes, retry=not (culprit or is_placeholder)):
            culprit = culprit or subsystem
        for leaf in subsystem.unknowns:
            self._values[leaf] = values[leaf]
            if culprit:
                self.unsolved[leaf] = culprit
        if is_placeholder:
            self._placeholders.update(subsystem.unknowns)

    def _solve_once(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr], retry: bool) -> bool:
        """As `solve_from_guess`, but only the unknowns need be left in `values`."""
        return self.solve_from_guess(subsystem, values, nodes, retry)

    def rests_on_placeholder(self, tape: Tape) -> bool:
        """Whether values that have been computed rest on a placeholder for a function or for a parameter's value."""
        return tape.has_calls or any(
            not each.isdisjoint(tape.symbols) for each in (self._placeholders, self.parameters.placeholders)
        )

    def solve_from_guess(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr], retry: bool = True) -> bool:
        """Whether a solution was found. It is left in `values`, or else a generic point is."""
        square = len(subsystem.unknowns) == len(subsystem.residuals)
        if square and len(subsystem.unknowns) == 1 and subsystem.is_linear:
            solved = solve(subsystem, nodes, values, ())
            if not values[subsystem.unknowns[0]].is_finite():
                values[subsystem.unknowns[0]] = arb(self.guessed(subsystem.unknowns[0], self.guess)[0])
            return solved
        held = {relation for relation in subsystem.tape.relations if relation in values}
        retry = retry and not subsystem.is_linear
        # The solution at another point near the start is a better guess than a search would find. One equation is
        # cheap to search, and can end at a pole that passes for a root, which must not spread to all points.
        continues = retry and square and len(subsystem.unknowns) > 1 and self.guess.spread > 0
        earlier = self.scheme.solutions.get(subsystem) if continues else None
        if earlier and self._solve_from(earlier, subsystem, values, nodes):
            return True
        searches = retry and not earlier
        generic: Values = {}
        for count, (guess, explicit_first) in enumerate(self._attempts(subsystem, searches)):
            if count == 1 and continues and self._solve_from_nearer(subsystem, values, nodes):
                return True
            starts, sizes = zip(*(self.guessed(leaf, guess) for leaf in subsystem.unknowns))
            values.update(zip(subsystem.unknowns, map(arb, starts)))
            if explicit_first and not (square and subsystem.is_linear):
                propagate(subsystem, values, held)
            generic = generic or {leaf: values[leaf] for leaf in subsystem.unknowns}
            if solve(subsystem, nodes, values, sizes):
                if continues and self.guess.elapsed is None and not self.guess.any_mode:
                    self.scheme.solutions[subsystem] = [values[leaf].mid() for leaf in subsystem.unknowns]
                return True
        if searches and any(fallback(subsystem, nodes, values, generic, sizes) for fallback in _FALLBACKS):
            return True
        # Not the least-squares point: the Jacobian of a system without a solution is singular there.
        values.update(generic)
        return False

    def _solve_from_nearer(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr]) -> bool:
        """Whether a solution is found from that at a point nearer to the start values. That is tried once."""
        known, first = self.scheme.solutions, subsystem.unknowns[0]
        is_of_scheme = first.op == g.VARIABLE and first.name in self.scheme.system.column
        if subsystem in known or not is_of_scheme or self.scheme.subsystem(first) is not subsystem:
            return False
        known[subsystem] = []
        nearer = Point(self.scheme, self.parameters, _NEARER)
        nearer.require([first])
        if not nearer.failure([first]):
            known[subsystem] = [nearer.known(leaf).mid() for leaf in subsystem.unknowns]
        return bool(known[subsystem]) and self._solve_from(known[subsystem], subsystem, values, nodes)

    def _solve_from(self, guess: Sequence[Ball], subsystem: Subsystem, values: Values, nodes: Sequence[Expr]) -> bool:
        values.update(zip(subsystem.unknowns, guess))
        return solve(subsystem, nodes, values, [self.guessed(leaf, self.guess)[1] for leaf in subsystem.unknowns])

    def _attempts(self, subsystem: Subsystem, retry: bool) -> Iterator[tuple[Guess, bool]]:
        """The guesses to start Newton's method from, each with whether the explicit equations are solved first."""
        system, size = self.scheme.system, len(subsystem.unknowns)
        leaves = [x for x in subsystem.unknowns if x.op == g.VARIABLE]
        all_given = all(system.unknowns[system.column[x.name]].start and not x.order for x in leaves)
        several = len(subsystem.residuals) > 1
        # The links of a long chain are short beside its coordinates, so these must move less the more there are.
        share = min(1.0, (_SMALL_SUBSYSTEM / size) ** 2) if all_given else 1.0
        widest = _NEAR if size == len(subsystem.residuals) else 1
        near = replace(self.guess, spread=min(self.guess.spread * share, widest))
        yield near, several and not all_given
        if not retry:
            return
        if several or not near.spread:
            yield replace(near, spread=_NEAR), all_given
        spreads = _RETRY_SPREADS if size <= _SMALL_SUBSYSTEM else _RETRY_SPREADS[:2]
        for n, spread in enumerate(spreads):
            yield Guess(near.seed + 100 + n, spread), n % 2 == 0
