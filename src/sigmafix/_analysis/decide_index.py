"""How much of the index reduction is done here, and how much is left to the compiler."""

from contextlib import suppress
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.decide_start import planned_start
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.index.delays import with_delayed_rates
from sigmafix._analysis.index.refine import with_index_one
from sigmafix._analysis.index.selection import Wishes
from sigmafix._math.expr.graph import CALL, INPUT, postorder
from sigmafix._util.errors import Undecided


def with_index_as_needed(decision: Decision, options: Options) -> Decision:
    """The decision with dummy derivatives where they are asked for or a compiler needs them. Raises `Undecided`."""
    conversion, limit = decision.conversion, decision.limit
    if not (conversion.sweeps or options.reduce_index):
        return decision
    conversion, delayed = with_delayed_rates(conversion)
    assert conversion.system.structure is not None
    decision = replace(decision, conversion=conversion, delayed_rates=delayed)
    if not any(conversion.system.structure.c):
        return decision

    def start(of: Conversion) -> Point:
        return planned_start(replace(decision, conversion=of), options)[1].point

    never = list(dict.fromkeys([*limit.never_states, *limit.not_restarted]))
    wishes = Wishes([state.name for state in limit.states], never)
    if options.reduce_index or delayed:
        conversion, fragile = with_index_one(conversion, start, wishes)
        return replace(decision, conversion=conversion, weak_points=fragile)
    if _has_positions_and_momenta(decision):
        with suppress(Undecided):
            reduced, fragile = with_index_one(conversion, _at_start_values, wishes._replace(only_those=True))
            if not fragile and _can_be_written(reduced):
                return replace(decision, conversion=reduced)
    return decision


def _at_start_values(conversion: Conversion) -> Point:
    assert conversion.samples is not None
    return conversion.samples.start


def _has_positions_and_momenta(decision: Decision) -> bool:
    """Whether conserved states lie on constraints that are differentiated twice.

    OpenModelica's own choice of dummy derivatives then often fails.
    """
    system = decision.conversion.system
    assert system.structure is not None
    names = [name for group in decision.limit.groups if group.states for name in group.never_states]
    return any(system.structure.c[i] > 1 for name in names for i in system.constraints_by_unknown.get(name, ()))


def _can_be_written(after: Conversion) -> bool:
    """Whether the step rewrites only plain equations, and needs no derivative that only a compiler has."""
    sweep = after.sweeps[-1]
    (step,) = sweep.steps
    nodes = postorder(side for row in step.added for side in (row.left, row.right))
    is_opaque = any((node.op == CALL and node.partials) or (node.op == INPUT and node.order) for node in nodes)
    return not is_opaque and all(map(sweep.before.is_editable, step.replaced))
