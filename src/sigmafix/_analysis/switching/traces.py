"""A vanished inertia whose jump ends where the model's own conditions say, as that of a massless body on friction.

While the friction slips, `J*a = F` with `J = 0` gives no `a`. The regular neighbours then race in the direction of `F`,
until the friction sticks or a damper balances it. No restart can name that place, so in those modes alone `J` gets a
trace that makes the same race last an instant:

    trace = instant*(|F| + sum of |F(x + h) - F(x)| over the x that jump)/h,    h = nominal + |v|

Without damping that gives `a = sign(F)*h/instant`, and with it a time constant of one instant. Neither depends on the
size of the forces. In the other modes the equation is the user's own, as long as the friction can hold any force.
"""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.convert.step import ConversionStep, fresh_names
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.singularity.blame import blame
from sigmafix._analysis.switching.conditions import any_of
from sigmafix._analysis.switching.explicit import Explicit
from sigmafix._analysis.switching.result import Effect, SingularMode, Trace
from sigmafix._analysis.switching.rewrite import METHOD
from sigmafix._dae.mode_reasons import ModeChange
from sigmafix._dae.model import Dae, Parameter, Unknown
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, compare, div, mul, neg, select, sub, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import evaluate, is_nonzero, is_zero
from sigmafix._math.expr.graph import ONE, ZERO, Expr, decimal, parameter, variable, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._util.groups import connected

# Shares of the experiment's time. The first is a solver's usual tolerance, and at a hundredth of it OpenModelica's
# solver stalls. The second keeps an instant far above the rounding of a long run's time.
_INSTANT, _LEAST_INSTANT = 1e-6, 1e-9
# An imbalance below this share of its terms is their rounding, and moves nothing.
_ROUNDING = decimal("1e-13")
# A share of the smallest inertia beside it: below a solver's tolerance, and above the hysteresis of its relations.
_TIP = 1e-7


class _Inertia(NamedTuple):
    """In this `row` the `rate` of a `state` has a factor that is zero, and has this `sign` in the neighbours."""

    row: int
    rate: Expr
    state: Expr
    sign: Expr


def with_traces(
    original: System, found: Sequence[SingularMode], reached: Sequence[SingularMode], explicit: Explicit
) -> tuple[Sweep, list[Trace]] | None:
    """The sweep that gives a trace to the vanished inertia of each reached mode, or None if that suits none.

    `found` are all singular modes. Their system is a conversion of the user's, the `original`.
    """
    system, maker = explicit.scheme.system, _Tracer(explicit, parameter(next(fresh_names(original, "race"))))
    place = {row: i for i, row in enumerate(original.rows) if original.is_editable(i) and not _has_trace(row)}
    names = fresh_names(original, "racing")
    steps, traces = [], []
    for group in connected([each.rows for each in found]):
        modes = [found[k] for k in group]
        first = next((each for each in reached if any(each.rows == other.rows for other in modes)), None)
        inertia = maker.only_inertia(modes) if first and all(map(_settles, modes)) else None
        if first is None or inertia is None or system.rows[inertia.row] not in place:
            continue
        term = maker.term(modes, inertia)
        if all(x.name in original.column for x in variables(term)):
            steps.append(_step(original, place[system.rows[inertia.row]], inertia, term, names))
            traces.append(Trace(first, inertia.state, maker.scale(inertia), maker.instant))
    if not steps:
        return None
    changed = apply(original, steps)
    after = System(_with_instant(original.dae, maker.instant.name), changed.rows, changed.unknowns)
    # The new rows are not the old ones at a generic point, so the steps do not offer them for a check there.
    return Sweep(original, after, [replace(step, replaced={}) for step in steps], causes=()), traces


def _has_trace(row: Row) -> bool:
    return row.why is not None and row.why.kind is ModeChange.TRACE


def _step(system: System, i: int, inertia: _Inertia, term: Expr, names: Iterator[str]) -> ConversionStep:
    """The step that adds the term to a row.

    OpenModelica's tearing leaves a variable alone that stands in some branches only. It does solve for a derivative
    there, and divides by zero in the other branches. So a derivative gets a name.
    """
    row, why = system.rows[i], Reason(ModeChange.TRACE, [inertia.state])
    rate = variable(next(names)) if inertia.rate.order else inertia.rate
    left = add(row.left, mul(inertia.sign, substitute(term, {inertia.rate: rate}, in_conditions=False)))
    step = ConversionStep(METHOD, [i], (), {i: Row(left, row.right, row.slot, row.sources, why)})
    if rate is inertia.rate:
        return step
    naming = Row(rate, inertia.rate, None, row.sources, Reason(ModeChange.NAMED_RATE))
    return replace(step, added=[naming], unknowns=[Unknown(rate.name)], definitions=[inertia.rate])


