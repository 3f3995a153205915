"""The conserved states of one part of a repaired model."""

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Probe
from sigmafix._analysis.convert.assumptions import assume, condition_of
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.convert.step import Assumption, Condition, Refusal
from sigmafix._analysis.limit.annihilator import annihilator, coordinates
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._analysis.limit.quantities import quantity
from sigmafix._analysis.limit.switches import switches_of, with_events
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import ONE, Expr, decimal, is_constant, postorder, variable, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._math.expr.tape import Tape

# Added to a state priority. An unknown of ES may be the conserved quantity itself, and a restart is of one variable.
_MADE_BY_ES, _RESTARTED = 40, 20


class Quantity(NamedTuple):
    """A conserved quantity as `text` in the repair's unknowns, and as `meaning` in the user's."""

    text: Expr
    meaning: Expr
    switches: Sequence[Expr]


class Quantities(NamedTuple):
    """The conserved quantities of one part. They determine the solution while the `conditions` hold."""

    quantities: Sequence[Quantity]
    conditions: Sequence[Condition]
    assumptions: Sequence[Assumption]


class StateFinder:
    """Finds conserved quantities among the values that the repaired equations differentiate."""

    def __init__(self, conversion: Conversion, explicit: ExplicitForms) -> None:
        assert conversion.samples is not None
        self._system, self._samples = conversion.system, conversion.samples
        self._definitions, self._explicit = conversion.definitions, explicit

    def is_stored(self, leaf: Expr) -> bool:
        """Whether the repaired text has the derivative of this value."""
        return leaf.order < self._system.highest_orders[self._system.column[leaf.name]]

    def meaning(self, root: Expr) -> Expr:
        """The expression in the user's unknowns."""
        while made := [x for x in variables(root) if x.name in self._definitions]:
            root = substitute(root, {x: time_derivative(self._definitions[x.name], x.order) for x in made})
        return root

    @cached_property
    def _made_from(self) -> dict[str, list[Expr]]:
        """The stored values of the new unknowns, by the name of each of the user's that they stand for."""
        found: dict[str, list[Expr]] = {}
        for name in self._definitions:
            stored = [variable(name, k) for k in range(self._system.highest_orders[self._system.column[name]])]
            for part in variables(self.meaning(variable(name))):
                found.setdefault(part.name, []).extend(stored)
        return found

    def candidates(self, moved: Sequence[Expr]) -> list[Expr]:
        """The values that a compiler can take as states, and that are made of these."""
        own = set(moved)
        new = {y: None for x in moved for y in self._made_from.get(x.name, ())}
        return [*(y for y in new if not own.isdisjoint(variables(self.meaning(y)))), *filter(self.is_stored, moved)]

    def quantities(self, impulses: Impulses) -> Quantities:
        """A basis of what the impulses conserve, beside the values that they do not move. Raises `Refusal`."""
        wanted = len(coordinates(impulses, (), dict.fromkeys(impulses.moved, 0), self.is_stored)) - impulses.dimension
        if wanted <= 0:
            return Quantities((), (), ())
        leaves = {self.meaning(leaf): leaf for leaf in self.candidates(impulses.moved)}
        leaves = {
            meaning: leaf for meaning, leaf in leaves.items() if not any(map(impulses.is_struck, variables(meaning)))
        }
        if len(leaves) == wanted == len(impulses.moved) - impulses.dimension and impulses.conserve(list(leaves)):
            return Quantities([self._quantity({leaf: ONE}, impulses) for leaf in leaves.values()], (), ())
        chosen = coordinates(impulses, (), {x: self._priority(leaf) for x, leaf in leaves.items()}, self.is_stored)
        jumps = {leaves[meaning]: impulses.jump(meaning) for meaning in chosen}
        # A value that weighs the others, as a voltage in an energy, does better in each quantity than as a pivot.
        try:
            found = self._annihilating(impulses, jumps, wanted)
        except Refusal as refusal:
            if refusal.reason.kind != Obstacle.NO_CHARGE:
                raise
            return self._annihilating(impulses, jumps, wanted, refusal.reason.subjects)
        if weighing := [x for x in variables(*(each.expression for each in found.conditions)) if x in jumps]:
            with suppress(Refusal):
                if not (other := self._annihilating(impulses, jumps, wanted, weighing)).conditions:
                    return other
        return found

    def _annihilating(
        self, impulses: Impulses, jumps: Mapping[Expr, dict[int, Expr]], wanted: int, shared: Container[object] = ()
    ) -> Quantities:
        """So many combinations of the values that do not jump. The `shared` values are the last to be pivots."""
        d, column, leaves = self._samples.scheme.structure.d, self._system.column, list(jumps)
        # Each order of derivative has two levels, of which the second is for the shared values.
        levels = [2 * (d[column[x.name]] - x.order - 1) + (1 if x in shared else 0) for x in leaves]
        weights, granted = annihilator(impulses.matrix, list(jumps.values()), self._samples, levels)
        if len(weights) != wanted:
            raise Refusal(Reason(Obstacle.NOT_IN_STATES))
        forms = [{leaves[k]: self._written_out(w) for k, w in u.items()} for u in weights]
        assumptions = assume(granted, [Probe(self._samples.points[0])], self._samples)[0] if granted else ()
        found = [self._quantity(form, impulses) for form in forms]
        return Quantities(found, list(dict.fromkeys(self._conditions(forms))), assumptions)

    def nominal(self, text: Expr, moved: Container[Expr]) -> Expr | None:
        """The least change of a quantity that moves one of its parts by that part's nominal value.

        A solver controls the absolute error of a state by it. At the default of 1, a charge of 1e-6 has no control.
        """
        slopes = gradient(text, {x for x in variables(text) if x in moved or x.name in self._definitions})
        values = self._samples.points[0].run(Tape(list(slopes.values())))
        sizes = []
        for leaf, slope in slopes.items():
            unit = self._samples.parameters.number(self._system.unknowns[self._system.column[leaf.name]].nominal)
            if is_nonzero(values[slope]) and values[slope].is_finite():
                sizes.append(abs(float(values[slope]) * (unit or 1)))
        return decimal(f"{min(sizes):.0e}") if sizes else None

    def _priority(self, leaf: Expr) -> int:
        j = self._system.column[leaf.name]
        if leaf.name in self._definitions:
            return _MADE_BY_ES
        is_restarted = self._system.unknowns[j].reinitialised and not leaf.order
        return self._samples.scheme.state_priority(j, leaf.order) + (_RESTARTED if is_restarted else 0)

    def _written_out(self, weight: Expr) -> Expr:
        return weight if is_constant(weight) else simplify(self._explicit.of(weight))

    def _quantity(self, form: Mapping[Expr, Expr], impulses: Impulses) -> Quantity:
        moved = impulses.moved_set
        text = quantity(form, moved, self._samples)
        meaning = self.meaning(text)
        meaning = self._explicit.of(meaning, stays=moved.__contains__) if meaning is not text else text
        switches = switches_of(meaning, impulses)
        if with_events(meaning, switches) is meaning:
            return Quantity(text, meaning, switches)
        if any(node.name in self._definitions for node in variables(text)):
            raise Refusal(Reason(Obstacle.WEIGHTS_JUMP, switches))
        meaning = with_events(meaning, switches)
        return Quantity(meaning, meaning, [with_events(each, switches) for each in switches])

    def _conditions(self, forms: Sequence[Mapping[Expr, Expr]]) -> Iterator[Condition]:
        """The varying pivots, at whose zeros the quantities lose their independence.

        The weights of a lone quantity have no common factor, and so do not pass through zero together.
        """
        if len(forms) < 2:
            return
        for form in forms:
            pivot = next(iter(form.values()))
            if not is_constant(pivot) and not any(node in form for node in postorder((pivot,))):
                yield from (each for each in condition_of(pivot, self._samples) if not each.time_invariant)
