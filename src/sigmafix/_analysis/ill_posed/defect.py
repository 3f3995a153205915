"""A system without a transversal: which equations are too many, and which unknowns are left free.

The parts of Dulmage and Mendelsohn say where to look. Then the system is completed: the surplus equations go and
the free unknowns are pinned. At its consistent points a redundant equation still holds, and a contradictory one
does not.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Probe
from sigmafix._analysis.convert.assumptions import assume
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.step import Step
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.ill_posed.linearise import Linearisation
from sigmafix._analysis.singularity.modes import other_modes
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import ball, is_nonzero
from sigmafix._math.expr.graph import ZERO, Expr, decimal
from sigmafix._math.expr.tape import Tape
from sigmafix._math.linalg.null_space import NullVector, is_regular, left_null_vectors, transpose
from sigmafix._math.linalg.scaled import Rows
from sigmafix._math.structure.matching import Part, maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import Integers
from sigmafix._util.deadline import checkpoint

_MAX_CHOICES = 6
_POINTS = 2


@dataclass(frozen=True)
class Surplus:
    """`row` follows from the others of `dependent_set`, or contradicts them. `holds` is None if that is open."""

    row: Row
    dependent_set: tuple[int, ...]  # equations of the DAE
    holds: bool | None


@dataclass(frozen=True)
class Defect:
    """`directions` give, by name, the proportions in which unknowns can move together."""

    surplus: Sequence[Surplus]
    directions: Sequence[Mapping[str, float]]
    completed: Conversion | None  # from the system without a transversal on, if it is regular and equivalent


def examine(system: System, method: str, pins: Mapping[str, Expr]) -> Defect:
    """`pins` are the user's values for free unknowns."""
    pattern = system.signature.pattern()
    match = maximum_matching(pattern)
    over, under = overdetermined(pattern, match), underdetermined(pattern, match)
    linearisation = Linearisation(system)
    matrix = linearisation.at(linearisation.some_point())
    # The whole matrix also shows the defects that the structure hides. But a regular system whose coefficients vary
    # can look singular with them frozen, so that answer counts only if the completed system bears it out.
    everything = Part(np.arange(len(system.rows)), np.arange(len(system.unknowns)))
    hidden = _dependent_sets(system, matrix, everything)
    visible = _as_many_as_unmatched(_dependent_sets(system, matrix, over), over, match)
    attempts = [(hidden, everything)] * (len(hidden) > len(visible)) + [(visible, under)]
    for dependent_sets, part in attempts:
        directions = _directions(system, matrix, part)
        first = None
        for rows in (
            _choices(system, dependent_sets)
            if part is under
            else [[dependent_set[0] for dependent_set in dependent_sets]]
        ):
            step = _completion(system, rows, directions, pins)
            conversion = convert(apply(system, [step]), method)
            checkpoint("telling redundant from contradictory equations")
            probes = _consistent_probes(conversion, [system.rows[i].residual for i in rows])
            surplus = [
                Surplus(system.rows[i], system.sources(dependent_set), _holds(system.rows[i].residual, probes))
                for i, dependent_set in zip(rows, dependent_sets)
            ]
            exact = _directions(system, linearisation.at(probes[0].point), part) if probes and directions else []
            found = Defect(surplus, exact if len(exact) == len(directions) else directions, None)
            if conversion.is_regular and all(each.holds for each in surplus):
                return replace(found, completed=_joined(system, step, conversion, probes))
            first = first or found
    assert first is not None
    return first


def _dependent_sets(system: System, matrix: Rows, part: Part) -> list[list[int]]:
    """Smallest dependent sets of rows. The first of each is in no other."""
    rows = part.rows.tolist()
    pivot_weights = [_dispensability(system.rows[i]) for i in rows]
    return [
        [rows[k] for k in dependent_set]
        for dependent_set in left_null_vectors([matrix[i] for i in rows], pivot_weights)
    ]


def _dispensability(row: Row) -> float:
    """A rate says less than the balance that it is the rate of, and a constraint less than a definition."""
    if any(leaf.order for leaf in row.leaves):
        return 1
    defines = row.left.op == g.VARIABLE or row.right.op == g.VARIABLE
    return 1e-2 if not defines else 1e-4 if len(row.leaves) > 1 else 1e-6


def _as_many_as_unmatched(dependent_sets: list[list[int]], over: Part, match: Integers) -> list[list[int]]:
    """A zero coefficient makes more circuits than the structure has surplus. The structure's are enough."""
    if len(dependent_sets) == len(over.rows) - len(over.columns):
        return dependent_sets
    own = {dependent_set[0]: dependent_set for dependent_set in dependent_sets}
    left_out = np.flatnonzero(match < 0).tolist()
    return [own.get(i) or [i, *(k for k in over.rows.tolist() if k != i)] for i in left_out]