def _with_instant(dae: Dae, name: str) -> Dae:
    span = dae.stop_time - dae.start_time or 1.0
    latest = max(abs(dae.start_time), abs(dae.stop_time))
    instant = Parameter(name, decimal(f"{max(_INSTANT * min(span, 1.0), _LEAST_INSTANT * latest):.0e}"))
    return replace(dae, parameters=ChainMap({name: instant}, dae.parameters))  # type: ignore[arg-type]


def _settles(found: SingularMode) -> bool:
    """Whether the race is of the first order. On a spring with no damper the neighbours swing, and have no limit."""
    if found.effect is Effect.TIES_STATES:
        return len(found.constraints) == 2
    return found.effect in (Effect.CONTRADICTS, Effect.SAYS_NOTHING)


class _Tracer:
    def __init__(self, explicit: Explicit, instant: Expr) -> None:
        self._explicit, self._scheme, self._system = explicit, explicit.scheme, explicit.scheme.system
        self._parameters = explicit.samples.parameters
        self.instant = instant

    def only_inertia(self, modes: Sequence[SingularMode]) -> _Inertia | None:
        """The vanished inertia that all these modes share. If they differ in theirs, the limit depends on the ratio."""
        first, *others = (list(self._inertias(each)) for each in modes)
        return first[0] if first and all(each == first for each in others) else None

    def _inertias(self, found: SingularMode) -> Iterator[_Inertia]:
        """Those that a blamed parameter makes zero by being zero. Its neighbours are then on its positive side."""
        blamed = blame(found.assumptions, self._explicit.samples) if found.assumptions else ()
        zeros = {name for name in blamed if is_zero(self._parameters(parameter(name)))}
        neighbour = ParameterValues(self._system.dae, lambda each: each.name in zeros)
        for i, rate, slope in self._coefficients(sorted(found.rows)):
            moved = evaluate(slope, neighbour)
            if is_zero(evaluate(slope, self._parameters)) and is_nonzero(moved):
                yield _Inertia(i, rate, self._integral(rate), ONE if moved > 0 else neg(ONE))

    def _coefficients(self, rows: Iterable[int]) -> Iterator[tuple[int, Expr, Expr]]:
        """The constant factors of the rates that these rows are solved for, each with its row and its rate."""
        for i in rows:
            row = self._system.rows[i]
            highest = [x for x in row.leaves if x.order == self._scheme.structure.d[self._system.column[x.name]]]
            rates = [x for x in highest if x.order or x in self._named_rates]
            slopes = gradient(sub(row.left, row.right), rates)
            yield from ((i, rate, slope) for rate, slope in slopes.items() if g.is_constant(slope))

    @cached_property
    def _named_rates(self) -> dict[Expr, Expr]:
        """The derivative that a variable stands for by an equation `a = der(v)`."""
        pairs = (pair for row in self._system.rows for pair in ((row.left, row.right), (row.right, row.left)))
        return {a: b for a, b in pairs if a.op == b.op == g.VARIABLE and b.order and not a.order}

    def _integral(self, rate: Expr) -> Expr:
        derivative = self._named_rates.get(rate, rate)
        return variable(derivative.name, derivative.order - 1)

    def scale(self, inertia: _Inertia) -> Expr:
        """The nominal value of the state that jumps."""
        return absolute(self._system.unknowns[self._system.column[inertia.state.name]].nominal or ONE)

    def term(self, modes: Sequence[SingularMode], inertia: _Inertia) -> Expr:
        """The trace times the rate, in all modes. Where no force acts at all, any mass keeps the speed."""
        block = self._scheme.structure.block_of_column[self._system.column[inertia.rate.name]]
        step = add(self.scale(inertia), absolute(inertia.state))
        tip, term = mul(self._tip(block), inertia.rate), ZERO
        for each in modes:
            force = simplify(div(each.remainder, each.weights[list(each.rows).index(inertia.row)]))
            pull = total(map(absolute, [force, *self._changes(force, step, block)]))
            noise = mul(_ROUNDING, total(map(absolute, force.args))) if force.op == g.ADD else ZERO
            acts = compare(">", pull, noise)
            trace = select(acts, div(mul(self.instant, pull), step), ONE)
            term = select(any_of(each.conditions), mul(trace, inertia.rate), add(term, select(acts, ZERO, tip)))
        return term

    def _changes(self, force: Expr, step: Expr, block: int) -> Iterator[Expr]:
        """What a step in each value that jumps does to the force. Differences need no derivative of a table."""
        closed = self._explicit.written_out(force)
        for x in variables(closed):
            if self._scheme.rests_on(variable(x.name, x.order + 1), block):
                yield simplify(sub(substitute(closed, {x: add(x, step)}, in_conditions=False), closed))

    def _tip(self, block: int) -> Expr:
        """The inertia of a body that sticks to a friction of zero. The least one tears it loose, and none does not."""
        slopes = (slope for _, _, slope in self._coefficients(self._scheme.structure.blocks[block]))
        sizes = [abs(value) for slope in slopes if (value := self._parameters.number(slope))]
        return decimal(f"{_TIP * min([1.0, *sizes]):.0e}")
