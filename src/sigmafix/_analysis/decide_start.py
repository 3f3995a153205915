"""The verdict on the start of a model whose equations are regular, or have been made so."""

from contextlib import suppress
from dataclasses import replace

from flint import arb

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.convert.sweep import Stuck
from sigmafix._analysis.decision import Decision, Options
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition, analyse_initial, split_released
from sigmafix._analysis.initialization.states import valid_choice
from sigmafix._analysis.limit.conflicts import without_conflicts
from sigmafix._analysis.limit.conserve import JUMPING
from sigmafix._analysis.limit.starts import StartPlan, start_plan
from sigmafix._analysis.residuals import check_residuals
from sigmafix._analysis.singularity.weak_points import WeakPoint, weak_points
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.expr.evaluate import is_nonzero, is_zero
from sigmafix._math.expr.graph import NOW, Expr, variables
from sigmafix._math.expr.tape import Tape
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import Undecided

# Past this size a choice of states for a regular model, or a check of exact steps, would cost more than the verdict.
_SMALL_MODEL = 400
_INSTANTS = 200
# Start values that only select a branch are typed with two or three digits.
_ROUGHLY = 0.02


def with_start(decision: Decision, options: Options) -> Decision:
    """The decision with its initial problem, and with the checks that need the initial point. Raises `Undecided`."""
    conversion = decision.conversion
    samples = conversion.samples
    assert samples is not None
    plan, initial = planned_start(decision, options)
    structure = samples.scheme.structure
    multiple_roots = [
        WeakPoint("multiple-root", structure.blocks[k], structure.columns(k)) for k in conversion.multiple_roots
    ]
    decision = replace(
        decision,
        start_plan=plan,
        initial=initial,
        weak_points=[*multiple_roots, *weak_points(conversion.varying, samples, initial.point)],
    )
    if stuck := _unprojected(plan, initial, samples):
        return replace(decision, verdict="undecided", conversion=replace(conversion, stuck=stuck))
    if broken := _broken_conditions(conversion, initial.point):
        halted = Reason(Obstacle.CONDITION_FAILS, broken[:1]).undecided("condition-fails")
        return replace(decision, verdict="undecided", conversion=replace(conversion, halted=halted))
    _check_steps(decision, initial, samples)
    if initial.is_ill_posed(is_repaired=bool(conversion.sweeps)):
        decision = _ill_posed(decision, initial, samples)
    is_small = len(decision.original.rows) <= _SMALL_MODEL
    if not (is_small or conversion.sweeps or options.release or initial.redundancies):
        return decision
    with suppress(Undecided):
        return replace(decision, free=_free_values(decision, initial, samples))
    return decision


def planned_start(decision: Decision, options: Options) -> tuple[StartPlan, Initial]:
    """The conditions of the written model, and their analysis."""
    samples = decision.conversion.samples
    assert samples is not None
    checkpoint("finding consistent initial values")
    conditions, released = split_released(decision.original.dae, options.release)
    forced = options.initial == "limit"
    given_up = set(variables(*(each.left for each in released)))
    plan = start_plan(decision.limit, samples, conditions, given_up, forced)
    initial = analyse_initial(samples, plan.conditions, released)
    if forced and (conflicts := [each for each in initial.redundancies if each.agrees is False]):
        plan = without_conflicts(plan, conflicts, samples)
        initial = analyse_initial(samples, plan.conditions, released)
    return plan, initial


def _ill_posed(decision: Decision, initial: Initial, samples: Samples) -> Decision:
    """The verdict on a start that fails, told by the user's own conditions. Raises `Undecided` if those are sound."""
    plan, system = decision.start_plan, samples.scheme.system
    new = {x.name for x in system.unknowns[len(system.dae.unknowns) :]}
    made = {each for each in plan.added if any(x.name in new for x in variables(each.left))}
    if made:
        initial = analyse_initial(samples, [each for each in plan.conditions if each not in made], initial.released)
        if not initial.is_ill_posed(is_repaired=True):
            raise Reason(Obstacle.NO_PROJECTED_START).undecided(JUMPING)
    return replace(decision, verdict="ill-posed", initial=initial)


def _free_values(decision: Decision, initial: Initial, samples: Samples) -> list[Expr]:
    if decision.limit.invariants.slots:
        return list(decision.limit.invariants.free)
    return valid_choice(samples, initial, decision.conversion.definitions)


def _unprojected(plan: StartPlan, initial: Initial, samples: Samples) -> list[Stuck]:
    """The groups whose start values would have to be projected, and cannot be."""
    system, found = samples.scheme.system, {}
    for group, guess in plan.unproven:
        if initial.solved and not _holds_roughly(guess, initial.point):
            leaves = [each.left for other, each in plan.unproven if other is group]
            columns = [system.column[x.name] for x in leaves]
            found[id(group)] = Stuck(group.rows, columns, Reason(Obstacle.START_NOT_PROJECTED, leaves), JUMPING)
    return list(found.values())


def _holds_roughly(guess: InitialCondition, point: Point) -> bool:
    value, wanted = point.value(guess.left), point.value(guess.right)
    return is_zero(value - wanted) or bool(abs(value - wanted) < _ROUGHLY * point.guessed(guess.left, point.guess)[1])


def _check_steps(decision: Decision, initial: Initial, samples: Samples) -> None:
    """Put the steps to the original equations. Exact algebra proves itself, which spares a large model the cost."""
    is_small = len(decision.original.rows) <= _SMALL_MODEL
    slots = set()
    for step in decision.conversion.steps:
        if is_small or step.method == "augment" or not all(each.time_invariant for each in step.assumptions):
            slots |= {row.slot for row in step.replaced.values() if row and row.slot is not None}
    if slots:
        check_residuals(decision.original, sorted(slots), samples, initial.point if initial.solved else None)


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
