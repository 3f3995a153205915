"""Turn a finished conversion into edits of the model."""

import math
from collections.abc import Iterator, Mapping, Sequence

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.decision import Decision
from sigmafix._dae.edits import Edits, Guard, NewEquation, NewVariable
from sigmafix._dae.system import Row, System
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
    rewritten, rates = _named_rates(conversion, guards, conditions.needed)
    failing = failing_operations(system, initial.point) if steps else []
    written = system.changed(without_tiny_copies(system, initial.point, failing) | rewritten)
    delays = delay_edits(written, decision.delayed_rates)
    restarts = restart_edits(decision.limit, system)
    written, on_zero_factors = _respelled(written.changed(delays.rows), decision)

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
        guards=(*guards, *on_zero_factors, *restarts.guards),
        released=conditions.released,
        bindings=finite_bindings(conversion.samples) if steps and conversion.samples else {},
        promoted=state_selection(decision),
        starts=starts | guesses(system, initial, failing),
        header=_header(decision),
        has_dummy_derivatives=any(step.method == "dummy-derivatives" for step in steps),
    )


def _named_rates(
    conversion: Conversion, guards: Sequence[Guard], at_start: Sequence[Expr]
) -> tuple[dict[int, Row], dict[Expr, str]]:
    """The rows that use a name for a derivative, and the name of each derivative that needs one.

    A derivative needs one inside a function, and where only an assert, an event or an initial condition has it.
    """
    system = conversion.system
    names = fresh_names(system, "rate")
    needed = [guard.condition for guard in guards]
    rows: dict[int, Row] = {}
    rates: dict[Expr, str] = {}
    if conversion.steps:
        needed += [*system.dae.observed, *system.relations]
        rows, rates = name_buried_derivatives(system, names)
    rates.update(zip(missing(system, *needed, *at_start), names))
    return rows, rates


def _respelled(written: System, decision: Decision) -> tuple[System, list[Guard]]:
    """The system with its algebraic loops in a form that a solver can follow, and the asserts that this needs."""
    conversion = decision.conversion
    system = conversion.system
    written = written.changed(with_sign_events(decision.original, system, written))
    if not (conversion.steps or decision.given_up) or not conversion.samples:
        return written, []
    rows, guards = without_zero_factors(system, conversion.samples.parameters)
    return written.changed({i: row for i, row in rows.items() if written.rows[i] is system.rows[i]}), guards


def _invariants(decision: Decision) -> dict[int, str]:
    """The comments in the place of the equations that only have to hold at the start."""
    why = "The other equations keep it if it holds at the start, and the initial conditions see to that."
    equations = decision.original.dae.equations
    return {k: f"sigmafix: left out {equations[k].origin.text}\n{why}" for k in decision.limit.invariants.slots}


def _new_variables(decision: Decision, fixed: Mapping[str, Expr]) -> Iterator[NewVariable]:
    """The declarations of the unknowns that the conversion added. `fixed` has start values by name."""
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
    was = f", not {before.dof}" if before and before.dof != decision.dof else ""
    change = f" Degrees of freedom: {decision.dof}{was}."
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
