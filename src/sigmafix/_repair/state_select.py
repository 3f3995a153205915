"""The `stateSelect` attributes that make a compiler take the states that keep the solution."""

from sigmafix._analysis.decision import Decision
from sigmafix._math.expr.graph import variable, variables

NEVER, DEFAULT, PREFER, ALWAYS = -2, 0, 1, 2


def state_selection(decision: Decision) -> dict[str, int]:
    """The new StateSelect of each of the user's unknowns for which it changes."""
    limit, own = decision.limit, {x.name: x.state_select for x in decision.original.unknowns}
    levels = dict.fromkeys([*_demoted(decision), *_preferred_that_jump(decision)], DEFAULT)
    levels |= dict.fromkeys(limit.never_states, NEVER)
    levels |= {state.name: ALWAYS for state in limit.states}
    return {name: level for name, level in levels.items() if own.get(name, level) != level}


def _demoted(decision: Decision) -> list[str]:
    """The unknowns that cannot all be states any more, and those preferred that ES made algebraic.

    OpenModelica mishandles the latter.
    """
    demoted_from: dict[str, int] = {}
    for step in decision.conversion.steps:
        demoted_from |= {leaf.name: PREFER if step.method == "es" else ALWAYS for leaf in step.leaves}
    unknowns = decision.original.unknowns
    return [x.name for x in unknowns if x.name in demoted_from and x.state_select >= demoted_from[x.name]]


def _preferred_that_jump(decision: Decision) -> list[str]:
    """The preferred unknowns that jump, or are computed from values that do."""
    explicit = decision.limit.explicit
    moved = {x for group in decision.limit.groups if group.states is not None for x in group.moved}
    if explicit is None or not moved:
        return []
    preferred = [variable(x.name) for x in decision.original.unknowns if x.state_select >= PREFER]
    return [x.name for x in preferred if x in moved or not moved.isdisjoint(variables(explicit.of(x)))]
