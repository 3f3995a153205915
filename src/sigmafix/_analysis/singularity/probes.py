"""The probes at which a block is tested in modes other than that of the start values."""

from collections.abc import Iterator
from itertools import islice

from sigmafix._analysis.consistent.in_mode import points_in_modes
from sigmafix._analysis.consistent.modes import as_values, every_mode
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.tape import Tape

_MAX_LISTED_MODES = 64
# Past this many subsystems upstream, a block is taken to have modes without looking further.
_MAX_SEARCHED_SUBSYSTEMS = 300


def has_modes(tape: Tape, point: Point) -> bool:
    """Whether the expressions can switch, by themselves or through the equations that give their variables."""
    tapes = _with_upstream(tape, point)
    steps = any(node.op == g.STEP for each in tapes if each.piecewise for node in each.nodes)
    return steps or len(tapes) > _MAX_SEARCHED_SUBSYSTEMS or any(point.switches(each) for each in tapes)


def _with_upstream(tape: Tape, point: Point) -> list[Tape]:
    upstream = islice(point.scheme.upstream(tape.variables), _MAX_SEARCHED_SUBSYSTEMS)
    return [tape, *(subsystem.tape for subsystem in upstream)]


def other_modes(tape: Tape, samples: Samples, point: Point) -> Iterator[Probe]:
    """Probes at later times and in random modes, and then in each of the tape's own modes if they are few."""
    if not has_modes(tape, point):
        return
    yield from map(Probe, samples.in_any_mode)
    # Chance misses a mode that takes several conditions at once, such as a short stretch of time.
    yield from map(Probe, points_in_modes(_with_upstream(tape, point), point))
    for each in (point, *samples.in_any_mode):
        each.require(tape.variables)
    solved = [each for each in samples.in_any_mode if not each.failure(tape.variables)]
    fewest_zeros = min([point, *solved], key=lambda p: sum(0 in p.known(x) for x in tape.variables))
    # A variable that is defined by others could contradict them. The random modes follow such definitions.
    for mode in every_mode(fewest_zeros.switches(tape, defined=False), _MAX_LISTED_MODES):
        yield Probe(fewest_zeros, as_values(mode))
