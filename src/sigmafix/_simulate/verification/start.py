"""The start of a run: the user's conditions hold, and what they leave open comes from the start values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sigmafix._analysis.initialization.conditions import InitialCondition, given_conditions
from sigmafix._dae.system import difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import ZERO, Expr, postorder, variable, variables
from sigmafix._report.verification import Violation
from sigmafix._simulate.run import Run, evaluate, value_of
from sigmafix._simulate.verification.law import INSTANT, Jump, Ruling, ruling_on
from sigmafix._simulate.verification.residuals import MAX_DOUBT
from sigmafix._simulate.verification.restarts import mode_after, restarted_at_start
from sigmafix._simulate.verification.signals import Signals
from sigmafix._simulate.verification.subject import Answer, Subject, answer, cited

# A state that moves a condition by less, relative to both their sizes, does so through the dynamics of one instant.
_LINKED = 1e-3
_MAX_NUMBERS = 20_000_000


class Start(NamedTuple):
    """The answers on the initial conditions and on the start values.

    `from_start_values` tells whether a regular neighbour that starts from those values has to come to this start.
    """

    conditions: Answer
    values: Answer
    from_start_values: bool


def start_of(subject: Subject) -> Start:
    """The checks on the start of the subject's run."""
    given = given_conditions(subject.run.dae)
    kept = [each for each in given if each.handle not in subject.report.released]
    # An initial equation that was given up, as der(x) = 0, has to live on in another form.
    lost = [each for each in given if each.origin and each not in kept and each.handle not in subject.release]
    return Start(_conditions(subject, kept), *_values(subject, kept, lost))


def _values(
    subject: Subject, kept: Sequence[InitialCondition], lost: Sequence[InitialCondition]
) -> tuple[Answer, bool]:
    """The answer on the start values, and `Start.from_start_values`. The start is judged as a jump from them."""
    run, pencil = subject.run, subject.pencil
    starts = _start_values(subject)
    reached = np.array([run.at(0)(leaf) for leaf in pencil.leaves], float)
    jump = Jump(starts, reached, run.at(0), mode_after(subject, 0), INSTANT * run.span)
    ruling = ruling_on(jump, subject)
    count, conditions = int(pencil.stored.sum()), [*kept, *lost]
    if lost and (gaps := _unsteady(subject, conditions, lost, jump)):
        return answer("start-values", count, (), gaps), True
    if ruling.is_allowed:
        # Among variables that the structure ties, a compiler takes the start values of some and ignores the others.
        has_moved = np.abs(reached - starts) > subject.tolerance * pencil.sizes
        return answer("start-values", count, (), ()), not (pencil.stored & subject.tied & has_moved).any()
    are_enough = subject.dof is not None and len(conditions) >= subject.dof
    if are_enough and not any(_is_free(subject, each) for each in conditions):
        return answer("start-values", 0, (), ()), False
    suspects = _not_set_by(subject, [*conditions, *_met_guesses(subject, reached, starts)], ruling, jump.step)
    if suspects is not None and not suspects.any():
        return answer("start-values", count, (), ()), False
    if suspects is None or not ruling.is_sure or restarted_at_start(subject):
        return answer("start-values", count, (), subject.names(ruling.suspects)), True
    return answer("start-values", count, [_violation(subject, jump, ruling._replace(suspects=suspects))], ()), True


def _violation(subject: Subject, jump: Jump, ruling: Ruling) -> Violation:
    j = ruling.worst
    name = subject.pencil.leaves[j].name
    return Violation(
        kind="start-values",
        equation=cited(subject.run.dae.declaration(name), name),
        residual=abs(float(ruling.error[j])),
        time=float(subject.run.times[0]),
        variable=name,
        found=float(jump.reached[j]),
        expected=float(jump.reached[j] - ruling.error[j] * subject.pencil.sizes[j]),
    )


