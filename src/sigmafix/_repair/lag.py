"""Conditions such as a diode's, which the equations follow one event iteration later.

Otherwise a compiler solves for the condition and the variables at once. A constraint is left where its force changes
sign, and the gap that the other branch then reads is zero, give or take the solver's drift. So neither branch agrees
with itself, and the run stops. Here a Boolean follows each condition, and ends such a cycle on the side it first took.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigmafix._analysis.convert.step import fresh_names
from sigmafix._analysis.switching.conditions import any_of, rows_with
from sigmafix._analysis.switching.result import Effect, SingularMode, Switching
from sigmafix._dae.edits import Edits, Guard, NewEquation, NewVariable, NewWhen
from sigmafix._dae.model import KnownVariable
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, add, both, compare, either, mul, negation, select, sub, terms_of, total
from sigmafix._math.expr.graph import FALSE, NOW, ONE, ZERO, Expr, decimal, number, postorder
from sigmafix._math.expr.show import show, show_zero
from sigmafix._math.expr.substitute import substitute_all

_WHY = "It follows the switch one event iteration later."
# In one event a switch may leave, come back for the restart that removes the drift, and leave again.
_MAX_TURNS = number(3)
# After that its condition has to agree within this share of the experiment's time.
_PATIENCE = 1e-3
# A contradiction of this share of its terms is more than the overshoot of an event's location.
_CONTRADICTION = decimal("1e-4")
# Wider than the hysteresis with which a simulator evaluates a relation.
_THRESHOLD = decimal("1e-7")
_INITIAL = KnownVariable("initial()", operator="initial")


def with_lag(edits: Edits, switching: Switching, system: System) -> Edits:
    """The edits, with a follower in the place of each lagged condition in all equations."""
    followers = _Followers(system)
    for each in switching.lagged:
        followers.add(each)
    equations = dict(edits.equations)
    for i in filter(system.is_editable, rows_with(switching.lagged, system)):
        row = system.rows[i]
        if row.slot is not None and row.slot not in equations:
            line = system.dae.equations[row.slot].origin.line
            equations[row.slot] = NewEquation(row.left, row.right, f"sigmafix: replaces line {line}\nWhy: {_WHY}")
    return replace(
        edits,
        equations={k: each if isinstance(each, str) else followers.lagging(each) for k, each in equations.items()},
        added=tuple(map(followers.lagging, edits.added)),
        added_initial=(*edits.added_initial, *followers.initial_equations),
        variables=(*edits.variables, *followers.variables),
        when_clauses=(*edits.when_clauses, *followers.when_clauses),
        knowns=(*edits.knowns, *followers.knowns),
        guards=(*edits.guards, *followers.guards, *_short_circuits(switching.passing, followers)),
    )


class _Followers:
    def __init__(self, system: System) -> None:
        self._dae = dae = system.dae
        self._names = zip(*(fresh_names(system, stem) for stem in ("follows", "turns", "turned")))
        self._earlier: dict[object, Expr] = {}  # by a Boolean, or by the sides of a relation whose left is above
        # Then the initial problem has to be solved in its own mode, and not in that of the start values.
        self._start_needs_mode = bool(dae.initial_equations) or any(
            x.fixed and not order for x, order in zip(system.unknowns, system.highest_orders)
        )
        self.variables: list[NewVariable] = []
        self.initial_equations: list[NewEquation] = []
        self.when_clauses: list[NewWhen] = []
        self.knowns = [_INITIAL]
        self.guards: list[Guard] = []

    def add(self, condition: Expr) -> None:
        """Add a follower, if the condition is a Boolean variable or an inequality."""
        key, start = condition.args or condition, FALSE
        if _is_inequality(condition):
            sign = ">" if condition.operator in (">", "<=") else ">="
            condition = compare(sign, condition.args[0], condition.args[1], events=True)
        elif condition.op == g.DISCRETE and (known := self._dae.knowns[condition.name]).choices == (0, 1):
            start = known.start or FALSE
        else:
            return
        if key not in self._earlier:
            self._earlier[key] = self._follower(condition, start)

    def _follower(self, condition: Expr, start: Expr) -> Expr:
        """The last value of a new Boolean that follows the condition. Its when clause and assert are added."""
        follows, turns, turned = (g.discrete(name) for name in next(self._names))
        dae, shown = self._dae, show(condition, 60)
        self.variables += [
            NewVariable(
                follows.name, f"Follows {shown}", type="Boolean", start=start, fixed=not self._start_needs_mode
            ),
            NewVariable(turns.name, "How often it has turned in this event", type="Integer", start=ZERO, fixed=True),
            NewVariable(turned.name, "When", type="discrete Real", start=number(float(dae.start_time)), fixed=True),
        ]
        before, initial = self._pre(follows), g.discrete(_INITIAL.name)
        if self._start_needs_mode:
            self.initial_equations.append(NewEquation(before, condition, "sigmafix: the mode of the start"))
        differences = both(condition, negation(before)), both(negation(condition), before)
        disagrees = self._disagrees(condition, either(*differences))
        count = select(compare(">", NOW, self._pre(turned), events=True), ONE, add(self._pre(turns), ONE))
        assignments = {
            turned.name: NOW,
            turns.name: select(initial, ZERO, count),
            follows.name: select(compare("<=", turns, _MAX_TURNS, events=True), condition, before),
        }
        comment = f"sigmafix: the equations follow {shown}, but not round in a circle"
        self.when_clauses.append(NewWhen((initial, *differences, disagrees), comment, {}, assignments))
        patience = decimal(f"{_PATIENCE * (dae.stop_time - dae.start_time or 1):.0e}")
        is_stuck = both(compare(">", turns, _MAX_TURNS, events=True), compare(">", NOW, add(turned, patience)))
        message = f"sigmafix: no mode was found that agrees with {shown}."
        self.guards.append(Guard(negation(both(disagrees, is_stuck)), message))
        return before

    def _disagrees(self, condition: Expr, differs: Expr) -> Expr:
        """A test that the follower differs from its condition, away from the threshold at which both branches agree."""
        definition = self._dae.knowns[condition.name].definition if condition.op == g.DISCRETE else None
        nodes = postorder((definition or condition,))
        sides = next((node.args for node in nodes if _is_inequality(node) and g.variables(*node.args)), None)
        if sides is None:
            return differs
        distance = select(differs, absolute(sub(*sides)), ZERO)
        return compare(">", distance, mul(_THRESHOLD, add(absolute(sides[1]), ONE)), events=True)

    def _pre(self, leaf: Expr) -> Expr:
        self.knowns.append(KnownVariable(f"pre({leaf.name})", operator="pre", arguments=(leaf,)))
        return g.discrete(self.knowns[-1].name)

    def earlier(self, *roots: Expr) -> list[Expr]:
        """The expressions with the followers' last values in the place of their conditions."""
        new = {}
        for node in postorder(roots):
            if node.op == g.DISCRETE and node in self._earlier:
                new[node] = self._earlier[node]
            elif _is_inequality(node) and (above := self._earlier.get(node.args)):
                new[node] = above if node.operator in (">", ">=") else negation(above)
        return substitute_all(roots, new)

    def lagging(self, equation: NewEquation) -> NewEquation:
        """The equation with the followers in the place of their conditions."""
        left, right = self.earlier(equation.left, equation.right)
        return replace(equation, left=left, right=right)


def _is_inequality(node: Expr) -> bool:
    return node.op == g.RELATION and node.operator not in ("==", "<>")


def _short_circuits(passing: Sequence[SingularMode], followers: _Followers) -> Iterator[Guard]:
    """The asserts that modes without a solution are left at once."""
    for found in passing:
        if found.effect is Effect.CONTRADICTS:
            condition, remainder = any_of(found.conditions), found.constraints[0]
            size = add(total(map(absolute, terms_of(remainder))), ONE)
            is_large = compare(">", absolute(remainder), mul(_CONTRADICTION, size))
            lasts = both(condition, *followers.earlier(condition))
            message = (
                f"sigmafix: the model stays in a mode that demands {show_zero(remainder)}, which nothing can meet."
            )
            yield Guard(negation(both(lasts, is_large)), message)
