"""Points that are solved in a given mode."""

from collections.abc import Iterator, Sequence
from itertools import islice

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.modes import Mode, as_values, every_mode, extreme_modes
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Values
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Tape

_MAX_MODES = 24
_GUESS = Guess(30, 0.05, any_mode=True)


class PointInMode(Point):
    """A generic point at which the relations and discrete variables of a mode have their values there."""

    def __init__(self, like: Point, mode: Mode) -> None:
        values = as_values(mode)
        super().__init__(like.scheme, like.parameters, _GUESS, {n: v for n, v in values.items() if n.op == g.DISCRETE})
        self._modes = values

    def _solve_once(self, subsystem: Subsystem, values: Values, nodes: Sequence[Expr], retry: bool) -> bool:
        """Whether it is solved. Solutions are kept: most modes agree on all that a subsystem rests on."""
        is_cheap = subsystem.is_linear and len(subsystem.unknowns) == 1 and not subsystem.tape.has_calls
        given = {} if is_cheap else {node: value for node, value in values.items() if node.op != g.PARAMETER}
        if is_cheap or not all(value.is_finite() for value in given.values()):
            return self.solve_from_guess(subsystem, values, nodes, retry)
        exact = frozenset((node, value.mid().man_exp(), value.rad().man_exp()) for node, value in given.items())
        key = subsystem, self.parameters, retry, exact
        known = self.scheme.solved_in_modes
        if key not in known:
            is_solved = self.solve_from_guess(subsystem, values, nodes, retry)
            known[key] = is_solved, {leaf: values[leaf] for leaf in subsystem.unknowns}
        is_solved, solution = known[key]
        values.update(solution)
        return is_solved


def points_in_modes(tapes: Sequence[Tape], point: Point) -> Iterator[Point]:
    """A point in each mode of these expressions and of the definitions behind them, or in some if there are many."""
    knowns = point.scheme.system.dae.knowns
    nodes = list(dict.fromkeys(node for tape in tapes for node in (*tape.symbols, *tape.relations)))
    seen = set(nodes)
    for node in nodes:
        if node.op == g.DISCRETE and (definition := knowns[node.name].definition):
            inner = Tape((definition,))
            nodes += [each for each in (*inner.symbols, *inner.relations) if each not in seen]
            seen.update(nodes)
    switches = point.switches(Tape(nodes), defined=False)
    modes = every_mode(switches, _MAX_MODES) or islice(extreme_modes(switches, neighbours=True), _MAX_MODES)
    return (PointInMode(point, mode) for mode in modes if mode)
