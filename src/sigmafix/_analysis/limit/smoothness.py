"""Prove that nothing jumps. Whatever is not proved smooth is taken to jump: tables, functions, inputs and restarts."""

from collections.abc import Iterable, Sequence
from enum import IntEnum

from flint import arb

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sugar
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import NOW, Expr, is_constant, postorder
from sigmafix._math.expr.tape import Tape


class Smoothness(IntEnum):
    """How an equation's residual behaves at events, for smooth unknowns."""

    JUMPS = 0
    CONTINUOUS = 1
    SMOOTH = 2


def smoothness(row: Row, samples: Samples) -> Smoothness:
    """The smoothness that the text of the row proves."""
    tape = Tape((row.residual,))
    if any(node.op in (g.DISCRETE, g.INPUT) for node in tape.symbols):
        return Smoothness.JUMPS
    if not (tape.piecewise or tape.has_calls):
        return Smoothness.SMOOTH
    scheme = samples.scheme
    if any(node.op in (g.STEP, g.CALL) and not scheme.is_time_invariant(node) for node in tape.nodes):
        return Smoothness.JUMPS
    relations = [each for switch in samples.start.switches(tape) for each in switch[0]]
    if not relations:
        return Smoothness.SMOOTH
    in_other_use = set(postorder(node.args[0] for node in tape.nodes if node.op == g.IF and not sugar(node)))
    is_continuous = all(_joins_in_time(each, tape, samples) for each in relations if each in in_other_use)
    return Smoothness.CONTINUOUS if is_continuous else Smoothness.JUMPS


def _joins_in_time(relation: Expr, tape: Tape, samples: Samples) -> bool:
    """Whether it compares time with parameters, and both branches agree at that instant, as those of a ramp do."""
    instants = [side for side in relation.args if side is not NOW]
    if len(instants) != 1 or not is_constant(*instants):
        return False
    point = samples.points[0]
    at = point.value(instants[0])
    before, after = (point.run(tape, {NOW: at, relation: arb(truth)})[tape.roots[0]] for truth in (0, 1))
    return is_zero(before - after)


def rows_that_jump(leaves: Sequence[Expr], base: System, samples: Samples, kinks_too: bool = True) -> list[int]:
    """The rows of the repair that can make these values of it jump while its states do not.

    Without `kinks_too`, a row counts only if the values rest on a derivative of it that has an impulse.
    """
    system = samples.scheme.system
    by_slot = {row.slot: row for row in base.rows}
    found = []
    for i, order in _highest_uses(leaves, samples).items():
        # A step that has been differentiated away is still in the equations that the row was made from.
        texts = [system.rows[i], *(by_slot[k] for k in system.rows[i].sources if system.rows[i].why and k in by_slot)]
        least = min(smoothness(row, samples) for row in texts)
        if least == Smoothness.SMOOTH:
            continue
        # A row that combines several equations may have differentiated them.
        differentiations = order + 1 if len(texts) > 2 else order
        has_impulse, has_jump = least < order, least <= differentiations
        if has_impulse or (kinks_too and has_jump):
            found.append(i)
    return found


def _highest_uses(leaves: Iterable[Expr], samples: Samples) -> dict[int, int]:
    """The rows that the values rest on, each with the highest derivative of it that they need."""
    system = samples.scheme.system
    uses: dict[int, int] = {}
    for subsystem in samples.scheme.upstream(leaves):
        first = subsystem.unknowns[0]
        stage = first.order - samples.scheme.structure.d[system.column[first.name]]
        for i in subsystem.rows:
            uses[i] = max(uses.get(i, 0), samples.scheme.structure.c[i] + stage)
    return uses


def resting_on(leaves: Sequence[Expr], samples: Samples) -> list[Expr]:
    """The values themselves, and all that they rest on in the repair."""
    subsystems = samples.scheme.upstream(leaves)
    return list(dict.fromkeys([*leaves, *(x for each in subsystems for x in each.tape.variables)]))
