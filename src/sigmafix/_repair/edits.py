"""Turn a finished conversion into edits of the model."""

import math
from collections.abc import Mapping
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.decide import Decision
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition, Redundancy
from sigmafix._dae.edits import Edits, NewEquation, NewVariable, for_structural_condition
from sigmafix._dae.model import Equation
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import PARAMETER, Expr, postorder, variable
from sigmafix._math.expr.show import show, show_list
from sigmafix._repair.guards import for_assumption, for_condition, for_released
from sigmafix._repair.rates import in_new_unknowns, missing, name_buried_derivatives
from sigmafix._repair.starts import failing_operations, guesses, without_tiny_copies
from sigmafix._util.wording import shortened

# With more changes the comments cite the line alone, so that the output stays near the size of the input.
_MAX_QUOTED = 200
_QUOTE_WIDTH = 300


def edits_of(decision: Decision) -> Edits:
    system, initial = decision.conversion.system, decision.initial
    steps = decision.conversion.steps
    if initial is None:
        assert decision.conversion.samples is not None
        return Edits(starts=_starts(system, decision.conversion.samples.start, {}))
    point = initial.point
    guards = [for_assumption(each, point) for each in dict.fromkeys(a for s in steps for a in s.assumptions)]
    guards += [for_condition(each, point) for each in dict.fromkeys(c for s in steps for c in s.conditions)]
    guards += [
        for_released(redundancy)
        for redundancy in initial.redundancies
        if steps and redundancy.is_released and _is_adjustable(redundancy, system)
    ]
    guards += map(for_structural_condition, _structural_conditions(decision))
    dummies = [step for step in steps if step.method == "dummy-derivatives"]
    guards = [replace(each, condition=in_new_unknowns(system, dummies, [each.condition])[0]) for each in guards]
    given_up = _given_up(initial, redundancies=bool(steps))
    initial_equations: dict[int, NewEquation | str] = {
        c.index: f"sigmafix: left out {c}, since {why}" for c, why in given_up.items() if c.origin
    }
    needed = [guard.condition for guard in guards] + ([*system.dae.observed, *system.relations] if steps else [])
    for condition in (
        [*initial.kept, *(redundancy.surplus for redundancy in initial.redundancies if not redundancy.is_released)]
        if steps
        else ()
    ):
        if condition.origin and missing(system, condition.left, condition.right):
            left, right = in_new_unknowns(system, steps, (condition.left, condition.right))
            if condition.origin.editable and not missing(system, left, right):
                initial_equations[condition.index] = NewEquation(left, right, f"sigmafix: was {condition}")
            else:
                needed += [condition.left, condition.right]
    names = fresh_names(system, "rate")
    rewritten, rates = name_buried_derivatives(system, names) if steps else ({}, {})
    rates.update(zip(missing(system, *needed), names))
    starts = _starts(system, point, {(name, 0): leaf for leaf, name in rates.items()})
    failing = failing_operations(system, point) if steps else []
    starts |= guesses(system, initial, failing)
    system = system.changed(without_tiny_copies(system, point, failing) | rewritten)
    meanings = decision.conversion.definitions
    return Edits(
        equations=_equations(system),
        initial_equations=initial_equations,
        added=(
            *(NewEquation(row.left, row.right, f"sigmafix: {row.why}") for row in system.rows if row.slot is None),
            *(
                NewEquation(variable(name), leaf, "sigmafix: a name for this derivative")
                for leaf, name in rates.items()
            ),
        ),
        variables=(
            *(
                NewVariable(
                    x.name,
                    f"Stands for {show(meanings[x.name], 80)}",
                    point.parameters.number(x.nominal),
                    2 if x.state_select == 2 else 0,
                )
                for x in system.unknowns[len(system.dae.unknowns) :]
            ),
            *(NewVariable(name, show(leaf)) for leaf, name in rates.items()),
        ),
        guards=tuple(guards),
        released={c.name: why for c, why in given_up.items() if c.name},
        demoted=_demoted(decision),
        starts=starts,
        header=_header(decision),
    )