def _conditions(subject: Subject, kept: Sequence[InitialCondition]) -> Answer:
    """The answer on whether these conditions hold in the first row of the run."""
    run, restarted = subject.run, restarted_at_start(subject)
    written = {(each.left, each.right) for each in given_conditions(subject.written)}
    signals = Signals(run.trajectory)
    violations, gaps, count = [], [], 0
    for condition in kept:
        residual = difference(condition.left, condition.right)
        leaves = variables(residual)
        estimates = {leaf: _estimate(run, signals, leaf) for leaf in leaves if not run.has(leaf)}
        given = {leaf: value for leaf, (value, _) in estimates.items()}
        left, right = (float(value_of(side, run.at(0), given)) for side in (condition.left, condition.right))
        slopes = _slopes(subject, residual)
        terms = sum(abs(slope) * _size(subject, leaf) for leaf, slope in slopes.items())
        size = (terms + max(abs(left), abs(right))) or 1
        doubt = sum(abs(slopes[leaf]) * error for leaf, (_, error) in estimates.items() if leaf in slopes)
        relative = float(np.maximum(abs(left - right) - doubt, 0) / size)
        is_known = np.isfinite(relative) and leaves and doubt <= MAX_DOUBT * size
        if is_known and relative <= subject.tolerance:
            count += 1
        elif is_known and not _may_have_moved(subject, residual, restarted):
            count += 1
            origin = condition.origin or run.dae.declaration(condition.name)
            violations.append(
                Violation(
                    kind="initial-conditions",
                    equation=cited(origin, str(condition)),
                    residual=relative,
                    time=float(run.times[0]),
                    variable=condition.name or None,
                    found=left,
                    expected=right,
                )
            )
        elif (condition.left, condition.right) not in written:
            gaps += [leaf.name for leaf in leaves]
    return answer("initial-conditions", count, violations, gaps)


def _unsteady(
    subject: Subject, conditions: Sequence[InitialCondition], lost: Sequence[InitialCondition], jump: Jump
) -> list[str]:
    """The variables of the lost initial equations, unless these hold, or are der(x) = 0 and hold for what is conserved.

    That is so if the rates which should be zero have no slow part.
    """
    broken = [
        each for each in lost if (check := _conditions(subject, [each]).check).result != "holds" or not check.count
    ]
    names = [leaf.name for each in broken for leaf in variables(each.left, each.right)]
    run, pencil = subject.run, subject.pencil
    rates = {each: rate for each in conditions if (rate := _steady_rate(each)) and variable(rate.name) in pencil.place}
    if not broken or not all(each in rates for each in broken):
        return names
    if (projector := pencil.projector(pencil.entries(jump.after, jump.mode), jump.step)) is None:
        return names
    signals, change = Signals(run.trajectory), np.zeros(len(pencil.leaves))
    places = [pencil.place[variable(rate.name)] for rate in rates.values()]
    for j, rate in zip(places, rates.values()):
        change[j] = (run.at(0)(rate) if run.has(rate) else _estimate(run, signals, rate)[0]) / pencil.sizes[j]
    allowance = subject.tolerance * max(np.abs(change).max(), 1 / run.span)
    return [] if (np.abs(projector.slow_part(change)[places]) <= allowance).all() else names


def _steady_rate(condition: InitialCondition) -> Expr | None:
    """The `der(x)` of a condition `der(x) = 0`."""
    rate = difference(condition.left, condition.right)
    return rate if rate.op == g.VARIABLE and rate.order == 1 else None


def _estimate(run: Run, signals: Signals, leaf: Expr) -> tuple[float, float]:
    """The first value of a derivative that the results lack, and a bound on its error."""
    signal = signals.continuous(leaf.name, leaf.order, run.nominal(leaf.name))
    return signal.value.flat[0], signal.doubt.flat[0]


def _may_have_moved(subject: Subject, residual: Expr, restarted: Sequence[str]) -> bool:
    """Whether an event at the start time may lie between the initialization and the first row of the results."""
    pencil, knowns = subject.pencil, subject.run.dae.knowns
    if restarted or any(node.op == g.DISCRETE for node in postorder((residual,))):
        return True
    is_state = all(leaf in pencil.place and pencil.stored[pencil.place[leaf]] for leaf in variables(residual))
    return not is_state and any(known.operator in ("initial", "sample") for known in knowns.values())


