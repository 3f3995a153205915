"""The modes of if-expressions that a block of the Jacobian depends on."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice, product

from flint import arb

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.consistent.switches import Mode, Switch
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.tape import Tape

_MAX_LISTED_MODES = 64
# Past this many tasks upstream, a block is taken to have modes without looking further.
_MAX_SEARCHED_SUBSYSTEMS = 300


def switches(tape: Tape, point: Point, defined: bool = True) -> list[Switch]:
    """Of the relations and discrete variables in the expressions themselves. `defined` ones follow from others."""
    knowns = point.scheme.system.dae.knowns
    found = point.switches(tape.relations) if tape.relations else []
    for symbol in tape.symbols:
        if symbol.op == g.DISCRETE and (known := knowns[symbol.name]).choices and (defined or not known.definition):
            found.append([{symbol: choice} for choice in known.choices or ()])
    return found


def imposed(modes: Iterable[Mode], point: Point) -> Probe:
    return Probe(point, {node: arb(value) for mode in modes for node, value in mode.items()})


def has_modes(tape: Tape, point: Point) -> bool:
    """Also through the equations that give its variables."""
    tapes = [
        tape,
        *(subsystem.tape for subsystem in islice(point.scheme.upstream(tape.variables), _MAX_SEARCHED_SUBSYSTEMS)),
    ]
    steps = any(node.op == g.STEP for each in tapes if each.piecewise for node in each.nodes)
    return steps or len(tapes) > _MAX_SEARCHED_SUBSYSTEMS or any(switches(each, point) for each in tapes)


def listed_modes(tape: Tape, point: Point) -> Iterator[Probe]:
    """Every combination of the tape's own switches, if they are few."""
    # A variable that is defined by others could contradict them. The random modes follow such definitions.
    own = switches(tape, point, defined=False)
    if own and math.prod(map(len, own)) <= _MAX_LISTED_MODES:
        yield from (imposed(modes, point) for modes in product(*own))


def other_modes(tape: Tape, samples: Samples, point: Point) -> Iterator[Probe]:
    """Later times and random modes. Then the tape's own modes, where the fewest of its variables are zero."""
    if has_modes(tape, point):
        yield from map(Probe, samples.in_any_mode)
        for each in (point, *samples.in_any_mode):
            each.require(tape.variables)
        solved = [each for each in samples.in_any_mode if not each.failure(tape.variables)]
        yield from listed_modes(tape, min([point, *solved], key=lambda p: sum(0 in p.known(x) for x in tape.variables)))
