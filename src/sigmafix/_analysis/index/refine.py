"""Steps on a system that is regular already."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.step import ConversionStep, fresh_names
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.index.dummy_derivatives import dummy_derivatives
from sigmafix._analysis.index.minimize import combinations
from sigmafix._analysis.index.selection import Wishes
from sigmafix._analysis.singularity.weak_points import WeakPoint
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr.graph import Expr, variable, variables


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
    conversion: Conversion, start: Callable[[Conversion], Point], wishes: Wishes
) -> tuple[Conversion, list[WeakPoint]]:
    """The conversion with dummy derivatives, and where their choice may fail. Raises `Undecided`.

    `start` gives the initial point. What the model restarts stays a state, unless it is wished not to.
    """
    system, definitions = conversion.system, conversion.definitions
    orders = {name: _missing_order(system, definitions, name) for name in wishes.states}
    if rates := [variable(name, order) for name, order in orders.items() if order]:
        conversion = with_rates(conversion, rates, [variable(x.name) for x in rates], Change.RATE_OF_STATE)
    assert conversion.samples is not None
    never = set(wishes.never_states)
    restarted = [x.name for x in system.unknowns if x.reinitialised and x.name not in never]
    wishes = wishes._replace(states=list(dict.fromkeys([*wishes.states, *restarted])))
    step, fragile = dummy_derivatives(conversion.samples, start(conversion), wishes)
    reduced = continued(conversion, [step])
    if reduced is None:
        raise Reason(Obstacle.DUMMIES_NOT_REGULAR).undecided("no-state-selection")
    distinct = dict.fromkeys((tuple(each.rows), tuple(each.columns)) for each in fragile)
    return reduced, [WeakPoint("static-state-selection", rows, columns) for rows, columns in distinct]


def _missing_order(system: System, definitions: Mapping[str, Expr], name: str) -> int:
    """The derivative of a new unknown that ties it to the constraints on its parts, or 0 if it needs none."""
    structure = system.structure
    assert structure is not None
    if structure.d[system.column[name]] or name not in definitions:
        return 0
    parts = variables(definitions[name])
    return max(1, min(structure.d[system.column[x.name]] - x.order for x in parts))
