"""Where the impulses of a repaired model arise, and how far they are understood."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import ImpulseGraph, Impulses
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import postorder

_CONVERTING = ("lc", "es", "augment", "cancellation")
_COMPLETING = ("pin", "drop")
# Each level is one more hidden differentiation. A mechanism needs 1, and the report's robot arm 1.
MAX_DEPTH = 4
# Rows times singular blocks of one connected part. The kernel's basis is dense in them.
_MAX_SIZE = 4_000_000


class Degeneracy(NamedTuple):
    """The system that the regular neighbours tend to, with the rows of its dependences.

    `freed` are constraints that only the removal of a redundant equation has made visible.
    """

    base: System
    rows: Sequence[int]
    freed: Collection[int]


class ImpulsePart(NamedTuple):
    """Impulses, and whether they are all that their blocks have. Otherwise they are the plain deltas alone."""

    impulses: Impulses
    is_complete: bool


def degeneracy_of(conversion: Conversion, redundant: Collection[int]) -> Degeneracy | None:
    """The user's equations, with pins and without the redundant ones. None if no step removed a degree of freedom.

    `redundant` are the equations of the DAE among which one was dropped.
    """
    sweeps = [each for each in conversion.sweeps if any(s.method in (*_CONVERTING, *_COMPLETING) for s in each.steps)]
    if not sweeps:
        return None
    base = sweeps[0].before
    sources: set[int] = set()
    for sweep in sweeps:
        for step in sweep.steps:
            sources.update(sweep.before.sources(step.rows))
            if step.method in _COMPLETING:
                by_slot = {sweep.before.rows[i].slot: row for i, row in step.replaced.items()}
                base = _completed(base, by_slot, step.added)
    rows = [i for i, row in enumerate(base.rows) if row.slot in sources]
    if base.structure is None:
        return Degeneracy(base, rows, ())
    freed = {i for i, row in enumerate(base.rows) if row.slot in redundant and base.structure.c[i] and not row.why}
    return Degeneracy(base, rows, freed)


def _completed(base: System, by_slot: dict[int | None, Row | None], added: Sequence[Row]) -> System:
    new = [row for row in (*by_slot.values(), *added) if row]
    if None in by_slot or any(x.name not in base.column for row in new for x in row.leaves):
        return replace(base, rows=[])  # the redundancy is among new unknowns, and has no form in the user's
    return base.changed({i: by_slot[row.slot] for i, row in enumerate(base.rows) if row.slot in by_slot}, added)


def impulse_parts(
    graph: ImpulseGraph, explicit: ExplicitForms, rows: Sequence[int], freed: Collection[int], samples: Samples
) -> list[ImpulsePart]:
    """The impulses that arise in the blocks of these rows, level by level until all lost freedom is explained."""
    structure = graph.system.structure
    assert structure is not None
    wanted = structure.dof - samples.scheme.structure.dof + sum(structure.c[i] for i in freed)
    seeds = {graph.block_of(i) for i in rows}
    depth = max((structure.c[i] - 1 for i in freed), default=0)
    parts = graph.parts(seeds, depth, freed) if wanted else []
    is_exhausted = False  # a further level has brought no more impulses
    while _dimension(parts) < wanted and depth < MAX_DEPTH and not is_exhausted:
        if not any(map(is_affordable, parts)):
            break
        depth += 1
        deeper = graph.parts(seeds, depth, freed)
        is_exhausted = _dimension(deeper) == _dimension(parts)
        parts = parts if is_exhausted else deeper
    adds_up = _dimension(parts) == wanted
    found = []
    for part in parts:
        if not is_affordable(part):
            found.append(ImpulsePart(part, is_complete=False))
        elif (adds_up and is_linear(part, explicit, 1)) or (is_exhausted and is_linear(part, explicit, 0)):
            if part.dimension:
                found.append(ImpulsePart(part, is_complete=True))
        else:
            found += [ImpulsePart(each, is_complete=False) for each in graph.parts(part.seeds, 0, part.freed)]
    return found


def is_affordable(part: Impulses) -> bool:
    """Whether its kernel is small enough to be computed."""
    return len(part.rows) * len(part.seeds) <= _MAX_SIZE


def _dimension(parts: Sequence[Impulses]) -> int:
    return sum(part.dimension for part in parts if is_affordable(part))


def is_linear(part: Impulses, explicit: ExplicitForms, level: int) -> bool:
    """Whether the impulses from this level on meet only coefficients that are constant between events.

    A coefficient that varies turns the derivative of an impulse into further terms, which the matrix lacks.
    """
    places = {part.places[place] for place in part.active if place.level >= level}
    scheme = part.samples.scheme
    entries = {entry for row in part.matrix for k, entry in row.items() if k in places}
    varying = [explicit.of(entry) for entry in entries if not scheme.is_time_invariant(entry)]
    nodes = postorder(varying, g.PIECEWISE_CONSTANT)
    return all(scheme.is_time_invariant(node) for node in nodes if node.op in (g.TIME, g.INPUT, g.VARIABLE))
