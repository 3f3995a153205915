"""Turn a finished conversion into edits of the model."""

import math
from collections.abc import Iterator, Mapping

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.decision import Decision
from sigmafix._dae.edits import Edits, NewEquation, NewVariable
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr, variable
from sigmafix._math.expr.show import show
from sigmafix._repair.conditions import condition_edits
from sigmafix._repair.delays import delay_edits
from sigmafix._repair.equations import added_equations, replaced_equations
from sigmafix._repair.guards import guards_of
from sigmafix._repair.parameters import finite_bindings
from sigmafix._repair.rates import missing, name_buried_derivatives
from sigmafix._repair.restarts import restart_edits
from sigmafix._repair.signs import with_sign_events
from sigmafix._repair.starts import failing_operations, guesses, without_tiny_copies
from sigmafix._repair.state_select import ALWAYS, DEFAULT, NEVER, PREFER, state_selection
from sigmafix._repair.zero_factors import without_zero_factors

_NAMES_A_RATE = "sigmafix: a name for this derivative"


def edits_of(decision: Decision) -> Edits:
    """The edits that turn the user's model into that of a decision whose conversion is regular."""
    conversion, initial = decision.conversion, decision.initial
    system, steps = conversion.system, conversion.steps
    if initial is None:
        assert conversion.samples is not None
        return Edits(starts=_starts(system, conversion.samples.start, {}))
    guards = guards_of(decision, initial)
    conditions = condition_edits(conversion, initial, decision.start_plan)
    needed = [guard.condition for guard in guards]
    if steps:
        needed += [*system.dae.observed, *system.relations]
    names = fresh_names(system, "rate")
    rewritten, rates = name_buried_derivatives(system, names) if steps else ({}, {})
    rates.update(zip(missing(system, *needed, *conditions.needed), names))
    failing = failing_operations(system, initial.point) if steps else []
    written = system.changed(without_tiny_copies(system, initial.point, failing) | rewritten)
    delays, restarts = delay_edits(written, decision.delayed_rates), restart_edits(decision.limit, system)
    written = written.changed(delays.rows)
    written = written.changed(with_sign_events(decision.original, system, written))
    if (steps or decision.given_up) and conversion.samples:
        rows, on_factors = without_zero_factors(system, conversion.samples.parameters)
        written = written.changed({i: row for i, row in rows.items() if written.rows[i] is system.rows[i]})
        guards += on_factors
    rate_equations = [NewEquation(variable(name), leaf, _NAMES_A_RATE) for leaf, name in rates.items()]
    rate_variables = [NewVariable(name, show(leaf)) for leaf, name in rates.items()]
    starts = _starts(system, initial.point, {(name, 0): leaf for leaf, name in rates.items()})
    return Edits(
        equations=replaced_equations(written) | _invariants(decision),
        initial_equations=conditions.initial_equations,
        added=(*added_equations(written), *rate_equations, *delays.added, *restarts.added),
        added_initial=tuple(conditions.added_initial),
        when_clauses=tuple(restarts.when_clauses),
        dropped_restarts=restarts.dropped_restarts,
        knowns=(*delays.knowns, *restarts.knowns.values()),
        variables=(
            *_new_variables(decision, conditions.fixed),
            *rate_variables,
            *delays.variables,
            *restarts.variables,
        ),
        guards=(*guards, *restarts.guards),
        released=conditions.released,
        bindings=finite_bindings(conversion.samples) if steps and conversion.samples else {},
        promoted=state_selection(decision),
        starts=starts | guesses(system, initial, failing),
        header=_header(decision),
        has_dummy_derivatives=any(step.method == "dummy-derivatives" for step in steps),
    )


def _invariants(decision: Decision) -> dict[int, str]:
    why = "The other equations keep it if it holds at the start, and the initial conditions see to that."
    equations = decision.original.dae.equations
    return {k: f"sigmafix: left out {equations[k].origin.text}\n{why}" for k in decision.limit.invariants.slots}


def _new_variables(decision: Decision, fixed: Mapping[str, Expr]) -> Iterator[NewVariable]:
    conversion = decision.conversion
    assert conversion.samples is not None
    system, meanings = conversion.system, conversion.definitions
    limit = decision.limit
    levels = dict.fromkeys(limit.preferred, PREFER) | dict.fromkeys(limit.never_states, NEVER)
    levels |= {state.name: ALWAYS for state in limit.states}
    for x in system.unknowns[len(system.dae.unknowns) :]:
        yield NewVariable(
            x.name,
            f"Stands for {show(meanings[x.name], 80)}",
            conversion.samples.parameters.number(x.nominal),
            levels.get(x.name, DEFAULT),
            start=fixed.get(x.name),
            fixed=True if x.name in fixed else None,
        )


def _header(decision: Decision) -> tuple[str, ...]:
    before, after = decision.original.structure, decision.conversion.system.structure
    if not decision.conversion.sweeps or after is None:
        return ()
    change = f" Degrees of freedom: {decision.dof}" + (
        f", not {before.dof}." if before and before.dof != decision.dof else "."
    )
    return (f'Repaired by sigmafix.{change} Each change has a comment that starts with "sigmafix".',)


def _starts(system: System, point: Point, more: Mapping[tuple[str, int], Expr]) -> dict[tuple[str, int], float]:
    """Start values for the new unknowns, and for the derivatives that become variables in a first-order text."""
    own = len(system.dae.unknowns)
    leaves = {}
    for j, highest in enumerate(system.highest_orders):
        if j >= own:
            leaves[system.unknowns[j].name, 0] = system.leaf(j)
        for order in range(1, highest):
            leaves[system.unknowns[j].name, order] = system.leaf(j, order)
    leaves.update(more)
    point.require(leaves.values())
    values = {key: 0.0 if 0 in point.known(leaf) else float(point.known(leaf)) for key, leaf in leaves.items()}
    return {key: value for key, value in values.items() if math.isfinite(value)}
