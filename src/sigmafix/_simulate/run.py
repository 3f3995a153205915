"""The values of a model's expressions along a run, in floating point. What is not known is NaN."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np

from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import COMPARISONS
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._math.expr.show import derivative_name
from sigmafix._toolchain.outcome import Series, Trajectory

# The value of each symbol, at one instant or at several.
Reading = Callable[[Expr], Any]

# Rows this close, as a share of the usual step, are the two sides of one event.
SAME_INSTANT = 1e-4
# A variable that should be zero holds the solver's noise. Its size is at least this share of its nominal value.
LEAST_SIZE = 1e-6
_UNKNOWN = np.float64(np.nan)
_NUMPY_NAMES: dict[str, str] = {"asin": "arcsin", "acos": "arccos", "atan": "arctan", "atan2": "arctan2"}
_PULSES = ("sample", "edge", "change", "initial", "terminal")
_NOTHING: Mapping[Expr, Any] = {}


def evaluate(roots: Iterable[Expr], read: Reading, given: Mapping[Expr, Any] = _NOTHING) -> dict[Expr, Any]:
    """The value of each node. `given` overrides nodes, such as the relations of a mode. A call is read as a symbol."""
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in postorder(roots):
            if node in given:
                values[node] = given[node]
            elif node.op in g.VARYING or node.op == g.PARAMETER or node.op == g.CALL:
                values[node] = read(node)
            else:
                values[node] = _operation(node, [values[arg] for arg in node.args])
    return values


def value_of(root: Expr, read: Reading, given: Mapping[Expr, Any] = _NOTHING) -> Any:
    """The value of one expression."""
    return evaluate((root,), read, given)[root]


def numpy_function(name: str) -> Any:
    """NumPy's function for the elementary function or step of this name."""
    return getattr(np, _NUMPY_NAMES.get(name, name))


def _operation(node: Expr, args: list[Any]) -> Any:
    op = node.op
    if op == g.NUMBER or op == g.LITERAL:
        return np.float64(node.value if op == g.NUMBER else node.ordinal)
    if op == g.ADD:
        return reduce(operator.add, args)
    if op == g.NEG:
        return -args[0]
    if op == g.MUL:
        return args[0] * args[1]
    if op == g.DIV:
        return np.divide(*args)
    if op == g.POW:
        return np.power(*args)
    if op == g.FUNCTION or op == g.STEP:
        return numpy_function(node.value)(*args)
    if op == g.IF:
        return np.where(args[0] == 0, args[2], np.where(np.isnan(args[0]), np.nan, args[1]))
    if op == g.NOT:
        return 1 - args[0]
    if op == g.AND:
        return np.where((args[0] == 0) | (args[1] == 0), 0.0, args[0] * args[1])
    if op == g.OR:
        return np.where((args[0] == 1) | (args[1] == 1), 1.0, args[0] + args[1])
    compare: Any = COMPARISONS[node.operator]
    return np.where(np.isnan(args[0] - args[1]), np.nan, compare(args[0], args[1]))


class Event(NamedTuple):
    """The first and the last row of one instant."""

    first: int
    last: int


