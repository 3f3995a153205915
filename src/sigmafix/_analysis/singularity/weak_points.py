"""Where a regular model may still fail: at its start, in some modes, or through bad conditioning."""

import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.consistent.switches import Mode
from sigmafix._analysis.singularity.modes import imposed, switches
from sigmafix._analysis.singularity.singularity import JacobianSample, Regular, observe
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._math.linalg.null_space import combine, is_regular, left_null_vectors

# Modes multiply, so only so many Jacobian entries are looked at for one model. These are notes, not the verdict.
_MAX_ENTRIES = 60_000
_MAX_LISTED_MODES = 32


@dataclass(frozen=True)
class WeakPoint:
    kind: str  # the code of its note
    rows: Sequence[int]
    columns: Sequence[int]
    modes: Sequence[Mode] = ()
    values: Sequence[Expr] = ()
    reason: str = ""


def weak_points(blocks: Sequence[Regular], samples: Samples, start: Point | None) -> list[WeakPoint]:
    found = []
    structure = samples.scheme.structure
    budget = _MAX_ENTRIES
    for block in blocks:
        jacobian = samples.scheme.jacobian(block.number)

        def note(
            kind: str, sample: JacobianSample | None, modes: Sequence[Mode] = (), number: int = block.number
        ) -> WeakPoint:
            rows, columns = structure.blocks[number], structure.columns(number)
            dependent_set = next(left_null_vectors(sample.values), None) if sample else None
            if sample is None or dependent_set is None:
                return WeakPoint(kind, rows, columns, modes)
            used = sorted(combine(dependent_set, sample.values))
            return WeakPoint(kind, [rows[k] for k in sorted(dependent_set)], [columns[j] for j in used], modes)

        if block.narrowly:
            found.append(note("nearly-singular", None))
        if free := _free_values(block):
            found.append(replace(note("generic-value", None), values=free))
        singular: list[tuple[Mode, JacobianSample]] = []
        tried = list(_modes(block))
        for mode in tried:
            if (budget := budget - len(block.tape.roots)) < 0:
                break
            probe = imposed([mode], block.proof.probe.point)
            if (sample := observe(jacobian, block.tape, probe)) and not is_regular(sample.values):
                singular.append((mode, sample))
        if singular:
            found.append(note("singular-mode", singular[0][1], _merged([mode for mode, _ in singular], tried)))
        elif (
            block.proof.probe.modes or block.proof.probe.point in samples.in_any_mode
        ):  # it took another mode to find it regular
            found.append(note("singular-mode", observe(jacobian, block.tape, Probe(samples.points[0]))))
        elif start and not free and not block.tape.is_constant:
            sample = observe(jacobian, block.tape, Probe(start))
            if sample and not is_regular(sample.values):
                found.append(note("singular-start", sample))
    return found


def _free_values(block: Regular) -> list[Expr]:
    """Coefficients that events or the initialisation set, and that could be just such that a block is singular."""
    point = block.proof.probe.point
    knowns = point.scheme.system.dae.knowns
    if len(block.proof.values) == 1 and not block.tape.nodes:  # a lone factor, which a modeller knows must not be zero
        return []
    return [
        symbol
        for symbol in block.tape.symbols
        if symbol in point.parameters.placeholders
        or (symbol.op == g.DISCRETE and not knowns[symbol.name].choices and not knowns[symbol.name].definition)
    ]


def _modes(block: Regular) -> Iterator[Mode]:
    """All combinations of few switches. Of many: all in their first mode, all in their last, and each against these."""
    # A relation without events is inside abs, min or a function, and is no mode that the modeller would recognise.
    own = [
        each
        for each in switches(block.tape, block.proof.probe.point)
        if any(not n.args or n.triggers_events for n in each[0])
    ]
    if math.prod(map(len, own)) <= _MAX_LISTED_MODES:
        yield from (dict(ChainMap(*map(dict, modes))) for modes in product(*own) if own)
        return
    for side in (0, -1):
        base = {node: value for switch in own for node, value in switch[side].items()}
        yield base
        yield from ({**base, **switch[-1 - side]} for switch in own)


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
