"""The when clauses that restart states after a switch.

One event can pass through several modes, as when a switch opens and a diode takes over its current. Only the last may
move the states. So each change starts a countdown of event iterations, and the restart comes at its end.

OpenModelica finds `time > 1` a little later than `time >= 1` or a sample at 1, and so passes through a mode that the
model does not have. A jump is therefore taken back when another switching follows at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.switching.conditions import any_of
from sigmafix._analysis.switching.result import Impulse, Restart
from sigmafix._dae.edits import Edits, Guard, NewEquation, NewVariable, NewWhen
from sigmafix._dae.model import KnownVariable
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import (
    absolute,
    add,
    both,
    compare,
    either,
    maximum,
    mul,
    neg,
    negation,
    select,
    sub,
)
from sigmafix._math.expr.graph import FALSE, ONE, ZERO, Expr, decimal, number
from sigmafix._math.expr.show import derivative_name, show_list

# One iteration lets the switches answer, and one restarts. Showing an impulse or taking back a jump adds one each.
_COUNTDOWN = 2
# Events are simultaneous within this share of the experiment's time, and within this error of the time itself.
# OpenModelica is late by 1e-4*min(step, tolerance)*(1 + time).
_SHARE_OF_AN_INSTANT, _ERROR_OF_TIME = 1e-6, 2e-8
# A state that misses its constraint by this share of its size is restarted, whatever the cause.
_SLACK = decimal("1e-5")
# Where the equations of a jump hold to first order only, a larger one stops the run.
_SMALL_JUMP = decimal("1e-3")
# While switches look at an impulse, it is spread over this share of the experiment's time.
_IMPULSE_WIDTH = 1e-9
# The same for each further integral. Its square would raise rounding errors above true impulses.
_WIDTH_OF_INTEGRAL = 1e-4
_KEEPS = "sigmafix: the jump keeps all that no impulse changes, such as momentum, charge or flux."


def with_restarts(edits: Edits, restarts: Sequence[Restart], system: System) -> Edits:
    """The edits, with the equations of the jumps and the when clauses that apply them."""
    writer = _ModeRestartWriter(system)
    for restart in restarts:
        writer.add(restart)

    def felt(equation: NewEquation) -> NewEquation:
        return replace(equation, left=add(equation.left, writer.pushes.get(equation.left, ZERO)))

    return replace(
        edits,
        equations={k: felt(each) if isinstance(each, NewEquation) else each for k, each in edits.equations.items()},
        added=(*map(felt, edits.added), *writer.equations),
        variables=(*edits.variables, *writer.variables),
        when_clauses=(*edits.when_clauses, *writer.when_clauses),
        guards=(*edits.guards, *writer.guards),
        knowns=(*edits.knowns, *writer.knowns.values()),
    )


class _ModeRestartWriter:
    def __init__(self, system: System) -> None:
        self._system = system
        stems = ("switchings", "countdown", "restarted", "taken", "overshot")
        self._names = {stem: fresh_names(system, stem) for stem in stems}
        self._span = system.dae.stop_time - system.dae.start_time or 1.0
        self._start = number(float(system.dae.start_time))
        self.equations: list[NewEquation] = []
        self.variables: list[NewVariable] = []
        self.when_clauses: list[NewWhen] = []
        self.guards: list[Guard] = []
        self.knowns: dict[str, KnownVariable] = {}
        self.pushes: dict[Expr, Expr] = {}  # by the left side of the equation that gets them

    def add(self, restart: Restart) -> None:
        """Add the equations of the jump, the countdown, and the when clause that restarts at its end."""
        self.variables += [NewVariable(each.name, _description(each)) for each in restart.impulses]
        for row in restart.equations:
            lines = show_list(list({str(self._system.dae.equations[k].origin.line): None for k in row.sources}))
            self.equations.append(NewEquation(row.left, row.right, f"sigmafix: line {lines}, across a jump"))
        countdown = self._counter(next(self._names["countdown"]), "Event iterations until the restart")
        before = self._operator("pre", countdown)
        begins = self._switching(restart)
        is_recorded = restart.can_glitch or restart.must_be_small or restart.can_overshoot
        first = _COUNTDOWN + (1 if restart.felt else 0) + (1 if is_recorded else 0)
        value = select(begins, number(first), maximum(sub(before, ONE), ZERO))
        self.equations.append(NewEquation(countdown, value, "sigmafix: the restart waits until the switches rest"))
        is_due = compare("==", countdown, ONE, events=True)
        new = {x.name: add(x, jump) for x, jump in restart.jumps.items()}
        clause = NewWhen((is_due,), _KEEPS, restarts=new)
        if is_recorded:
            clause = self._revocable(restart, is_due, compare("==", countdown, number(first - 1), events=True))
        self.when_clauses.append(clause)
        self._show_impulses(restart, compare(">", before, ONE, events=True))

    def _switching(self, restart: Restart) -> Expr:
        """A condition that is true at the start, and in each event iteration in which the mode may have changed."""
        changing = [each for each in restart.watched if each.op == g.DISCRETE]
        if triggers := tuple(self._triggers(restart)):
            states = show_list(list(restart.jumps))
            switchings = self._counter(next(self._names["switchings"]), f"Counts what may make {states} jump")
            count = {switchings.name: add(self._operator("pre", switchings), ONE)}
            self.when_clauses.append(NewWhen(triggers, f"sigmafix: these can make {states} jump", assignments=count))
            changing.append(switchings)
        return any_of([self._operator("initial"), *(self._operator("change", each) for each in changing)])

    def _revocable(self, restart: Restart, is_due: Expr, begins: Expr) -> NewWhen:
        """The clause of a restart that first takes back the jumps of an event just before."""
        last = self._held(next(self._names["restarted"]), "Time of the last restart", self._start)
        before = self._operator("pre", last)
        is_later = compare(">", g.NOW, before, events=True)
        is_at_once = both(is_later, compare("<", g.NOW, add(before, self._instant), events=True))
        assignments, restarts, large = {last.name: g.NOW}, {}, []
        for x, jump in restart.jumps.items():
            taken = self._held(next(self._names["taken"]), f"Last jump of {x.name}", ZERO)
            so_far = self._operator("pre", taken)
            large.append(compare(">", absolute(so_far), mul(_SMALL_JUMP, self._size(x)), events=True))
            if restart.must_be_small:
                message = f"sigmafix: {x.name} jumps, and how far cannot be told from these equations."
                self.guards.append(Guard(compare("<=", absolute(taken), mul(_SMALL_JUMP, self._size(x))), message))
            assignments[taken.name] = select(is_due, add(so_far, jump), select(is_later, ZERO, so_far))
            restarts[x.name] = add(x, select(is_due, jump, select(is_at_once, neg(so_far), ZERO)))
        if restart.can_overshoot:
            assignments |= self._overshoot(restart, both(negation(either(is_due, is_later)), any_of(large)))
        comment = f"{_KEEPS}\nThat of a mode which lasted less than {self._instant.name} is taken back first."
        return NewWhen((begins, is_due), comment, restarts, assignments)

    def _overshoot(self, restart: Restart, follows_a_jump: Expr) -> dict[str, Expr]:
        """The assignment of a flag, with its assert: a switch has answered a jump, and would have done so half way."""
        flag = g.discrete(next(self._names["overshot"]))
        self.variables.append(NewVariable(flag.name, "A jump ended its mode", type="Boolean", start=FALSE, fixed=True))
        states = show_list(list(restart.jumps))
        message = f"sigmafix: the jump of {states} turns a switch, so it would have ended half way. Regularise it."
        self.guards.append(Guard(negation(flag), message))
        return {flag.name: either(self._operator("pre", flag), follows_a_jump)}

    def _counter(self, name: str, description: str) -> Expr:
        self.variables.append(NewVariable(name, description, type="Integer", start=ZERO, fixed=True))
        return g.discrete(name)

    def _held(self, name: str, description: str, start: Expr) -> Expr:
        self.variables.append(NewVariable(name, description, type="discrete Real", start=start, fixed=True))
        return g.discrete(name)

    @cached_property
    def _instant(self) -> Expr:
        """The parameter for the time within which switchings are simultaneous. It is declared when first used."""
        dae, name = self._system.dae, next(fresh_names(self._system, "instant"))
        latest = max(abs(dae.start_time), abs(dae.stop_time))
        value = decimal(f"{min(_SHARE_OF_AN_INSTANT * self._span, _ERROR_OF_TIME * (1 + latest)):.0e}")
        description = "Switchings that are nearer in time are simultaneous"
        self.variables.append(NewVariable(name, description, type="parameter Real", binding=value))
        return g.parameter(name)

    def _operator(self, name: str, *arguments: Expr) -> Expr:
        """The leaf for a call of an event operator, such as `pre(x)`."""
        text = f"{name}({', '.join(each.name for each in arguments)})"
        self.knowns[text] = KnownVariable(text, operator=name, arguments=arguments)
        return g.discrete(text)

    def _triggers(self, restart: Restart) -> Iterator[Expr]:
        """The conditions whose rising edges begin the countdown."""
        for each in restart.watched:
            if each.op == g.RELATION:
                yield from (each, negation(each))
        if restart.can_jump_unseen:
            for x, jump in restart.jumps.items():
                yield compare(">", absolute(jump), mul(_SLACK, self._size(x)), events=True)

    def _size(self, state: Expr) -> Expr:
        nominal = self._system.unknowns[self._system.column[state.name]].nominal
        return add(absolute(state), absolute(nominal) if nominal else ONE)

    def _show_impulses(self, restart: Restart, is_waiting: Expr) -> None:
        """Give the variables their impulses as large values, in the event iterations before the restart."""
        for row, tie in restart.felt:
            broken = ZERO
            for constraint in tie.constraints[:-1]:
                broken = add(constraint, mul(_per(_WIDTH_OF_INTEGRAL * self._span), broken))
            push, others = mul(_per(_IMPULSE_WIDTH * self._span), broken), self.pushes.get(row.left, ZERO)
            self.pushes[row.left] = select(both(is_waiting, any_of(tie.conditions)), push, others)


def _per(time: float) -> Expr:
    return decimal(f"{1 / time:.0e}")


def _description(impulse: Impulse) -> str:
    name, order = impulse.leaf.name, impulse.leaf.order - impulse.times
    if order >= 0:
        return f"Jump of {derivative_name(name, order)}"
    return f"Impulse of {name}" if order == -1 else f"Impulse of {name}, integrated {-order} times"
