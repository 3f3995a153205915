"""The when clauses that restart states after a switch.

One event can pass through several modes, as when a switch opens and a diode takes over its current. Only the last may
move the states. So each change starts a countdown of event iterations, and the restart comes at its end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.switching.conditions import any_of
from sigmafix._analysis.switching.result import Impulse, Restart
from sigmafix._dae.edits import Edits, NewEquation, NewVariable, NewWhen
from sigmafix._dae.model import KnownVariable
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, both, compare, either, maximum, mul, negation, select, sub, total
from sigmafix._math.expr.graph import ONE, ZERO, Expr, decimal, make, number
from sigmafix._math.expr.show import derivative_name, show_list

# One iteration shows the impulse to the switches, one lets them answer, and one restarts.
_COUNTDOWN = number(3)
# A state that misses its constraint by this share of its size is restarted, whatever the cause.
_SLACK = decimal("1e-5")
# While switches look at an impulse, it is spread over this share of the experiment's time.
_IMPULSE_WIDTH = 1e-9
# The same for each further integral. Its square would raise rounding errors above true impulses.
_WIDTH_OF_INTEGRAL = 1e-4


def with_restarts(edits: Edits, restarts: Sequence[Restart], system: System) -> Edits:
    """The edits, with the equations of the jumps and the when clauses that apply them."""
    writer = _RestartWriter(system)
    for restart in restarts:
        writer.add(restart)

    def felt(equation: NewEquation) -> NewEquation:
        return replace(equation, left=total([equation.left, *writer.pushes.get(equation.left, ())]))

    return replace(
        edits,
        equations={k: felt(each) if isinstance(each, NewEquation) else each for k, each in edits.equations.items()},
        added=(*map(felt, edits.added), *writer.equations),
        variables=(*edits.variables, *writer.variables),
        when_clauses=(*edits.when_clauses, *writer.when_clauses),
        knowns=(*edits.knowns, *writer.knowns.values()),
    )


class _RestartWriter:
    def __init__(self, system: System) -> None:
        self._system = system
        self._names = zip(fresh_names(system, "switchings"), fresh_names(system, "countdown"))
        self.equations: list[NewEquation] = []
        self.variables: list[NewVariable] = []
        self.when_clauses: list[NewWhen] = []
        self.knowns: dict[str, KnownVariable] = {}
        self.pushes: dict[Expr, list[Expr]] = {}  # by the left side of the equation that gets them

    def add(self, restart: Restart) -> None:
        states = show_list(list(restart.jumps))
        self.variables += [NewVariable(each.name, _description(each)) for each in restart.impulses]
        for row in restart.equations:
            lines = show_list(list({str(self._system.dae.equations[k].origin.line): None for k in row.sources}))
            self.equations.append(NewEquation(row.left, row.right, f"sigmafix: line {lines}, across a jump"))
        switchings, countdown = (make(g.DISCRETE, (), name) for name in next(self._names))
        self.variables += [
            NewVariable(switchings.name, f"Counts what may make {states} jump", type="Integer", start=ZERO, fixed=True),
            NewVariable(countdown.name, "Event iterations until the restart", type="Integer", start=ZERO, fixed=True),
        ]
        count = {switchings.name: add(self._operator("pre", switchings), ONE)}
        comment = f"sigmafix: these can make {states} jump"
        self.when_clauses.append(NewWhen(tuple(self._triggers(restart)), comment, assignments=count))
        before = self._operator("pre", countdown)
        begins = either(self._operator("initial"), self._operator("change", switchings))
        value = select(begins, _COUNTDOWN, maximum(sub(before, ONE), ZERO))
        self.equations.append(NewEquation(countdown, value, "sigmafix: the restart waits until the switches rest"))
        new = {x.name: add(x, jump) for x, jump in restart.jumps.items()}
        comment = "sigmafix: the jump keeps all that no impulse changes, such as momentum, charge or flux"
        self.when_clauses.append(NewWhen((compare("==", countdown, ONE, events=True),), comment, restarts=new))
        self._show_impulses(restart, compare(">", before, ONE, events=True))

    def _operator(self, name: str, *arguments: Expr) -> Expr:
        text = f"{name}({', '.join(each.name for each in arguments)})"
        self.knowns[text] = KnownVariable(text, operator=name, arguments=arguments)
        return make(g.DISCRETE, (), text)

    def _triggers(self, restart: Restart) -> Iterator[Expr]:
        for each in restart.watched:
            yield from (each, negation(each)) if each.op == g.RELATION else (self._operator("change", each),)
        for x, jump in restart.jumps.items() if restart.can_jump_unseen else ():
            nominal = self._system.unknowns[self._system.column[x.name]].nominal
            size = add(absolute(x), absolute(nominal) if nominal else ONE)
            yield compare(">", absolute(jump), mul(_SLACK, size), events=True)

    def _show_impulses(self, restart: Restart, is_waiting: Expr) -> None:
        """Give the variables their impulses as large values, in the event iterations before the restart."""
        dae = self._system.dae
        span = dae.stop_time - dae.start_time or 1.0
        for row, tie in restart.felt:
            broken = ZERO
            for constraint in tie.constraints[:-1]:
                broken = add(constraint, mul(_per(_WIDTH_OF_INTEGRAL * span), broken))
            push = select(both(is_waiting, any_of(tie.conditions)), mul(_per(_IMPULSE_WIDTH * span), broken), ZERO)
            self.pushes.setdefault(row.left, []).append(push)


def _per(time: float) -> Expr:
    return decimal(f"{1 / time:.0e}")


def _description(impulse: Impulse) -> str:
    name, order = impulse.leaf.name, impulse.leaf.order - impulse.times
    if order >= 0:
        return f"Jump of {derivative_name(name, order)}"
    return f"Impulse of {name}" if order == -1 else f"Impulse of {name}, integrated {-order} times"