def _structural_conditions(decision: Decision) -> list[Expr]:
    """Also of the equations that a step has only read, and of those that make a variable in them constant."""
    dae, sweeps, samples = decision.original.dae, decision.conversion.sweeps, decision.conversion.samples
    if not sweeps or samples is None:
        return []
    read: set[int] = set()
    if any(equation.origin.structural_conditions for equation in dae.equations):
        read = {k for sweep in sweeps for step in sweep.steps for k in sweep.before.sources(step.rows)}
        scheme, leaves = samples.scheme, (x for k in sorted(read) for x in decision.original.rows[k].leaves)
        time_invariant = [variable(x.name) for x in leaves if scheme.is_time_invariant(x)]
        read.update(k for subsystem in scheme.upstream(time_invariant) for k in scheme.system.sources(subsystem.rows))
    return list(
        dict.fromkeys(
            [
                *dae.structural_conditions,
                *(each for k in sorted(read) for each in dae.equations[k].origin.structural_conditions),
            ]
        )
    )


def _is_adjustable(redundancy: Redundancy, system: System) -> bool:
    """Then the user can make the conditions contradict each other in the written model, too."""
    sides = [side for each in (redundancy.surplus, *redundancy.others) for side in (each.left, each.right)]
    adjustable = any(n.op == PARAMETER and not system.dae.parameters[n.name].constant for n in postorder(sides))
    return adjustable and not missing(system, *sides[:2])


def _demoted(decision: Decision) -> tuple[str, ...]:
    """Those that cannot all be states any more. OpenModelica also mishandles a preferred one that ES made algebraic."""
    least: dict[str, int] = {}
    for step in decision.conversion.steps:
        least |= {leaf.name: 1 if step.method in ("es", "conserved-states") else 2 for leaf in step.leaves}
    return tuple(x.name for x in decision.original.unknowns if x.state_select >= least.get(x.name, 3))


def _header(decision: Decision) -> tuple[str, ...]:
    before, after = decision.original.structure, decision.conversion.system.structure
    if not decision.conversion.sweeps or after is None:
        return ()
    change = f" Degrees of freedom: {after.dof}" + (
        f", not {before.dof}." if before and before.dof != after.dof else "."
    )
    return (f'Repaired by sigmafix.{change} Each change has a comment that starts with "sigmafix".',)


def _equations(system: System) -> dict[int, NewEquation | str]:
    rows = {row.slot: row for row in system.rows if row.slot is not None}
    changed = [slot for slot in range(len(system.dae.equations)) if slot not in rows or rows[slot].why]

    def was(equation: Equation) -> str:
        if len(changed) > _MAX_QUOTED:
            return f"line {equation.origin.line}"
        return f"line {equation.origin.line}, {shortened(equation.origin.text, _QUOTE_WIDTH)}"

    edits: dict[int, NewEquation | str] = {}
    for slot in changed:
        old = was(system.dae.equations[slot])
        if slot not in rows:
            edits[slot] = f"sigmafix: left out {old}\nIt follows from the other equations."
        else:
            why = "" if len(changed) > _MAX_QUOTED else f"\nWhy: {rows[slot].why}."
            edits[slot] = NewEquation(rows[slot].left, rows[slot].right, f"sigmafix: replaces {old}{why}")
    return edits


def _given_up(initial: Initial, redundancies: bool) -> dict[InitialCondition, str]:
    reasons = dict.fromkeys(initial.released, "it was given up with --release")
    for redundancy in (redundancy for redundancy in initial.redundancies if redundancies and redundancy.is_released):
        basis = show_list([other.handle.replace(":", " ") for other in redundancy.others])
        reasons[redundancy.surplus] = (
            f"{'it' if redundancy.surplus.origin else redundancy.surplus} follows from the equations"
            + (f" and the initial conditions on {basis}" if basis else "")
        )
    return reasons


def _starts(system: System, point: Point, more: Mapping[tuple[str, int], Expr]) -> dict[tuple[str, int], float]:
    """For the new unknowns, and for the derivatives that become variables in a first-order text."""
    own = len(system.dae.unknowns)
    leaves = {
        (system.unknowns[j].name, order): system.leaf(j, order)
        for j, highest in enumerate(system.highest_orders)
        if j >= own or highest > 1
        for order in range(j < own, max(highest, 1))
    } | dict(more)
    point.require(leaves.values())
    values = {key: 0.0 if 0 in point.known(leaf) else float(point.known(leaf)) for key, leaf in leaves.items()}
    return {key: value for key, value in values.items() if math.isfinite(value)}
