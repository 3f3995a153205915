"""The modes of if-expressions that a block of the Jacobian depends on."""

from collections.abc import Iterator
from itertools import islice, product

from flint import arb

from sigmafix._diagnose.samples import Probe, Samples
from sigmafix._expr import graph as g
from sigmafix._expr.graph import Expr
from sigmafix._scheme.point import Point
from sigmafix._scheme.tape import Tape

_MAX_LISTED_MODES = 64
# Past this many tasks upstream, a block is taken to have modes without looking further.
_MAX_SEARCHED_TASKS = 300


def switches(tape: Tape, point: Point) -> dict[Expr, tuple[int, ...]]:
    """The relations and discrete variables in the expressions themselves, with the values that each can take."""
    knowns = point.scheme.system.dae.knowns
    found: dict[Expr, tuple[int, ...]] = {r: (0, 1) for r in tape.relations if point.can_switch(r)}
    for symbol in tape.symbols:
        if symbol.op == g.DISCRETE and (choices := knowns[symbol.value].choices):
            found[symbol] = choices
    return found


def has_modes(tape: Tape, point: Point) -> bool:
    """Also through the equations that give its variables."""
    tapes = [tape, *(task.tape for task in islice(point.scheme.cone(tape.variables), _MAX_SEARCHED_TASKS))]
    steps = any(node.op == g.STEP for each in tapes if each.piecewise for node in each.nodes)
    return steps or len(tapes) > _MAX_SEARCHED_TASKS or any(switches(each, point) for each in tapes)


def listed_modes(tape: Tape, point: Point) -> Iterator[Probe]:
    """Every combination of the tape's own switches, if they are few."""
    knowns = point.scheme.system.dae.knowns
    # One that is defined by others could contradict them. The random modes follow such definitions.
    own = {s: values for s, values in switches(tape, point).items() if s.args or knowns[s.value].definition is None}
    combinations = list(islice(product(*own.values()), _MAX_LISTED_MODES + 1))
    if own and len(combinations) <= _MAX_LISTED_MODES:
        for combination in combinations:
            yield Probe(point, dict(zip(own, map(arb, combination))))


def other_modes(tape: Tape, samples: Samples, point: Point) -> Iterator[Probe]:
    """Later times and random modes. Then the tape's own modes, where the fewest of its variables are zero."""
    if has_modes(tape, point):
        yield from map(Probe, samples.in_any_mode)
        solved = [each for each in samples.in_any_mode if not each.failure(tape.variables)]
        yield from listed_modes(tape, min([point, *solved], key=lambda p: sum(0 in p.known(x) for x in tape.variables)))
