"""Rows of the system Jacobian whose entries switch, and their dependences in each mode.

Variables that a switch can make constant are written out, and all others get generic values. So what is dependent here
is dependent at every point of the mode.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from flint import arb

from sigmafix._analysis.switching.conditions import Conditions, Switch, joined
from sigmafix._analysis.switching.result import Setting
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, evaluate, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Matrix, Tape, read_matrix
from sigmafix._math.linalg.null_space import NullVector, combine, is_clearly_regular, left_null_vectors
from sigmafix._util.deadline import checkpoint
from sigmafix._util.draw import draw

_DISPLACEMENT = 0.03
# An entry that is zero only within an error this large tells nothing.
_MAX_ERROR_OF_ZERO = 1e-6


class Dependence(NamedTuple):
    """In this mode these rows of the system are dependent. `present` are their entries that are not zero."""

    mode: Setting
    rows: tuple[int, ...]
    present: Sequence[dict[int, Ball]]


class SwitchedRows:
    """Some rows of one block. `entries` are numbered by the places in `rows`, and by the columns of the system."""

    def __init__(self, rows: Sequence[int], entries: Matrix, timeline: Timeline) -> None:
        self.rows, self.entries, self.timeline = rows, entries, timeline
        self.roots = [entry for row in entries for entry in row.values()]
        self.conditions = Conditions(self.roots, timeline)
        self._by_row: dict[int, list[Expr]] = {}
        self._samples = timeline.events.explicit.samples

    def part(self, rows: Sequence[int]) -> "SwitchedRows":
        """The matrix of some of the rows."""
        return SwitchedRows(rows, [self.entries[self.place[i]] for i in rows], self.timeline)

    @cached_property
    def place(self) -> dict[int, int]:
        """The place in `rows` of each row of the system."""
        return {i: k for k, i in enumerate(self.rows)}

    @cached_property
    def switches(self) -> list[Switch]:
        """The switches that the conditions of the entries form."""
        return self.conditions.switches()

    @cached_property
    def switched(self) -> set[int]:
        """The rows that have a condition."""
        return {i for k, i in enumerate(self.rows) if self._conditions_of_row(k)}

    def known_modes(self, most: int) -> Iterator[Setting]:
        """The modes of the witnesses and of up to `most` stages of the run, with open switches at both their ends."""
        timeline = self.timeline
        conditions = list(self.conditions)
        times = [time for _, time in timeline.stages(conditions)]
        if len(times) > most:
            times = [times[k * (len(times) - 1) // (most - 1)] for k in range(most)]
        knowns = [{each: timeline.seen(each, witness) for each in conditions} for witness in timeline.witnesses]
        knowns += [{each: timeline.value(each, time) for each in conditions} for time in times]
        for known in knowns:
            fitting = [_fitting(switch, known, timeline) for switch in self.switches]
            yield joined(each[0] for each in fitting)
            yield joined(each[-1] for each in fitting)

    def extreme_modes(self) -> Iterator[Setting]:
        """All switches at one end and at the other, and then each by itself at the opposite end."""
        ends = [joined(switch[side] for switch in self.switches) for side in (0, -1)]
        yield from ends
        for switch in self.switches:
            for base, side in zip(ends, (-1, 0)):
                yield {each: value for each, value in base.items() if each not in switch[-1]} | dict(switch[side])

    def dependences(self, mode: Setting) -> list[Dependence]:
        """A basis of the dependences in a mode, each with the conditions of its own rows.

        The first row of each comes last in one order of all rows. So any of these dependences that hold together are
        independent if their first rows differ, in whichever modes they were found.
        """
        checkpoint()
        values = self._values(mode)
        if values is None:
            return []
        if self._square and is_clearly_regular([{self._square[j]: a for j, a in row.items()} for row in values]):
            return []
        present = [{j: a for j, a in row.items() if 0 not in a} for row in values]
        found = []
        for pivot, u in _in_echelon_form(list(left_null_vectors(values)), self._precedence).items():
            places = [pivot, *sorted(u.keys() - {pivot})]
            own = {each: mode[each] for k in sorted(places) for each in self._conditions_of_row(k) if each in mode}
            found.append(Dependence(own, tuple(self.rows[k] for k in places), [present[k] for k in places]))
        return found

    def _conditions_of_row(self, k: int) -> list[Expr]:
        if k not in self._by_row:
            self._by_row[k] = list(Conditions(list(self.entries[k].values()), self.timeline))
        return self._by_row[k]

    @cached_property
    def _square(self) -> dict[int, int]:
        """The place of each column, if there are as many as rows."""
        columns = {j: None for row in self.entries for j in row}
        return {j: k for k, j in enumerate(columns)} if len(columns) == len(self.rows) else {}

    def _precedence(self, k: int) -> tuple[bool, bool, int]:
        """How readily the row at this place is given up."""
        scheme, i = self._samples.scheme, self.rows[k]
        return not scheme.structure.c[i] and scheme.system.is_editable(i), i in self.switched, k

    @cached_property
    def _tape(self) -> Tape:
        return Tape(self.roots)

    @cached_property
    def _generic(self) -> Values:
        steps = [node for node in self._tape.nodes if node.op == g.STEP and not g.is_constant(node)]
        values = {symbol: self._generic_value(symbol) for symbol in self._tape.symbols}
        return values | {node: arb(2 + k) for k, node in enumerate(steps)}

    def _generic_value(self, symbol: Expr) -> Ball:
        samples = self._samples
        point = samples.points[0]
        if symbol.op == g.PARAMETER or symbol.op == g.TIME or samples.scheme.is_time_invariant(symbol):
            return point.value(symbol)
        share = abs(draw("mode", symbol.value))
        if symbol.op != g.VARIABLE:
            return arb(share)
        value, size = point.guessed(symbol, samples.start.guess)
        return arb(value + _DISPLACEMENT * size * share)

    def _values(self, mode: Setting) -> list[dict[int, Ball]] | None:
        values = dict(self._generic)
        known = {value: evaluate(value, self._samples.parameters) for value in set(mode.values())}
        values.update((condition, known[value]) for condition, value in mode.items())
        run([node for node in self._tape.nodes if node not in values], values)
        entries = [values[root] for root in self.roots]
        if not all(a.is_finite() and (0 not in a or a.rad() < _MAX_ERROR_OF_ZERO) for a in entries):
            return None
        return read_matrix(self.entries, values)


def _in_echelon_form(vectors: list[NullVector], precedence: Callable[[int], Any]) -> dict[int, NullVector]:
    """A basis of the same space, by the key of highest precedence in each vector, which no other vector has."""
    found: dict[int, NullVector] = {}
    while vectors:
        u = vectors.pop()
        for pivot in [k for k in u if k in found]:
            u = _without(u, pivot, found[pivot])
        if u:
            pivot = max(u, key=precedence)
            found = {k: _without(other, pivot, u) if pivot in other else other for k, other in found.items()}
            found[pivot] = u
    return dict(sorted(found.items()))


def _without(u: NullVector, pivot: int, other: NullVector) -> NullVector:
    combined = combine({0: arb(1), 1: -u[pivot] / other[pivot]}, [u, other])
    return {k: weight for k, weight in combined.items() if k != pivot and 0 not in weight}


def _fitting(switch: Switch, known: dict[Expr, float | None], timeline: Timeline) -> Switch:
    """The modes of a switch that agree with what is known."""
    found = [
        mode
        for mode in switch
        if all(known[each] is None or timeline.has_value(known[each], value) for each, value in mode.items())
    ]
    is_decided = all(known[each] is not None for each in switch[-1])
    return (found[-1:] if is_decided else found) or switch
