"""The verdict on a DAE."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.denominators import cleared_denominators
from sigmafix._analysis.decide_index import with_index_as_needed
from sigmafix._analysis.decide_modes import decide_with_modes
from sigmafix._analysis.decide_start import with_start
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.ill_posed.defect import Defect, are_suitable, examine
from sigmafix._analysis.ill_posed.discrete import discrete_defect
from sigmafix._analysis.index.refine import with_least_index
from sigmafix._analysis.initialization.conditions import (
    analyse_initial,
    check_release,
    split_released,
)
from sigmafix._analysis.initialization.free_parameters import with_solved_parameters
from sigmafix._analysis.limit.conserve import JUMPING, with_conserved_states
from sigmafix._analysis.limit.invariants import with_equations_of_motion
from sigmafix._analysis.limit.result import Invariants
from sigmafix._analysis.singularity.undefined import Undefined, undefined_operations
from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show_list
from sigmafix._util.deadline import OutOfTime
from sigmafix._util.errors import SigmafixError, Undecided


def decide(dae: Dae, options: Options) -> Decision:
    """The verdict on a DAE, with its conversion and initial conditions."""
    check_release(dae, options.release)
    original = System.of(with_solved_parameters(dae, options.release))
    if any(diagnostic.blocking for diagnostic in dae.diagnostics):
        return Decision("undecided", original, Conversion(original, [], None))
    if unbalanced := discrete_defect(dae):
        return Decision("ill-posed", original, Conversion(original, [], None), discrete_defect=unbalanced)
    return decide_with_modes(original, options, _between_events, with_start)


def _between_events(original: System, options: Options) -> Decision:
    """The decision of the method that was asked for, or of a variant whose repair lasts where that one's does not."""
    decision = _convert(original, options)
    is_auto, has_failed = options.method == "auto", _has_failed_late(decision)
    if options.method in ("auto", "lc") and not decision.defect and _has_varying_pivot(decision.conversion):
        other = _convert(original, options, pivot_free=True)
        is_better = is_auto or has_failed or not _has_varying_pivot(other.conversion)
        if other.conversion.is_regular and is_better:
            return other
    if is_auto and has_failed and any(step.method in ("lc", "es", "augment") for step in decision.conversion.steps):
        for method in ("es", "lc", "augment"):
            other = _convert(original, replace(options, method=method))
            if other.conversion.is_regular:
                return other
    return decision


def _has_varying_pivot(conversion: Conversion) -> bool:
    return any(step.method in ("lc", "es") and not step.always_equivalent for step in conversion.steps)


def _has_failed_late(decision: Decision) -> bool:
    """Whether the equations were made regular, and yet that repair would not keep the solution."""
    conversion = decision.conversion
    if conversion.halted:
        return conversion.halted.code in (JUMPING, "condition-fails")
    return any(each.code == JUMPING for each in conversion.stuck)


def _convert(original: System, options: Options, pivot_free: bool = False) -> Decision:
    conversion = convert(original, options.method, pivot_free)
    if undefined := _undefined(original, conversion):
        refused = Decision("undecided", original, Conversion(original, [], None), undefined=undefined)
        return _cleared(original, options) or refused
    verdict, defect = "repairable" if conversion.sweeps else "regular", None
    try:
        if conversion.samples is None:
            defect = examine(conversion.system, options.method, options.pins)
            verdict = "repairable" if defect.completed and not defect.directions else "ill-posed"
            if defect.completed and are_suitable(options.pins, defect.directions):
                conversion = replace(defect.completed, sweeps=[*conversion.sweeps, *defect.completed.sweeps])
        elif not conversion.is_regular:
            return _without_a_point(Decision("undecided", original, conversion), options)
        _check_pins(options.pins, defect, conversion)
        if not conversion.is_regular:
            return Decision(verdict, original, conversion, defect)
        return _refined(Decision(verdict, original, conversion, defect), options)
    except Undecided as reason:
        return Decision("undecided", original, replace(conversion, halted=reason))
    except OutOfTime as late:
        return Decision("undecided", original, replace(conversion, halted=Undecided("time-limit", late.reason)))


def _undefined(original: System, conversion: Conversion) -> Sequence[Undefined]:
    """The operations to which the parameters give no value."""
    samples = conversion.samples
    if samples is None and conversion.sweeps:
        samples = Samples(Scheme(original), ParameterValues(original.dae))
    if samples is None or (conversion.halted and conversion.halted.code == "time-limit"):
        return ()
    return undefined_operations(samples)


def _without_a_point(decision: Decision, options: Options) -> Decision:
    """The decision, or "ill-posed" if no point was found to test at because the start has none."""
    conversion = decision.conversion
    if conversion.samples is None or not conversion.inconclusive or conversion.halted or conversion.sweeps:
        return decision
    initial = analyse_initial(conversion.samples, *split_released(decision.original.dae, options.release))
    if not any(impasse.proven for impasse in initial.impasses):
        return decision
    return replace(decision, verdict="ill-posed", initial=initial)


def _cleared(original: System, options: Options) -> Decision | None:
    """The decision on the system with its vanishing denominators cleared, if its equations can be made regular."""
    clearing = cleared_denominators(original)
    decision = _convert(clearing.after, options) if clearing else None
    if not clearing or not decision or not (decision.conversion.is_regular or _has_failed_late(decision)):
        return None
    conversion = replace(decision.conversion, sweeps=[clearing, *decision.conversion.sweeps])
    verdict = "repairable" if decision.verdict == "regular" else decision.verdict
    return replace(decision, verdict=verdict, conversion=conversion)


def _refined(decision: Decision, options: Options) -> Decision:
    """The decision on regular equations, with their conserved states, their index as asked for, and their start."""
    conversion, defect, invariants = decision.conversion, decision.defect, Invariants()
    if defect:
        conversion, defect, invariants = with_equations_of_motion(conversion, defect)
    if options.minimize_index:
        conversion = with_least_index(conversion)
    kept = [each for each in defect.surplus if each.row.slot not in invariants.slots] if defect else []
    conversion, limit = with_conserved_states(conversion, {k for each in kept for k in each.dependent_set})
    decision = replace(decision, conversion=conversion, defect=defect, limit=replace(limit, invariants=invariants))
    if not conversion.is_regular:
        return replace(decision, verdict="undecided")
    decision = with_index_as_needed(decision, options)
    started = with_start(decision, options)
    return replace(started, weak_points=[*decision.weak_points, *started.weak_points])


def _check_pins(pins: Mapping[str, Expr], defect: Defect | None, conversion: Conversion) -> None:
    if not pins or (conversion.is_regular and defect):
        return
    directions = defect.directions if defect else ()
    free = list(dict.fromkeys(name for direction in directions for name in direction))
    if not directions:
        raise SigmafixError("bad-pin", "--pin is for unknowns that no equation determines, and this model has none")
    if defect and are_suitable(pins, directions):
        return
    example = " ".join(f"--pin {next(iter(direction))}=VALUE" for direction in directions[:6])
    raise SigmafixError(
        "bad-pin",
        f"--pin must fix each of the model's {len(directions)} free directions once, in {show_list(free)}",
        help=f"For example: {example}",
    )
