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
from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.ill_posed.linearise import Linearisation
from sigmafix._analysis.singularity.probes import other_modes
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import ball, is_nonzero
from sigmafix._math.expr.graph import ZERO, Expr, decimal
from sigmafix._math.expr.tape import Tape
from sigmafix._math.linalg.null_space import NullVector, is_regular, left_null_vectors, transpose
from sigmafix._math.linalg.scaled import Rows
from sigmafix._math.structure.matching import Submatrix, maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import Integers
from sigmafix._util.deadline import checkpoint

_MAX_CHOICES = 6
_POINTS = 2
# Pivot weights: how readily an equation of each kind goes, and an unknown of each kind is pinned.
_RATE, _CONSTRAINT, _DEFINITION, _VALUE = 1.0, 1e-2, 1e-4, 1e-6
_STATE, _NEW_UNKNOWN = 1e-2, 1e-4


@dataclass(frozen=True)
class Surplus:
    """A `row` that follows from the others of `dependent_set`, or contradicts them. `holds` is None if that is open."""

    row: Row
    dependent_set: tuple[int, ...]  # equations of the DAE
    holds: bool | None


@dataclass(frozen=True)
class Defect:
    """What is wrong with a system that has no transversal.

    `directions` give, by name, the proportions in which unknowns can move together.
    """

    surplus: Sequence[Surplus]
    directions: Sequence[Mapping[str, float]]
    completed: Conversion | None  # from the system without a transversal on, if it is regular and equivalent


def examine(system: System, method: str, pins: Mapping[str, Expr]) -> Defect:
    """The defect of a system without a transversal. `pins` are the user's values for free unknowns."""
    pattern = system.signature.pattern()
    match = maximum_matching(pattern)
    over, under = overdetermined(pattern, match), underdetermined(pattern, match)
    linearisation = Linearisation(system)
    matrix = linearisation.at(linearisation.some_point())
    # The whole matrix also shows the defects that the structure hides. But a regular system whose coefficients vary
    # can look singular with them frozen, so that answer counts only if the completed system bears it out.
    everything = Submatrix(np.arange(len(system.rows)), np.arange(len(system.unknowns)))
    hidden = _dependent_sets(system, matrix, everything)
    visible = _as_many_as_unmatched(_dependent_sets(system, matrix, over), over, match)
    if len(hidden) > len(visible):
        found = _completed(linearisation, hidden, _first_rows(hidden), matrix, everything, method, pins)
        if found.completed:
            return found
    attempts = []
    for rows in _choices(system, visible):
        attempts.append(_completed(linearisation, visible, rows, matrix, under, method, pins))
        if attempts[-1].completed:
            return attempts[-1]
    return attempts[0]


def _completed(
    linearisation: Linearisation,
    dependent_sets: list[list[int]],
    rows: list[int],
    matrix: Rows,
    free_part: Submatrix,
    method: str,
    pins: Mapping[str, Expr],
) -> Defect:
    """The defect as the system shows it that lacks these rows, one of each dependent set."""
    system = linearisation.system
    directions = _directions(system, matrix, free_part)
    step = _completion(system, rows, directions, pins)
    conversion = convert(apply(system, [step]), method)
    checkpoint("telling redundant from contradictory equations")
    probes = _consistent_probes(conversion, [system.rows[i].residual for i in rows])
    surplus = [
        Surplus(system.rows[i], system.sources(dependent_set), _holds(system.rows[i].residual, probes))
        for i, dependent_set in zip(rows, dependent_sets)
    ]
    if probes and directions:
        exact = _directions(system, linearisation.at(probes[0].point), free_part)
        directions = exact if len(exact) == len(directions) else directions
    is_equivalent = conversion.is_regular and all(each.holds for each in surplus)
    return Defect(surplus, directions, _joined(system, step, conversion, probes) if is_equivalent else None)


def _first_rows(dependent_sets: list[list[int]]) -> list[int]:
    return [dependent_set[0] for dependent_set in dependent_sets]


def _dependent_sets(system: System, matrix: Rows, part: Submatrix) -> list[list[int]]:
    """Smallest dependent sets of rows. The first of each is in no other."""
    rows = part.rows.tolist()
    pivot_weights = [_dispensability(system.rows[i]) for i in rows]
    return [
        [rows[k] for k in dependent_set]
        for dependent_set in left_null_vectors([matrix[i] for i in rows], pivot_weights)
    ]


