"""The verdict on a DAE."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from sigmafix._convert.convert import Conversion, convert
from sigmafix._convert.step import Step
from sigmafix._convert.sweep import Sweep, apply
from sigmafix._dae.system import Dae
from sigmafix._errors import SigmafixError, Undecided
from sigmafix._expr.evaluate import is_nonzero
from sigmafix._expr.graph import Expr
from sigmafix._expr.show import show_list
from sigmafix._index.dummy_derivatives import dummy_derivatives
from sigmafix._index.minimize import combinations
from sigmafix._scheme.system import System
from sigmafix._verdict.ill_posed import Defect, are_suitable, examine
from sigmafix._verdict.initial import Initial, analyse_initial, check_release, given_conditions
from sigmafix._verdict.residuals import check_residuals
from sigmafix._verdict.states import valid_choice
from sigmafix._verdict.weak_points import WeakPoint, weak_points
from sigmafix._watch import OutOfTime, checkpoint

# The initial point of a regular model gives notes only. Past this size it would cost more than the verdict.
_MAX_EQUATIONS_FOR_NOTES = 400


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    release: Collection[str] = ()
    pins: Mapping[str, Expr] = field(default_factory=dict)
    minimize_index: bool = False
    reduce_index: bool = False


@dataclass(frozen=True)
class Decision:
    """`conversion` is regular unless the model is undecided, or ill-posed and not pinned."""

    verdict: str
    original: System
    conversion: Conversion
    defect: Defect | None = None
    initial: Initial | None = None
    free: Sequence[Expr] | None = None
    weak_points: Sequence[WeakPoint] = ()


def decide(dae: Dae, options: Options) -> Decision:
    check_release(dae, options.release)
    original = System.of(dae)
    if any(remark.blocking for remark in dae.remarks):
        return Decision("undecided", original, Conversion(original, [], None))
    decision = _convert(original, options)
    if options.method == "auto" and broken_conditions(decision):
        for method in ("es", "lc", "augment"):
            other = _convert(original, replace(options, method=method))
            if other.conversion.is_regular and not broken_conditions(other):
                return other
    return decision


def _convert(original: System, options: Options) -> Decision:
    conversion = convert(original, options.method)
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
        conversion = _with_least_index(conversion) if options.minimize_index else conversion
        decision = _with_initial_values(Decision(verdict, original, conversion, defect), options)
        return _with_index_one(decision, options) if options.reduce_index else decision
    except Undecided as reason:
        return Decision("undecided", original, replace(conversion, halted=reason))
    except OutOfTime as late:
        return Decision("undecided", original, replace(conversion, halted=Undecided("time-limit", late.reason)))


def _continued(conversion: Conversion, steps: Sequence[Step]) -> Conversion | None:
    """After steps that keep a system regular and its degrees of freedom as they are. None if they do not."""
    before, after = conversion.system, apply(conversion.system, steps)
    if not (before.structure and after.structure and before.structure.dof == after.structure.dof):
        return None
    rest = convert(after)
    if not rest.is_regular or rest.sweeps:
        return None
    return replace(rest, sweeps=[*conversion.sweeps, Sweep(before, after, steps, [])])


def _with_least_index(conversion: Conversion) -> Conversion:
    while conversion.samples and (steps := combinations(conversion.samples)):
        lower = _continued(conversion, steps)
        if not (lower and lower.samples):
            break
        if lower.samples.scheme.structure.index >= conversion.samples.scheme.structure.index:
            break
        conversion = lower
    return conversion


def _with_index_one(decision: Decision, options: Options) -> Decision:
    samples = decision.conversion.samples
    assert samples is not None
    if not any(samples.scheme.structure.c):
        return decision
    initial = decision.initial or analyse_initial(samples, options.release)
    step, fragile = dummy_derivatives(samples, initial.point)
    reduced = _continued(decision.conversion, [step])
    if reduced is None:
        raise Undecided("no-state-selection", "the model with dummy derivatives could not be shown to be regular")
    decision = _with_initial_values(replace(decision, conversion=reduced), options)
    notes = [WeakPoint("static-state-selection", each.rows, each.columns) for each in fragile]
    distinct = {(tuple(note.rows), tuple(note.columns)): note for note in notes}
    return replace(decision, weak_points=[*distinct.values(), *decision.weak_points])


def _with_initial_values(decision: Decision, options: Options) -> Decision:
    conversion, dae = decision.conversion, decision.original.dae
    samples = conversion.samples
    assert samples is not None
    checkpoint("finding consistent initial values")
    steps = conversion.steps
    overfixed = len(given_conditions(dae)) > samples.scheme.structure.dof and not dae.initial_equations
    if not (steps or options.release or overfixed or len(dae.equations) <= _MAX_EQUATIONS_FOR_NOTES):
        return replace(decision, weak_points=weak_points(conversion.varying, samples, None))
    initial = analyse_initial(samples, options.release)
    decision = replace(decision, initial=initial, weak_points=weak_points(conversion.varying, samples, initial.point))
    # Exact algebra proves itself, which spares a large model the cost. Other steps are put to the original equations.
    small = len(dae.equations) <= _MAX_EQUATIONS_FOR_NOTES
    if unproven := [s for s in steps if small or s.method == "augment" or not all(a.steady for a in s.assumptions)]:
        slots = {row.slot for step in unproven for row in step.replaced.values() if row and row.slot is not None}
        usable = initial.solved and not broken_conditions(decision)
        check_residuals(decision.original, sorted(slots), samples, initial.point if usable else None)
    with suppress(Undecided):
        return replace(decision, free=valid_choice(samples, initial, conversion.definitions))
    return decision


def broken_conditions(decision: Decision) -> list[Expr]:
    """The conditions of equivalence that do not hold at the initial point."""
    if decision.initial is None:
        return []
    conditions = [c for step in decision.conversion.steps for c in step.conditions]
    return [c.expression for c in conditions if not is_nonzero(decision.initial.point.value(c.expression))]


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
