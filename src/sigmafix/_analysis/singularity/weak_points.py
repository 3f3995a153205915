"""Where a regular model may still fail: at its start, in some modes, or through bad conditioning."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sigmafix._analysis.consistent.modes import Mode
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.singularity.block import JacobianSample, Regular, observe
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._math.linalg.null_space import combine, is_regular, left_null_vectors


@dataclass(frozen=True)
class WeakPoint:
    """Rows that may not be solvable for these columns, though their block is regular."""

    kind: str  # the code of its note
    rows: Sequence[int]
    columns: Sequence[int]
    modes: Sequence[Mode] = ()
    values: Sequence[Expr] = ()
    reason: str = ""


def weak_points(blocks: Sequence[Regular], samples: Samples, start: Point | None) -> list[WeakPoint]:
    """The weak points of regular blocks. `start` is the initial point, if it is to be looked at."""
    found = []
    for block in blocks:
        jacobian = samples.scheme.jacobian(block.number)
        if block.narrowly:
            found.append(_weak_point("nearly-singular", block, samples))
        if free := _free_values(block):
            found.append(replace(_weak_point("generic-value", block, samples), values=free))
        if block.proof.probe.modes or block.proof.probe.point in samples.in_any_mode:
            # It took another mode to find it regular.
            sample = observe(jacobian, block.tape, Probe(samples.points[0]))
            found.append(_weak_point("singular-mode", block, samples, sample))
        elif start and not free and not block.tape.is_constant:
            sample = observe(jacobian, block.tape, Probe(start))
            if sample and not is_regular(sample.values):
                found.append(_weak_point("singular-start", block, samples, sample))
    return found


def _weak_point(kind: str, block: Regular, samples: Samples, sample: JacobianSample | None = None) -> WeakPoint:
    """A weak point of the whole block, or of its first dependent set in a singular sample."""
    structure = samples.scheme.structure
    rows, columns = structure.blocks[block.number], structure.columns(block.number)
    dependent_set = next(left_null_vectors(sample.values), None) if sample else None
    if sample is None or dependent_set is None:
        return WeakPoint(kind, rows, columns)
    used = sorted(combine(dependent_set, sample.values))
    return WeakPoint(kind, [rows[k] for k in sorted(dependent_set)], [columns[j] for j in used])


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
