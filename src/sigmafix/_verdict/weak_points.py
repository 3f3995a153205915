"""Where a regular model may still fail: at its start, in some modes, or through bad conditioning."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from flint import arb

from sigmafix._diagnose.modes import switches
from sigmafix._diagnose.samples import Probe, Samples
from sigmafix._diagnose.singularity import Evidence, Regular, observe
from sigmafix._expr.graph import Expr
from sigmafix._linalg.null_space import combine, is_regular, left_null_vectors
from sigmafix._scheme.point import Point

# Modes multiply, so only so many Jacobian entries are looked at for one model. These are notes, not the verdict.
_MAX_ENTRIES = 60_000
_MAX_LISTED_SWITCHES = 5

Mode = Mapping[Expr, int]


@dataclass(frozen=True)
class WeakPoint:
    kind: str  # singular-start, singular-mode, nearly-singular or static-state-selection
    rows: Sequence[int]
    columns: Sequence[int]
    modes: Sequence[Mode] = field(default=())


def weak_points(blocks: Sequence[Regular], samples: Samples, start: Point | None) -> list[WeakPoint]:
    found = []
    structure = samples.scheme.structure
    budget = _MAX_ENTRIES
    for block in blocks:
        jacobian = samples.scheme.jacobian(block.number)

        def note(kind: str, seen: Evidence | None, modes: Sequence[Mode] = (), number: int = block.number) -> WeakPoint:
            rows, columns = structure.blocks[number], structure.columns(number)
            circuit = next(left_null_vectors(seen.values), None) if seen else None
            if seen is None or circuit is None:
                return WeakPoint(kind, rows, columns, modes)
            used = sorted(combine(circuit, seen.values))
            return WeakPoint(kind, [rows[k] for k in sorted(circuit)], [columns[j] for j in used], modes)

        if block.narrowly:
            found.append(note("nearly-singular", None))
        singular: list[tuple[Mode, Evidence]] = []
        tried = list(_modes(block))
        for mode in tried:
            if (budget := budget - len(block.tape.roots)) < 0:
                break
            probe = Probe(block.proof.probe.point, {switch: arb(value) for switch, value in mode.items()})
            if (seen := observe(jacobian, block.tape, probe)) and not is_regular(seen.values):
                singular.append((mode, seen))
        if singular:
            found.append(note("singular-mode", singular[0][1], _merged([mode for mode, _ in singular], tried)))
        elif (
            block.proof.probe.modes or block.proof.probe.point in samples.in_any_mode
        ):  # it took another mode to find it regular
            found.append(note("singular-mode", observe(jacobian, block.tape, Probe(samples.natural[0]))))
        elif start and not block.tape.is_constant:
            seen = observe(jacobian, block.tape, Probe(start))
            if seen and not is_regular(seen.values):
                found.append(note("singular-start", seen))
    return found


def _modes(block: Regular) -> Iterator[Mode]:
    """All combinations of few switches. Of many: all off, all on, and each alone against the rest."""
    every = switches(block.tape, block.proof.probe.point)
    # A relation without events is inside abs, min or a function, and is no mode that the modeller would recognise.
    own = {switch: values for switch, values in every.items() if not switch.args or switch.value[1]}
    if len(own) <= _MAX_LISTED_SWITCHES:
        yield from (dict(zip(own, values)) for values in product(*own.values()) if own)
        return
    for side in (0, -1):
        base = {switch: values[side] for switch, values in own.items()}
        yield base
        yield from ({**base, switch: values[-1 - side]} for switch, values in own.items())


def _merged(singular: list[Mode], tried: list[Mode]) -> list[Mode]:
    """Without the switches that make no difference."""
    short: list[Mode] = []
    for mode in singular:
        if any(each.items() <= mode.items() for each in short):
            continue
        for switch in list(mode):
            fewer = {s: value for s, value in mode.items() if s is not switch}
            if all(other in singular for other in tried if fewer.items() <= other.items()):
                mode = fewer
        short.append(mode)
    return short