def marked_stretches(is_marked: Any) -> list[Event]:
    """The first and the last row of each stretch of marked intervals. Interval k lies between rows k and k + 1."""
    padded = np.concatenate([[False], is_marked, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return [Event(first, last) for first, last in zip(edges[::2], edges[1::2])]


class Run:
    """A trajectory, read by the symbols of this DAE. It may come from another model with the same variables."""

    def __init__(self, dae: Dae, trajectory: Trajectory) -> None:
        self.dae, self.trajectory, self.times = dae, trajectory, trajectory.times
        self.span = float(self.times[-1] - self.times[0]) or dae.stop_time - dae.start_time or 1.0
        self._unknowns = {unknown.name: unknown for unknown in dae.unknowns}
        self._columns: dict[Expr, Any] = {g.NOW: self.times}
        bound = {g.parameter(p.name): p.value for p in dae.parameters.values() if p.value and not p.free}
        needs = {leaf: [x for x in postorder((value,)) if x in bound] for leaf, value in bound.items()}
        for leaf in TopologicalSorter(needs).static_order():
            if np.isfinite(value := value_of(bound[leaf], self.at(0))):
                self._columns[leaf] = np.float64(value)

    @cached_property
    def events(self) -> list[Event]:
        """The instants that have more than one row."""
        steps = np.diff(self.times)
        return marked_stretches(steps <= SAME_INSTANT * self.span / max(len(steps), 1))

    @cached_property
    def ordinary_intervals(self) -> Any:
        """The intervals between two rows that are no events, each by its first row."""
        is_ordinary = np.ones(len(self.times) - 1, bool)
        for first, last in self.events:
            is_ordinary[first:last] = False
        return np.flatnonzero(is_ordinary)

    @cached_property
    def is_at_event(self) -> Any:
        """For each row, whether it shares its instant with another."""
        found = np.zeros(len(self.times), bool)
        for first, last in self.events:
            found[first : last + 1] = True
        return found

    def has(self, leaf: Expr) -> bool:
        """Whether the results have a column for this variable or derivative."""
        return derivative_name(leaf.name, leaf.order) in self.trajectory.values

    def column(self, leaf: Expr) -> Any:
        """The values of a symbol in all rows, as it reads between events. A parameter has one value."""
        if leaf not in self._columns:
            self._columns[leaf] = _UNKNOWN  # ends a circular definition
            self._columns[leaf] = self._looked_up(leaf)
        return self._columns[leaf]

    def define(self, node: Expr, values: Series) -> None:
        """Give values to a call, or to a symbol that the results lack."""
        self._columns[node] = values

    def nominal(self, name: str) -> float:
        """The magnitude of a variable's nominal value, or 1 if it has no usable one."""
        given = self._unknowns[name].nominal if name in self._unknowns else None
        value = abs(float(value_of(given, self.at(0)))) if given else 1.0
        return value if 0 < value < np.inf else 1.0

    def size(self, leaf: Expr) -> float:
        """The largest magnitude of a variable or derivative in the run, and no less than the solver's noise.

        A voltage that stays zero is often a difference of large ones, so the noise is also theirs.
        """
        unit = self._unknowns[leaf.name].unit if leaf.name in self._unknowns else ""
        scale = max(self.nominal(leaf.name), self._largest_by_unit.get(unit, 0.0))
        return max(self._largest(leaf), LEAST_SIZE * scale / self.span**leaf.order)

    def _largest(self, leaf: Expr) -> float:
        magnitudes = np.abs(np.atleast_1d(self.column(leaf)))
        return float(magnitudes[np.isfinite(magnitudes)].max(initial=0))

    @cached_property
    def _largest_by_unit(self) -> dict[str, float]:
        """For each unit the largest median magnitude. The peak behind an opening switch says nothing of the rest."""
        found: dict[str, float] = {}
        for name, unknown in self._unknowns.items():
            if unknown.unit and name in self.trajectory.values:
                usual = float(np.median(np.abs(self.trajectory.values[name])))
                found[unknown.unit] = max(found.get(unknown.unit, 0.0), usual)
        return found

    def at(self, rows: Any, toward: Any = None, share: float = 0.0) -> Reading:
        """The reading in these rows, with what is continuous moved by this share of the way to other rows."""

        def read(leaf: Expr) -> Any:
            column = self.column(leaf)
            if not np.ndim(column):
                return column
            if toward is None or leaf.op == g.DISCRETE:
                return column[rows]
            return column[rows] + share * (column[toward] - column[rows])

        return read

    def _looked_up(self, leaf: Expr) -> Any:
        columns = self.trajectory.values
        if leaf.op == g.CALL:
            return _UNKNOWN
        if leaf.op == g.PARAMETER:
            return columns[leaf.name][0] if leaf.name in columns else _UNKNOWN
        if leaf.op == g.DISCRETE:
            return columns[leaf.name] if leaf.name in columns else self._discrete(leaf)
        if self.has(leaf):
            return columns[derivative_name(leaf.name, leaf.order)]
        return self._slopes(self.column(g.make(leaf.op, (), (leaf.name, leaf.order - 1)))) if leaf.order else _UNKNOWN

    def _discrete(self, leaf: Expr) -> Any:
        known = self.dae.knowns.get(leaf.name)
        if known is None:
            return _UNKNOWN
        if known.operator == "pre":
            return self.column(known.arguments[0])
        if known.operator in _PULSES:
            return np.float64(0)
        return value_of(known.definition, self.column) if known.definition else _UNKNOWN

    def _slopes(self, column: Any) -> Any:
        """For each row the difference quotient of the next interval that is no event, or else of the last."""
        intervals = self.ordinary_intervals
        if not np.ndim(column) or not len(intervals):
            return _UNKNOWN
        taken = intervals[np.minimum(np.searchsorted(intervals, np.arange(len(self.times))), len(intervals) - 1)]
        with np.errstate(all="ignore"):
            return np.diff(column)[taken] / np.diff(self.times)[taken]


def finite_part(trajectory: Trajectory | None) -> Trajectory | None:
    """The rows before the first that has a value which is not finite."""
    if trajectory is None:
        return None
    count = len(trajectory.times)
    for column in trajectory.values.values():
        count = min(count, int(np.argmin(np.append(np.isfinite(column), False))))
    if count == len(trajectory.times):
        return trajectory
    if not count:
        return None
    return Trajectory(trajectory.times[:count], {name: column[:count] for name, column in trajectory.values.items()})
