"""Of an equation of motion and its invariant, keep the former.

Solving `q0^2 + q1^2 = 1` for q0 divides by q0, and fails when that passes through zero. The equations of motion have no
such pivot. They keep the invariant if it holds at the start, so it becomes an initial equation.
"""

from dataclasses import replace

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.ill_posed.defect import Defect, Surplus
from sigmafix._analysis.index.selection import free_values
from sigmafix._analysis.limit.result import Invariants
from sigmafix._analysis.limit.smoothness import Smoothness, smoothness
from sigmafix._dae.system import Row
from sigmafix._math.expr.differentiate import time_derivative

_MAX_TRIES = 4


def with_equations_of_motion(conversion: Conversion, defect: Defect) -> tuple[Conversion, Defect, Invariants]:
    """The conversion and defect in which nonlinear invariants are the surplus, and those invariants."""
    samples = conversion.samples
    if defect.directions or samples is None or len(conversion.sweeps) != 1:
        return conversion, defect, Invariants()
    before, (step,) = conversion.sweeps[0].before, conversion.sweeps[0].steps
    index = {row: i for i, row in enumerate(before.rows)}
    surplus, sides = list(defect.surplus), []
    for k, each in enumerate(defect.surplus):
        for row in _candidates(each, samples):
            rows = [index[row] if other is each else index[other.row] for other in surplus]
            lasting = [assumption for assumption in step.assumptions if assumption.time_invariant]
            changed = replace(step, rows=rows, replaced=dict.fromkeys(rows), assumptions=lasting)
            after = convert(apply(before, [changed]))
            if after.is_regular and not after.sweeps and (c := _dof(after) - _dof(conversion)) > 0:
                conversion = replace(after, sweeps=[Sweep(before, after.system, [changed], [])])
                surplus[k] = replace(each, row=row)
                sides += [(time_derivative(row.left, order), time_derivative(row.right, order)) for order in range(c)]
                break
    if not sides:
        return conversion, defect, Invariants()
    slots = [new.row.slot for old, new in zip(defect.surplus, surplus) if new is not old and new.row.slot is not None]
    invariants = Invariants(slots, sides, free_values(samples, samples.start))
    return conversion, replace(defect, surplus=surplus, completed=conversion), invariants


def _dof(conversion: Conversion) -> int:
    assert conversion.system.structure is not None
    return conversion.system.structure.dof


def _candidates(surplus: Surplus, samples: Samples) -> list[Row]:
    """The nonlinear constraints that could go in the place of an equation of motion, the least differentiated first."""
    scheme = samples.scheme
    system, c, d = scheme.system, scheme.structure.c, scheme.structure.d
    if not any(x.order and x.order >= d[system.column[x.name]] for x in surplus.row.leaves):
        return []
    members = set(surplus.dependent_set)
    found = []
    for i, row in enumerate(system.rows):
        is_constraint = row.slot in members and (c[i] or not any(x.order for x in row.leaves))
        if is_constraint and not scheme.is_time_invariant(*system.partials(i, system.orders[i]).values()):
            found.append(i)
    # An invariant that jumps does not follow from its derivative.
    found = [i for i in found if system.is_editable(i) and smoothness(system.rows[i], samples) == Smoothness.SMOOTH]
    return [system.rows[i] for i in sorted(found, key=lambda i: (c[i], -len(system.rows[i].leaves)))[:_MAX_TRIES]]
