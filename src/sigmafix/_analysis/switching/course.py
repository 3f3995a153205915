"""The values that a condition or discrete variable takes during the experiment, as far as time alone decides them.

The logic has three values. None stands for whatever rests on a moving state, an input, or a function with no body.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import arb

from sigmafix._analysis.switching.events import OF_THE_PAST, Events
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import RULES, Ball, ball, is_zero
from sigmafix._math.expr.graph import Expr, postorder, variables

# What rests on more nodes is unknown.
_MAX_NODES = 600
_MAX_EVENT_ITERATIONS = 20
# Shares of the experiment's time: how long after an event its outcome is read, and the steps along a curved signal.
_JUST_AFTER = 1e-12
_FIRST_STEP, _LONGEST_STEP = 1e-6, 1 / 64
# For a slope by differences, which is exact to 30 digits at the working precision.
_TINY = 1e-30
_NO, _YES = arb(0), arb(1)

Known = Ball | None


class Course(NamedTuple):
    """`values[k]` holds from `times[k]` on. The first, from minus infinity, is that at the initial point."""

    times: list[float]
    values: list[float | None]


class _GivenUp(Exception):
    """Nothing is known from here on."""


def course_of(root: Expr, events: Events, budget: int) -> tuple[Course, int]:
    """The course of an expression that is constant between events, or of a resting state, and the work that it took.

    Work is counted in evaluations of a node. What follows when the budget is spent is unknown.
    """
    course = Course([], [])
    run = _EventSequence(root, events, budget)
    try:
        for time, value in run.values():
            if not course.values or value != course.values[-1]:
                course.times.append(time)
                course.values.append(value)
    except (_GivenUp, RecursionError):
        course.times.append(run.time if course.times else -math.inf)
        course.values.append(None)
    return course, run.work


class _EventSequence:
    """The events of all that one expression rests on."""

    def __init__(self, root: Expr, events: Events, budget: int) -> None:
        self.root, self.events, self.dae = root, events, events.dae
        self.time = self.dae.start_time
        self._span = max(self.dae.stop_time - self.time, abs(self.time), abs(self.dae.stop_time)) or 1.0
        self._size, self.work, self._budget = 0, 0, budget
        self._is_straight = True  # whether all relations are linear in time
        self._rates: dict[Expr, Expr] = {}
        self._memory: list[Expr] = []
        self._clocks: dict[Expr, tuple[float, float]] = {}
        self.before: dict[Expr, Known] = {}
        self.motion: dict[Expr, tuple[Ball, Ball, Ball]] = {}  # of a state: since when, from where, and how fast
        self.ticks: set[Expr] = set()
        self.is_initial = True

    def values(self) -> Iterable[tuple[float, float | None]]:
        """Each time at which the value may change, with the value after it."""
        self._explore()
        stop, after = self.dae.stop_time, _JUST_AFTER * self._span
        yield -math.inf, self._start().number(self.root)
        self.is_initial = False
        step = _FIRST_STEP * self._span
        while self.time < stop - 100 * after:
            now = self._event(arb(self.time + after))
            yield self.time, now.number(self.root)
            step = min(2 * step, _LONGEST_STEP * self._span)
            later = self._next_event(now, math.inf if self._is_straight else step)
            step, self.time = max(later - self.time, _FIRST_STEP * self._span), later
        self.time = stop
        yield stop, self._event(ball(float(stop))).number(self.root)

    def _explore(self) -> None:
        nodes = [self.root]
        seen = set(nodes)
        for node in nodes:
            causes = self.events.causes(node)
            if node.op == g.VARIABLE and not causes:
                first = self.events.first_value(node)
                if g.is_constant(first):
                    causes = [self._rates.setdefault(node, self.events.rate(node))]
            elif node.op == g.DISCRETE:
                self._remember(node)
            elif node.op in (g.FUNCTION, g.POW, g.DIV, g.MUL) and not _is_scaling(node):
                self._is_straight = False
            nodes += [each for each in dict.fromkeys(causes) if each not in seen]
            seen.update(causes)
            if len(nodes) > _MAX_NODES:
                raise _GivenUp
        self._size = len(nodes)

    def _remember(self, leaf: Expr) -> None:
        operator = self.events.operator(leaf)
        arguments = self.dae.knowns[leaf.name].arguments if operator else ()
        if operator in OF_THE_PAST and arguments[0].op == g.DISCRETE:
            self._memory.append(arguments[0])
        elif operator == "sample" and len(arguments) == 2 and g.is_constant(*arguments):
            first, period = (_Instant(self, arb(self.time)).number(each) for each in arguments)
            if first is not None and period is not None and period > 0:
                passed = max(math.ceil((self.time - first) / period - _JUST_AFTER), 0)
                self._clocks[leaf] = first + passed * period, period
        for branch, _ in self.events.assignments.get(leaf, ()):
            self._memory += [leaf, *branch.conditions, *branch.earlier]

    def has_clock(self, leaf: Expr) -> bool:
        """Whether it is a call of `sample` whose ticks are known."""
        return leaf in self._clocks

    def _start(self) -> "_Instant":
        time = ball(float(self.time))
        for state in self._rates:
            if (value := self._at(time).value(self.events.first_value(state))) is not None:
                self.motion[state] = time, value, _NO
        for node in self._memory:
            self.before[node] = self._at(time).value(self.events.first_value(node))
        now = self._at(time)
        self.before = {node: now.value(node) for node in self._memory}
        now.value(self.root)
        if self.root in self.motion and now.number(self._rates[self.root]) != 0:
            now.values[self.root] = None
        return now

    def _at(self, time: Ball) -> "_Instant":
        self.work += self._size
        if self.work > self._budget:
            raise _GivenUp
        return _Instant(self, time)

    def _event(self, time: Ball) -> "_Instant":
        """The values when the event iteration has come to rest."""
        for leaf, (due, period) in self._clocks.items():
            if due <= float(time) + _JUST_AFTER * self._span:
                self.ticks.add(leaf)
                self._clocks[leaf] = due + period, period
        for _ in range(_MAX_EVENT_ITERATIONS):
            now = self._at(time)
            after = {node: now.value(node) for node in self._memory}
            is_at_rest = not self.ticks and all(_same(after[node], self.before[node]) for node in after)
            if is_at_rest and not self._loses_a_state(now):
                now.value(self.root)
                return now
            self.before, self.ticks = after, set()
        raise _GivenUp

    def _loses_a_state(self, now: "_Instant") -> bool:
        """Whether a state now leaves what can be followed here: rest, or motion at a constant rate."""
        count = len(self.motion)
        found = [(state, now.value(state), now.value(self._rates[state])) for state in self.motion]
        self.motion = {
            state: (now.time, value, rate)
            for state, value, rate in found
            if value is not None and rate is not None
            if is_zero(rate) or (state is not self.root and not variables(self._rates[state]))
        }
        return len(self.motion) < count

    def _next_event(self, now: "_Instant", step: float) -> float:
        time = float(now.time)
        watched = [n for n, value in now.values.items() if n.op in (g.RELATION, g.STEP) and value is not None]
        soon = self._at(now.time + _TINY * self._span)
        waits = [self._wait(node, now, soon) for node in watched]
        later = min(self.dae.stop_time, time + min([step, *waits]), *(due for due, _ in self._clocks.values()))
        if self._is_straight:
            return later

        def has_changed(at: float) -> bool:
            then = self._at(arb(at))
            return not all(_same(then.value(node), now.values[node]) for node in watched)

        if has_changed(later):
            while later - time > _JUST_AFTER * self._span:
                middle = (time + later) / 2
                time, later = (time, middle) if has_changed(middle) else (middle, later)
        return later

    def _wait(self, node: Expr, now: "_Instant", soon: "_Instant") -> float:
        """The time until a relation or a step function changes, if it went on in a straight line."""
        here, there = now.argument(node), soon.argument(node)
        if here is None or there is None or not (slope := float(there - here) / (_TINY * self._span)):
            return math.inf
        value = float(here)
        if node.op == g.STEP:
            return ((math.floor(value) + 1 if slope > 0 else math.ceil(value) - 1) - value) / slope
        return -value / slope if value * slope <= 0 else math.inf


class _Instant:
    """One pass over the discrete equations, at one time."""

    def __init__(self, run: _EventSequence, time: Ball) -> None:
        self._run, self.time = run, time
        self.values: dict[Expr, Known] = {}

    def value(self, node: Expr) -> Known:
        """The value of a node, or None if it is unknown."""
        if node not in self.values:
            self.values[node] = None  # a loop among the definitions leaves it so
            found = self._operation(node) if node.op in RULES else self._leaf(node)
            self.values[node] = found if found is not None and found.is_finite() else None
        return self.values[node]

    def number(self, node: Expr) -> float | None:
        """The value of a node as a float, or None if it is unknown."""
        value = self.value(node)
        if value is None:
            return None
        return 0.0 if is_zero(value) else float(value)

    def argument(self, node: Expr) -> Known:
        """The argument of a step function, or the difference of the sides of a relation."""
        first, *rest = (self.value(each) for each in node.args)
        second = rest[0] if rest else _NO
        return None if first is None or second is None else (first.mid() - second.mid()).mid()

    def _operation(self, node: Expr) -> Known:
        if node.op == g.CALL:
            return None
        if node.op == g.IF:
            return _chosen(self.value(node.args[0]), node.args[1], node.args[2], self)
        if node.op in (g.AND, g.OR, g.MUL):
            values = [self.value(each) for each in node.args]
            if any(each is not None and each.is_zero() != (node.op == g.OR) for each in values):
                return _YES if node.op == g.OR else _NO
        if any(self.value(each) is None for each in node.args):
            return None
        return RULES[node.op](node, self.values)

    def _leaf(self, leaf: Expr) -> Known:
        run, explicit = self._run, self._run.events.explicit
        if leaf.op == g.TIME:
            return self.time
        if leaf.op == g.PARAMETER:
            value = explicit.samples.parameters(leaf)
            return None if leaf in explicit.samples.parameters.placeholders else value
        if leaf in run.motion:
            since, first, rate = run.motion[leaf]
            return first + rate * (self.time - since)
        if leaf.op == g.DISCRETE and leaf in run.events.assignments:
            return self._assigned(leaf)
        if run.is_initial and leaf.op == g.VARIABLE and explicit.follows_from_fixed_starts(leaf):
            value = explicit.initial.value(leaf)
            return None if explicit.samples.parameters.placeholders else value
        if definition := explicit.definition(leaf):
            return self.value(definition)
        return self._of_operator(leaf) if run.events.operator(leaf) else None

    def _of_operator(self, leaf: Expr) -> Known:
        run = self._run
        known = run.dae.knowns[leaf.name]
        if known.operator == "initial":
            return arb(int(run.is_initial))
        if known.operator == "terminal":
            return _NO
        if known.operator == "sample":
            return arb(int(leaf in run.ticks)) if run.has_clock(leaf) else None
        if known.operator not in OF_THE_PAST:
            return None
        before = run.before.get(known.arguments[0])
        if known.operator == "pre":
            return before
        if known.operator == "edge":
            return _truth(self._rises(known.arguments[0]))
        now = self.value(known.arguments[0])
        return None if before is None or now is None else arb(int(not _same(now, before)))

    def _assigned(self, leaf: Expr) -> Known:
        value = self._run.before.get(leaf)
        for branch, each in self._run.events.assignments[leaf]:
            fires = _any(map(self._fires, branch.conditions)) if branch.conditions else None
            is_preempted = _any(map(self._fires, branch.earlier))
            guard = self.number(each.guard)
            if fires is False or is_preempted or guard == 0:
                continue
            new = self.value(each.value) if each.value else None
            is_certain = fires and is_preempted is False and guard
            value = new if is_certain or _same(new, value) else None
        return value

    def _fires(self, condition: Expr) -> bool | None:
        if not self._run.is_initial:
            return self._rises(condition)
        if not any(self._run.events.operator(node) == "initial" for node in postorder((condition,))):
            return False
        value = self.number(condition)
        return None if value is None else bool(value)

    def _rises(self, condition: Expr) -> bool | None:
        now, before = self.value(condition), self._run.before.get(condition)
        if (now is not None and now.is_zero()) or (before is not None and not before.is_zero()):
            return False
        return None if now is None or before is None else True


def _chosen(condition: Known, then: Expr, otherwise: Expr, now: _Instant) -> Known:
    if condition is not None:
        return now.value(otherwise if condition.is_zero() else then)
    return now.value(then) if _same(now.value(then), now.value(otherwise)) else None


def _same(a: Known, b: Known) -> bool:
    return a is b if a is None or b is None else is_zero(a - b)


def _any(truths: Iterable[bool | None]) -> bool | None:
    found = set(truths)
    if True in found:
        return True
    return None if None in found else False


def _truth(value: bool | None) -> Known:
    return None if value is None else arb(int(value))


def _is_scaling(node: Expr) -> bool:
    """Whether the operation keeps a straight line in time straight."""
    moves = [g.contains(each, lambda n: n.op in (g.TIME, g.VARIABLE)) for each in node.args]
    if node.op == g.MUL:
        return not all(moves)
    return not (moves[1] if node.op == g.DIV else any(moves))
