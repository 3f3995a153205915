"""Notes on the initial conditions that the limit does not keep."""

from collections.abc import Iterator

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.limit.smoothness import resting_on, rows_that_jump
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.result import Equation, Finding

# People type start values with about seven digits.
_AGREEMENT = 1e-6
_LISTED = 12


def jump_notes(decision: Decision) -> Iterator[Finding]:
    """A note that lists the user's conditions which hold only before the start, if there are any."""
    plan, initial = decision.start_plan, decision.initial
    if initial is None or not initial.solved or not decision.conversion.is_regular:
        return
    jumped, changes = [], []
    for condition in plan.replaced:
        after, before = initial.point.value(condition.left), initial.point.value(condition.right)
        if not (is_zero(after - before) or abs(after - before) < _AGREEMENT * abs(before)):
            jumped.append(condition)
            old, new = (0.0 if is_zero(value) else float(value) for value in (before, after))
            changes.append(f"{show(condition.left, 60)} from {old:.7g} to {new:.7g}")
    if jumped:
        yield Finding(
            code="initial-jump",
            message=f"The hidden constraints make values jump at the start: {show_list(changes, _LISTED, 2000)}.",
            equations=tuple(Equation(line=each.origin.line, text=each.origin.text) for each in jumped if each.origin),
            unknowns=tuple({x.name: None for each in jumped for x in variables(each.left, each.right)}),
            advice="The repair starts where a model with a very small element in that place is an instant later.",
            phase="initialization",
        )


def needs_conserved_states(decision: Decision) -> bool:
    """Whether a compiler that chose the states by itself could get another solution."""
    limit, samples = decision.limit, decision.conversion.samples
    groups = [group for group in limit.groups if group.never_states]
    if not groups or limit.explicit is None or samples is None:
        return False
    if decision.start_plan.added:
        return True
    moved = [x for group in groups for x in group.moved]
    system = samples.scheme.system
    restarted = any(system.unknowns[system.column[x.name]].reinitialised for x in resting_on(moved, samples))
    return restarted or bool(rows_that_jump(moved, limit.explicit.system, samples))