def _directions(system: System, matrix: Rows, part: Part) -> list[dict[str, float]]:
    """In the user's unknowns. The first of each is in no other, and so is one to pin."""
    columns, own = part.columns.tolist(), len(system.dae.unknowns)
    turned = transpose([matrix[i] for i in part.rows.tolist()], len(system.unknowns))
    pivot_weights = [(1 if j < own else 1e-4) * (0.01 if system.highest_orders[j] > 0 else 1) for j in columns]

    def named(vector: NullVector) -> dict[str, float]:
        first, *rest = vector
        kept = [first, *(k for k in sorted(rest) if columns[k] < own)]
        return {system.unknowns[columns[k]].name: float(vector[k]) for k in kept}

    return [named(vector) for vector in left_null_vectors([turned[j] for j in columns], pivot_weights)]


def _some_value(system: System, name: str) -> Expr:
    value = Guess(0, 0.02).unknown(system.unknowns[system.column[name]], 0, ParameterValues(system.dae))[0]
    return decimal(f"{value:.6g}")


def _choices(system: System, dependent_sets: list[list[int]]) -> Iterator[list[int]]:
    """Which row of each circuit to take out: first the likeliest, then others in the order of their derivatives."""
    yield [dependent_set[0] for dependent_set in dependent_sets]
    others = [
        sorted(dependent_set[1:], key=lambda i: -max(system.orders[i].values(), default=0))
        for dependent_set in dependent_sets
    ]
    for k in range(min(_MAX_CHOICES, max(map(len, others), default=0))):
        rows = [rest[k] if k < len(rest) else dependent_set[0] for rest, dependent_set in zip(others, dependent_sets)]
        if len(set(rows)) == len(rows):
            yield rows


def are_suitable(pins: Collection[str], directions: Sequence[Mapping[str, float]]) -> bool:
    """Whether they fix each free direction once."""
    weights = [{k: ball(each[name]) for k, name in enumerate(pins) if name in each} for each in directions]
    return len(pins) == len(directions) and (not pins or is_regular(weights))


def _completion(
    system: System, rows: Sequence[int], directions: Sequence[Mapping[str, float]], pins: Mapping[str, Expr]
) -> Step:
    if not are_suitable(pins, directions):
        pins = {name: _some_value(system, name) for name, *_ in directions}
    replaced: dict[int, Row | None] = {}
    added = []
    for i, name in zip_longest(rows, pins):
        if name is None:
            replaced[i] = None
        elif i is None:
            added.append(Row(g.variable(name), pins[name], None, (), f"no equation determines {name}"))
        else:
            why = f"it follows from the other equations, and none of them determines {name}"
            replaced[i] = Row(g.variable(name), pins[name], system.rows[i].slot, system.rows[i].sources, why)
    return Step("pin" if pins else "drop", rows, [g.variable(name) for name in pins], replaced, added)


def _consistent_probes(conversion: Conversion, residuals: Sequence[Expr]) -> list[Probe]:
    if not conversion.is_regular or conversion.samples is None:
        return []
    tape = Tape(residuals)
    probes = []
    for point in conversion.samples.points[: _POINTS + 2]:
        values = point.run(tape)
        if not point.failure(tape.variables) and all(values[root].is_finite() for root in residuals):
            probes.append(Probe(point))
            if len(probes) == _POINTS:
                break
    others = other_modes(tape, conversion.samples, probes[0].point) if probes else ()
    return probes + [probe for probe in others if not probe.point.failure(tape.variables)]


def _holds(residual: Expr, probes: Sequence[Probe]) -> bool | None:
    if residual is ZERO:
        return True
    tape = Tape((residual,))
    broken = [probe for probe in probes if is_nonzero(probe.run(tape)[residual])]
    if not broken:
        return True if probes else None
    # A mismatch proves nothing with a stand-in for a function or a parameter, or in a mode that may not be reached.
    points = any(not (probe.modes or probe.point.guess.any_choice) for probe in broken)
    return False if points and not probes[0].point.rests_on_placeholder(tape) else None


def _joined(system: System, step: Step, conversion: Conversion, probes: Sequence[Probe]) -> Conversion:
    assert conversion.samples is not None
    residuals = [system.rows[i].residual for i in step.rows if system.rows[i].residual is not ZERO]
    assumptions, parameters = assume(residuals, probes, conversion.samples)
    step = replace(step, assumptions=assumptions, parameters=parameters)
    after = conversion.sweeps[0].before if conversion.sweeps else conversion.system
    return replace(conversion, sweeps=[Sweep(system, after, [step], []), *conversion.sweeps])