def _is_free(subject: Subject, condition: InitialCondition) -> bool:
    """Whether the condition may be one for a parameter, and not for a state."""
    parameters = subject.run.dae.parameters
    return any(x.op == g.PARAMETER and parameters[x.name].free for x in postorder((condition.left, condition.right)))


def _size(subject: Subject, leaf: Expr) -> float:
    """The size of a leaf. A derivative that stays zero is measured by its variable."""
    return max(subject.run.size(leaf), subject.run.size(variable(leaf.name)) / subject.run.span**leaf.order)


def _slopes(subject: Subject, residual: Expr) -> dict[Expr, float]:
    partials = gradient(residual, set(variables(residual)))
    values = evaluate(partials.values(), subject.run.at(0))
    return {leaf: float(np.nan_to_num(values[root], nan=1, posinf=1, neginf=1)) for leaf, root in partials.items()}


def _start_values(subject: Subject) -> Any:
    """A start value for each leaf: the given one, or else zero for what is stored and NaN for the others."""
    given = {variable(x.name): x.start for x in subject.run.dae.unknowns if x.start}
    values = evaluate(given.values(), subject.run.at(0))
    defaults = np.where(subject.pencil.stored, 0, np.nan)
    return np.array([values[given[x]] if x in given else zero for x, zero in zip(subject.pencil.leaves, defaults)])


def _met_guesses(subject: Subject, reached: Any, starts: Any) -> list[InitialCondition]:
    """The start values that are met though their variables are not stored. One may be a state's under another name."""
    pencil = subject.pencil
    is_met = ~pencil.stored & (starts != 0) & (np.abs(reached - starts) <= subject.tolerance * pencil.sizes)
    return [InitialCondition(pencil.leaves[j], ZERO) for j in np.flatnonzero(is_met)]


def _not_set_by(subject: Subject, conditions: Sequence[InitialCondition], ruling: Ruling, step: float) -> Any:
    """The suspects that no condition accounts for, or None if that cannot be told.

    A start value that would move a condition has to give way to it, and so has all that moves with it.
    """
    pencil, projector = subject.pencil, ruling.projector
    candidates = np.flatnonzero(ruling.suspects | (np.abs(ruling.change) > subject.tolerance))
    if projector is None or len(candidates) * max(len(pencil.leaves), len(conditions)) > _MAX_NUMBERS:
        return None
    units = np.zeros((len(pencil.leaves), len(candidates)))
    units[candidates, np.arange(len(candidates))] = 1
    directions = projector.slow_part(units)
    if not np.isfinite(directions).all():
        return None
    rates = (projector.step(directions) - directions) / step
    moved = _gradients(subject, conditions) @ np.vstack([directions, rates])
    least = _LINKED * np.abs(directions[pencil.stored]).max(axis=0)
    is_linked = (np.abs(moved) > least).any(axis=0)
    return ruling.suspects & ~(np.abs(directions) > least)[:, is_linked].any(axis=1)


def _gradients(subject: Subject, conditions: Sequence[InitialCondition]) -> Any:
    """For each condition its relative slopes: by the pencil's leaves, and then by their rates."""
    pencil, width = subject.pencil, len(subject.pencil.leaves)
    rows, columns, values = [], [], []
    for i, condition in enumerate(conditions):
        slopes = _slopes(subject, difference(condition.left, condition.right))
        terms = sum(abs(slope) * _size(subject, leaf) for leaf, slope in slopes.items()) or 1.0
        for leaf, slope in slopes.items():
            if leaf in pencil.place or variable(leaf.name, leaf.order - 1) in pencil.place:
                j, is_rate = pencil.column_of(leaf)
                rows.append(i)
                columns.append(width + j if is_rate else j)
                values.append(slope * pencil.sizes[j] / terms)
    return csr_array((values, (rows, columns)), shape=(len(conditions), 2 * width))