def _dispensability(row: Row) -> float:
    """The row's pivot weight. A rate says less than its balance, and a constraint less than a definition."""
    if any(leaf.order for leaf in row.leaves):
        return _RATE
    defines = row.left.op == g.VARIABLE or row.right.op == g.VARIABLE
    if not defines:
        return _CONSTRAINT
    return _DEFINITION if len(row.leaves) > 1 else _VALUE


def _as_many_as_unmatched(dependent_sets: list[list[int]], over: Submatrix, match: Integers) -> list[list[int]]:
    """As many dependent sets as the structure has surplus rows. A zero coefficient makes more."""
    if len(dependent_sets) == len(over.rows) - len(over.columns):
        return dependent_sets
    own = {dependent_set[0]: dependent_set for dependent_set in dependent_sets}
    left_out = np.flatnonzero(match < 0).tolist()
    return [own.get(i) or [i, *(k for k in over.rows.tolist() if k != i)] for i in left_out]


def _directions(system: System, matrix: Rows, part: Submatrix) -> list[dict[str, float]]:
    """The free directions in the user's unknowns. The first of each is in no other, and so is one to pin."""
    columns, own = part.columns.tolist(), len(system.dae.unknowns)
    turned = transpose([matrix[i] for i in part.rows.tolist()], len(system.unknowns))
    pivot_weights = [
        (1 if j < own else _NEW_UNKNOWN) * (_STATE if system.highest_orders[j] > 0 else 1) for j in columns
    ]

    def named(vector: NullVector) -> dict[str, float]:
        first, *rest = vector
        kept = [first, *(k for k in sorted(rest) if columns[k] < own)]
        return {system.unknowns[columns[k]].name: float(vector[k]) for k in kept}

    return [named(vector) for vector in left_null_vectors([turned[j] for j in columns], pivot_weights)]


def _some_value(system: System, name: str) -> Expr:
    value = Guess(0, 0.02).unknown(system.unknowns[system.column[name]], 0, ParameterValues(system.dae))[0]
    return decimal(f"{value:.6g}")


def _choices(system: System, dependent_sets: list[list[int]]) -> Iterator[list[int]]:
    """The rows to take out, one of each set: first the likeliest, then others in the order of their derivatives."""
    yield _first_rows(dependent_sets)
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
) -> ConversionStep:
    if not are_suitable(pins, directions):
        pins = {name: _some_value(system, name) for name, *_ in directions}
    replaced: dict[int, Row | None] = {}
    added = []
    for i, name in zip_longest(rows, pins):
        if name is None:
            replaced[i] = None
        elif i is None:
            added.append(Row(g.variable(name), pins[name], None, (), Reason(Change.PINNED, [g.variable(name)])))
        else:
            why = Reason(Change.REDUNDANT_AND_PINNED, [g.variable(name)])
            replaced[i] = Row(g.variable(name), pins[name], system.rows[i].slot, system.rows[i].sources, why)
    return ConversionStep("pin" if pins else "drop", rows, [g.variable(name) for name in pins], replaced, added)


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
    if not probes:
        return []
    others = other_modes(tape, conversion.samples, probes[0].point)
    return probes + [probe for probe in others if not probe.point.failure(tape.variables)]


def _holds(residual: Expr, probes: Sequence[Probe]) -> bool | None:
    if residual is ZERO:
        return True
    tape = Tape((residual,))
    broken = [probe for probe in probes if is_nonzero(probe.run(tape)[residual])]
    if not broken:
        return True if probes else None
    # A mismatch proves nothing with a placeholder for a function or a parameter, or in a mode that may not be reached.
    points = any(not (probe.modes or probe.point.guess.any_choice) for probe in broken)
    return False if points and not probes[0].point.rests_on_placeholder(tape) else None


def _joined(system: System, step: ConversionStep, conversion: Conversion, probes: Sequence[Probe]) -> Conversion:
    assert conversion.samples is not None
    residuals = [system.rows[i].residual for i in step.rows if system.rows[i].residual is not ZERO]
    assumptions, parameters = assume(residuals, probes, conversion.samples)
    step = replace(step, assumptions=assumptions, parameters=parameters)
    after = conversion.sweeps[0].before if conversion.sweeps else conversion.system
    return replace(conversion, sweeps=[Sweep(system, after, [step], []), *conversion.sweeps])
