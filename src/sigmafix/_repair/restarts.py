"""The restarts of conserved states: in the place of the user's `reinit`s, and where a switch changes their weights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.limit.result import ConservedState, JumpGroup, Limit
from sigmafix._analysis.limit.waveforms import Waveform
from sigmafix._dae.edits import Guard, NewEquation, NewVariable, NewWhen
from sigmafix._dae.model import Assignment, KnownVariable, WhenBranch
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, both, compare, div, either, negation, select, sub
from sigmafix._math.expr.graph import FALSE, ONE, TRUE, ZERO, Expr, number, variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._math.expr.substitute import substitute

# Events are located only within the solver's tolerance.
_NO_JUMP = Fraction(1, 10**4)

_Restart = tuple[WhenBranch, Assignment]


@dataclass
class RestartEdits:
    """The fields of `Edits` of these names."""

    when_clauses: list[NewWhen] = field(default_factory=list)
    dropped_restarts: dict[str, str] = field(default_factory=dict)
    knowns: dict[str, KnownVariable] = field(default_factory=dict)
    variables: list[NewVariable] = field(default_factory=list)
    added: list[NewEquation] = field(default_factory=list)
    guards: list[Guard] = field(default_factory=list)


def restart_edits(limit: Limit, system: System) -> RestartEdits:
    """One when clause for each group that is restarted: Modelica allows a state its `reinit` in only one."""
    writer = _RestartWriter(system)
    for group in limit.groups:
        if group.states is not None:
            writer.add(group, group.states)
    for each in limit.waveforms:
        writer.watch(each)
    return writer.edits


class _RestartWriter:
    def __init__(self, system: System) -> None:
        self._system, self.edits = system, RestartEdits()
        self._names = fresh_names(system, "event")
        self._edges: dict[Expr, Expr] = {}
        self._restarts: dict[str, list[_Restart]] = {}
        if any(x.reinitialised for x in system.unknowns):
            for branch in system.dae.when_branches:
                for each in branch.restarts:
                    self._restarts.setdefault(each.name, []).append((branch, each))

    def add(self, group: JumpGroup, states: Sequence[ConservedState]) -> None:
        """Add the when clause that restarts the states of the group, if a `reinit` or a switch makes them jump."""
        names = show_list([state.name for state in states])
        why = f"{names} takes the restart, since it is the state" if states else "it stores nothing"
        self.edits.dropped_restarts |= {x.name: why for x in group.moved if not x.order and x.name in self._restarts}
        states = [each for each in states if each.switches or self._restarts_of([each])]
        if not states:
            return
        restarts = self._restarts_of(states)
        branches = list(dict.fromkeys(branch for each in restarts.values() for branch, _ in each))
        switches = list(dict.fromkeys(switch for state in states for switch in state.switches))
        is_alone = len(branches) == 1 and not switches and not branches[0].earlier
        conditions = [condition for branch in branches for condition in branch.conditions]
        conditions += [condition for switch in switches for condition in self._flips(switch)]
        moved = set(group.moved)
        values = {x: self._before(x) for x in variables(*(state.meaning for state in states)) if x in moved}
        for leaf, each in restarts.items():
            values[leaf] = self._before(leaf)
            for branch, restart in each:
                assert restart.value is not None
                acts = both(TRUE if is_alone else self._acts(branch), restart.guard)
                values[leaf] = select(acts, restart.value, values[leaf])
        comment = "sigmafix: what is conserved restarts from the new values, and from the old ones of its other parts"
        new = {state.name: substitute(state.meaning, values) for state in states}
        self.edits.when_clauses.append(NewWhen(tuple(dict.fromkeys(conditions)), comment, new))

    def watch(self, waveform: Waveform) -> None:
        """Add an assert that stops the run if the waveform jumps."""
        x, jump = waveform.variable, g.discrete(next(self._names))
        before = self._before(x)
        size = div(sub(x, before), add(absolute(x), absolute(before), ONE))
        conditions = tuple(condition for switch in waveform.switches for condition in self._flips(switch))
        about = f"The jump of {x.name} at its last event"
        self.edits.variables.append(NewVariable(jump.name, about, type="discrete Real", start=ZERO, fixed=True))
        self.edits.when_clauses.append(NewWhen(conditions, "sigmafix: for the assert", assignments={jump.name: size}))
        message = f"sigmafix: this repair holds only while {x.name} does not jump."
        self.edits.guards.append(Guard(compare("<=", absolute(jump), number(_NO_JUMP)), message))

    def _restarts_of(self, states: Sequence[ConservedState]) -> Mapping[Expr, list[_Restart]]:
        leaves = variables(*(state.meaning for state in states))
        return {x: self._restarts[x.name] for x in leaves if not x.order and x.name in self._restarts}

    def _flips(self, switch: Expr) -> Iterator[Expr]:
        """Conditions of a when clause that acts whenever the switch changes."""
        if switch.op == g.RELATION:
            yield from (switch, negation(switch))
        else:
            yield self._operator("change", switch)

    def _acts(self, branch: WhenBranch) -> Expr:
        """A condition that is true at the instants at which the branch acts."""
        own, earlier = (reduce(either, map(self._edge, each), FALSE) for each in (branch.conditions, branch.earlier))
        return both(own, negation(earlier))

    def _edge(self, condition: Expr) -> Expr:
        if condition not in self._edges:
            flag = g.discrete(next(self._names))
            self.edits.variables.append(
                NewVariable(flag.name, show(condition, 80), type="Boolean", start=FALSE, fixed=True)
            )
            self.edits.added.append(NewEquation(flag, condition, "sigmafix: tells which event has come"))
            self._edges[condition] = self._operator("edge", flag)
        return self._edges[condition]

    def _before(self, leaf: Expr) -> Expr:
        """The value before the event. `pre` takes a variable, so a derivative gets a name."""
        if leaf.order:
            name = f"sigmafix_rate_{leaf.order}_{self._system.column[leaf.name]}"
            if all(each.name != name for each in self.edits.variables):
                self.edits.variables.append(NewVariable(name, show(leaf)))
                self.edits.added.append(NewEquation(g.variable(name), leaf, "sigmafix: a name for this derivative"))
            leaf = g.variable(name)
        return self._operator("pre", leaf)

    def _operator(self, operator: str, leaf: Expr) -> Expr:
        name = f"sigmafix {operator}({leaf.name})"
        self.edits.knowns[name] = KnownVariable(name, operator=operator, arguments=(leaf,))
        return g.discrete(name)
