"""The verdict on a DAE."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from flint import arb

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.convert import Conversion, convert
from sigmafix._analysis.convert.denominators import cleared_denominators
from sigmafix._analysis.decide_modes import decide_with_modes
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.ill_posed.defect import Defect, are_suitable, examine
from sigmafix._analysis.index.refine import with_conserved_states, with_index_one, with_least_index
from sigmafix._analysis.initialization.conditions import (
    InitialCondition,
    analyse_initial,
    check_release,
    split_released,
)
from sigmafix._analysis.initialization.free_parameters import with_solved_parameters
from sigmafix._analysis.initialization.states import valid_choice
from sigmafix._analysis.residuals import check_residuals
from sigmafix._analysis.singularity.undefined import Undefined, undefined_operations
from sigmafix._analysis.singularity.weak_points import weak_points
from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import NOW, Expr, variable, variables
from sigmafix._math.expr.show import show_list
from sigmafix._math.expr.tape import Tape
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import SigmafixError, Undecided

# Past this size a choice of states for a regular model, or a check of exact steps, would cost more than the verdict.
_SMALL_MODEL = 400
_MAX_EQUATIONS_FOR_GUESSES = 3000
_INSTANTS = 200


def decide(dae: Dae, options: Options) -> Decision:
    """The verdict on a DAE, with its conversion and initial conditions."""
    check_release(dae, options.release)
    original = System.of(with_solved_parameters(dae))
    if any(diagnostic.blocking for diagnostic in dae.diagnostics):
        return Decision("undecided", original, Conversion(original, [], None))
    return decide_with_modes(original, options, _between_events, _with_initial_values)


def _between_events(original: System, options: Options) -> Decision:
    decision = _convert(original, options)
    if options.method == "auto" and decision.broken_conditions:
        for method in ("es", "lc", "augment"):
            other = _convert(original, replace(options, method=method))
            if other.conversion.is_regular and not other.broken_conditions:
                return other
    return decision


def _convert(original: System, options: Options) -> Decision:
    conversion = convert(original, options.method)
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
            return Decision("undecided", original, conversion)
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


def _cleared(original: System, options: Options) -> Decision | None:
    """The decision on the system with its vanishing denominators cleared, if that can be made regular."""
    clearing = cleared_denominators(original)
    decision = _convert(clearing.after, options) if clearing else None
    if not clearing or not decision or not decision.conversion.is_regular:
        return None
    conversion = replace(decision.conversion, sweeps=[clearing, *decision.conversion.sweeps])
    verdict = "repairable" if decision.verdict == "regular" else decision.verdict
    return replace(decision, verdict=verdict, conversion=conversion)


def _refined(decision: Decision, options: Options) -> Decision:
    conversion = with_least_index(decision.conversion) if options.minimize_index else decision.conversion
    conversion, notes = with_conserved_states(decision.original, conversion, not options.reduce_index)
    if options.reduce_index and conversion.samples and any(conversion.samples.scheme.structure.c):
        conversion, fragile = with_index_one(
            conversion,
            analyse_initial(conversion.samples, *split_released(decision.original.dae, options.release)).point,
        )
        notes += fragile
    decision = _with_initial_values(replace(decision, conversion=conversion), options)
    return replace(decision, weak_points=[*notes, *decision.weak_points])


def _with_initial_values(decision: Decision, options: Options) -> Decision:
    conversion, dae = decision.conversion, decision.original.dae
    samples = conversion.samples
    assert samples is not None
    checkpoint("finding consistent initial values")
    steps = conversion.steps
    initial = analyse_initial(samples, *split_released(dae, options.release), _guesses(conversion))
    decision = replace(decision, initial=initial, weak_points=weak_points(conversion.varying, samples, initial.point))
    decision = replace(decision, broken_conditions=_broken_conditions(conversion, initial.point))
    # Exact algebra proves itself, which spares a large model the cost. Other steps are put to the original equations.
    small = len(dae.equations) <= _SMALL_MODEL
    if unproven := [
        s for s in steps if small or s.method == "augment" or not all(a.time_invariant for a in s.assumptions)
    ]:
        slots = {row.slot for step in unproven for row in step.replaced.values() if row and row.slot is not None}
        usable = initial.solved and not decision.broken_conditions
        check_residuals(decision.original, sorted(slots), samples, initial.point if usable else None)
    if initial.is_ill_posed(is_repaired=bool(conversion.sweeps)):
        decision = replace(decision, verdict="ill-posed")
    if not (small or steps or options.release or initial.redundancies):
        return decision
    with suppress(Undecided):
        return replace(decision, free=valid_choice(samples, initial, conversion.definitions))
    return decision


def _guesses(conversion: Conversion) -> list[InitialCondition]:
    """The start values that a new state has to respect, where it also stands for variables that have none."""
    system = conversion.system
    found: dict[str, InitialCondition] = {}
    if len(system.rows) > _MAX_EQUATIONS_FOR_GUESSES:
        return []
    for meaning in conversion.definitions.values():
        parts = [system.unknowns[system.column[x.name]] for x in variables(meaning) if not x.order]
        if not all(x.start for x in parts):
            found |= {x.name: InitialCondition(variable(x.name), x.start) for x in parts if x.start and not x.fixed}
    return list(found.values())


def _broken_conditions(conversion: Conversion, point: Point) -> list[Expr]:
    """The conditions of equivalence that fail at the initial point, or that time alone breaks before the stop time."""
    dae = conversion.system.dae

    def is_broken(pivot: Expr) -> bool:
        tape = Tape((pivot,))
        first = point.run(tape)[pivot]
        if NOW not in tape.symbols or tape.variables:
            return not is_nonzero(first)
        times = (dae.start_time + (dae.stop_time - dae.start_time) * k / _INSTANTS for k in range(_INSTANTS + 1))
        return not all(point.run(tape, {NOW: arb(time)})[pivot] * first > 0 for time in times)

    pivots = {c.expression: None for step in conversion.steps for c in step.conditions}
    return list(filter(is_broken, pivots))


def _check_pins(pins: Mapping[str, Expr], defect: Defect | None, conversion: Conversion) -> None:
    if not pins or (conversion.is_regular and defect):
        return
    directions = defect.directions if defect else ()
    free = list(dict.fromkeys(name for direction in directions for name in direction))
    if not directions:
        raise SigmafixError("bad-pin", "--pin is for unknowns that no equation determines, and this model has none")
    if defect and are_suitable(pins, directions):
        return
    example = " ".join(f"--pin {next(iter(direction))}=0" for direction in directions[:6])
    raise SigmafixError(
        "bad-pin",
        f"--pin must fix each of the model's {len(directions)} free directions once, in {show_list(free)}",
        help=f"For example: {example}",
    )
