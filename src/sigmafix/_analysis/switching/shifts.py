"""Constraints on the states that a switch exchanges for others, as in a gear shift or a changeover.

Such a model is regular in each mode, and a compiler runs it. But it keeps whichever states it chose across the switch,
and so loses momentum or charge.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from sigmafix._analysis.switching.constraint import Constraints
from sigmafix._analysis.switching.matrix import SwitchedRows
from sigmafix._analysis.switching.result import SingularMode
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE


def shifting_constraints(blocks: Iterable[int], timeline: Timeline) -> Iterator[SingularMode]:
    """The constraints of these blocks whose coefficients are shown to jump during the run, as ties in all modes."""
    explicit = timeline.events.explicit
    system, structure = explicit.scheme.system, explicit.scheme.structure
    for number in blocks:
        rows, columns = structure.blocks[number], structure.columns(number)
        if sum(structure.d[j] for j in columns) <= sum(structure.c[i] for i in rows):
            continue
        for i, entries in zip(rows, explicit.scheme.jacobian(number)):
            if structure.c[i] and not system.rows[i].why and system.is_editable(i):
                row = SwitchedRows([i], [{k: explicit.switched(each) for k, each in entries.items()}], timeline)
                if change := _first_change(row, timeline):
                    time, condition, value = change
                    tie = Constraints(timeline).in_all_modes(i, number)
                    yield replace(tie, time=time, entered={condition: value})


def _first_change(row: SwitchedRows, timeline: Timeline) -> tuple[float, g.Expr, g.Expr] | None:
    """The time, the condition and its new value. Conditions without events are taken to be continuous."""
    changes = []
    for each in row.conditions:
        if each.op == g.DISCRETE or (each.op == g.RELATION and each.triggers_events):
            values = [(begin, timeline.value(each, time)) for begin, time in timeline.stages([each])[1:-1]]
            for (_, before), (begin, after) in pairwise(values):
                if before is not None and after is not None and before != after:
                    truth = TRUE if after else FALSE
                    changes.append((begin, each, truth if each in row.conditions.truths else g.number(after)))
    return min(changes, key=lambda change: change[0], default=None)
