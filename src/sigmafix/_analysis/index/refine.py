"""Steps on a system that is regular already."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.step import ConversionStep, fresh_names
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.index.dummy_derivatives import dummy_derivatives
from sigmafix._analysis.index.minimize import combinations
from sigmafix._analysis.singularity.weak_points import WeakPoint
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row
from sigmafix._math.expr.graph import Expr, variable


def continued(conversion: Conversion, steps: Sequence[ConversionStep]) -> Conversion | None:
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
        lower = continued(conversion, steps)
        if not (lower and lower.samples):
            break
        if lower.samples.scheme.structure.index >= conversion.samples.scheme.structure.index:
            break
        conversion = lower
    return conversion


def with_rates(conversion: Conversion, rates: Sequence[Expr], subjects: Iterable[Expr], why: Change) -> Conversion:
    """The conversion with a new unknown for each of these derivatives. Raises `Undecided`."""
    names = [name for name, _ in zip(fresh_names(conversion.system, "rate"), rates)]
    added = [Row(variable(name), rate, None, (), Reason(why, [x])) for name, rate, x in zip(names, rates, subjects)]
    step = ConversionStep("rates", (), (), {}, added, [Unknown(name) for name in names], rates)
    if after := continued(conversion, [step]):
        return after
    raise Reason(Obstacle.DUMMIES_NOT_REGULAR).undecided("no-state-selection")


def with_index_one(
    conversion: Conversion,
    start: Callable[[Conversion], Point],
    conserved: Sequence[str] = (),
    never_states: Collection[str] = (),
) -> tuple[Conversion, list[WeakPoint]]:
    """The conversion with dummy derivatives, and where their choice may fail. Raises `Undecided`.

    `start` gives the initial point. The `conserved` unknowns become states, and so do those that the model restarts,
    unless they are `never_states`.
    """
    system = conversion.system
    if still := [name for name in conserved if system.highest_orders[system.column[name]] < 1]:
        conversion = with_rates(
            conversion, [variable(name, 1) for name in still], map(variable, still), Change.RATE_OF_STATE
        )
    assert conversion.samples is not None
    restarted = (x.name for x in system.unknowns if x.reinitialised and x.name not in never_states)
    step, fragile = dummy_derivatives(conversion.samples, start(conversion), {*conserved, *restarted}, never_states)
    reduced = continued(conversion, [step])
    if reduced is None:
        raise Reason(Obstacle.DUMMIES_NOT_REGULAR).undecided("no-state-selection")
    distinct = dict.fromkeys((tuple(each.rows), tuple(each.columns)) for each in fragile)
    return reduced, [WeakPoint("static-state-selection", rows, columns) for rows, columns in distinct]
