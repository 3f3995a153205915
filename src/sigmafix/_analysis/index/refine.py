"""Steps on a system that is regular already."""

from collections.abc import Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.index.conserved import conserved_states, jumping_constraints
from sigmafix._analysis.index.dummy_derivatives import dummy_derivatives
from sigmafix._analysis.index.minimize import combinations
from sigmafix._analysis.singularity.weak_points import WeakPoint
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._dae.system import System
from sigmafix._util.errors import Undecided


def _continued(conversion: Conversion, steps: Sequence[ConversionStep]) -> Conversion | None:
    """The conversion after steps that keep it regular and its degrees of freedom as they are. None if they do not."""
    before, after = conversion.system, apply(conversion.system, steps)
    if not (before.structure and after.structure and before.structure.dof == after.structure.dof):
        return None
    rest = convert(after)
    if not rest.is_regular or rest.sweeps:
        return None
    return replace(rest, sweeps=[*conversion.sweeps, Sweep(before, after, steps, [])])


def with_least_index(conversion: Conversion) -> Conversion:
    """The conversion continued for as long as the structural index falls."""
    while conversion.samples and (steps := combinations(conversion.samples)):
        lower = _continued(conversion, steps)
        if not (lower and lower.samples):
            break
        if lower.samples.scheme.structure.index >= conversion.samples.scheme.structure.index:
            break
        conversion = lower
    return conversion


def with_index_one(conversion: Conversion, start: Point) -> tuple[Conversion, list[WeakPoint]]:
    """The conversion with dummy derivatives, and where their choice may fail. Raises `Undecided`."""
    assert conversion.samples is not None
    step, fragile = dummy_derivatives(conversion.samples, start)
    reduced = _continued(conversion, [step])
    if reduced is None:
        raise Reason(Obstacle.DUMMIES_NOT_REGULAR).undecided("no-state-selection")
    distinct = dict.fromkeys((tuple(each.rows), tuple(each.columns)) for each in fragile)
    return reduced, [WeakPoint("static-state-selection", rows, columns) for rows, columns in distinct]


def with_conserved_states(
    original: System, conversion: Conversion, possible: bool
) -> tuple[Conversion, list[WeakPoint]]:
    """Where a hidden constraint can jump. Without them, or if they are not `possible`, the user is warned."""
    causes = conversion.sweeps[0].causes if conversion.sweeps else ()
    if not causes or conversion.samples is None or not (rows := jumping_constraints(original, conversion.samples)):
        return conversion, []
    reason = "--reduce-index chooses the states by pivoting"
    try:
        if possible:
            step = conserved_states(original, [i for cause in causes for i in cause.rows], conversion.samples)
            if continued := _continued(conversion, [step]) if step.unknowns else conversion:
                return continued, []
            reason = "the model could not be shown to be regular with them"
    except Refusal as refusal:
        reason = str(refusal)
    except Undecided as halt:
        reason = halt.reason
    return conversion, [WeakPoint("jumping-constraint", rows, (), reason=reason)]
