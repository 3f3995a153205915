"""The jumps of the states on entering a mode, as the limit of the regular neighbours has them.

A constraint `p = 0` that is broken at the event is met at once, so its derivative is `-p*delta`. The rewritten system
answers with impulses. With `h(j, n)` for the n-fold integral over the event of the highest derivative of unknown j,
each equation gives one for each level n, with the model's own if-expressions in its coefficients:

    sum over its leaves x_j^(d_j - m) of  slope * h(j, n + m)  =  0,  or  -p^(k - n) where it stands for p^(k) = 0

The state x_j^(d_j - n) jumps by h(j, n). What no impulse reaches is kept: momentum, charge, flux, heat.
"""

from collections.abc import Iterable, Sequence

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.step import Refusal, fresh_names
from sigmafix._analysis.index.selection import free_values
from sigmafix._analysis.switching.conditions import Conditions, any_of, assuming, branched, joined
from sigmafix._analysis.switching.result import Impulse, Restart, SingularMode
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._dae.mode_reasons import ModeObstacle
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import add, mul, select, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import ZERO, Expr, postorder, variable, variables
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._util.deadline import checkpoint
from sigmafix._util.groups import connected

# A column of the system, and a level.
_Place = tuple[int, int]


class ModeImpulses:
    """The impulses in a rewritten system.

    `timeline` is that of the system as it was, and the ties `at_start` have their constraints as initial equations.
    """

    def __init__(
        self, samples: Samples, ties: Sequence[SingularMode], at_start: Sequence[SingularMode], timeline: Timeline
    ) -> None:
        self._samples, self._timeline = samples, timeline
        self._bound = {tie.rows[0] for tie in at_start}
        self._system, self._structure = samples.scheme.system, samples.scheme.structure
        self._row_of = {j: i for i, j in enumerate(self._structure.transversal)}
        self._users: list[list[int]] = [[] for _ in self._system.unknowns]
        for i, orders in enumerate(self._system.orders):
            for j in orders:
                self._users[j].append(i)
        self._ties: dict[int, list[SingularMode]] = {}
        for tie in ties:
            self._ties.setdefault(tie.rows[0], []).append(tie)
        self._selectors = set(postorder(each for tie in ties for each in (*tie.conditions, *joined(tie.modes))))
        self._free = dict.fromkeys(free_values(samples, samples.near))
        self._struck: set[int] = set()  # the columns whose highest derivative has an impulse
        self._places = self._reached_places()
        self._moved = self._downstream(i for j, n in self._places if n <= self._structure.d[j] for i in self._users[j])
        self._names = {stem: fresh_names(self._system, stem) for stem in ("jump", "impulse")}
        self._has_restarts = any(x.reinitialised for x in self._system.unknowns)

    def restarts(self) -> list[Restart]:
        """A restart for each set of states that jump together. Raises `Refusal`."""
        places = list(self._places)
        features = [[j, *(other for other, _ in self._terms(j, n).values())] for j, n in places]
        return [self._restart([places[k] for k in group]) for group in connected(features)]

    def states(self) -> list[str]:
        """The unknowns that a compiler has to take for states, where constraints would leave it a choice."""
        system, c, d = self._system, self._structure.c, self._structure.d
        depth = max(n for _, n in self._places)
        rows = [list(orders) for orders, times in zip(system.orders, c) if times]
        jumping = {j for j, _ in self._places}
        groups = [{j for k in group for j in rows[k]} for group in connected(rows)]
        tied = {j for group in groups if not jumping.isdisjoint(group) for j in group}
        return [
            x.name
            for x in self._free
            if not x.order and system.column[x.name] in tied and d[system.column[x.name]] <= depth
        ]

    def _downstream(self, rows: Iterable[int]) -> set[int]:
        """The columns whose highest derivative changes at once with these rows."""
        structure, orders = self._structure, self._system.orders
        found = {structure.transversal[i] for i in rows}
        for j in (pending := list(found)):
            tight = (i for i in self._users[j] if orders[i][j] == structure.d[j] - structure.c[i])
            fresh = {structure.transversal[i] for i in tight} - found
            found |= fresh
            pending += fresh
        return found

    def _reached_places(self) -> dict[_Place, None]:
        """The impulses that the constraints cause, and that act on a state."""
        acting = {j for j, order in enumerate(self._structure.d) if order}
        for j in (pending := list(acting)):
            fresh = set(self._system.tight(self._row_of[j])) - acting
            acting |= fresh
            pending += fresh
        depth = {i: max(len(tie.constraints) - 1 for tie in ties) for i, ties in self._ties.items()}
        self._places = {}
        for n in range(max(depth.values()), 0, -1):
            above = {i for j, _ in self._places for i in self._users[j]}
            rows = [i for i in above if self._terms(self._structure.transversal[i], n)]
            struck = self._downstream([*rows, *(i for i, times in depth.items() if times >= n)])
            self._struck |= struck
            self._places |= {(j, n): None for j in sorted(struck & acting)}
        return self._places

    def _residual(self, j: int) -> Expr:
        i = self._row_of[j]
        return self._system.rows[i].derivative(self._structure.c[i])

    def _place(self, leaf: Expr, level: int) -> _Place:
        j = self._system.column[leaf.name]
        return j, level + self._structure.d[j] - leaf.order

    def _terms(self, j: int, level: int) -> dict[Expr, _Place]:
        """The leaves of the column's equation that have an impulse at this level."""
        places = {leaf: self._place(leaf, level) for leaf in variables(self._residual(j))}
        return {leaf: place for leaf, place in places.items() if place in self._places}

    def _changes(self, leaf: Expr) -> bool:
        """Whether a value is another after the jump."""
        j, level = self._place(leaf, 0)
        return (j, level) in self._places if level else j in self._struck or j in self._moved

    def _restart(self, places: Sequence[_Place]) -> Restart:
        checkpoint()
        d = self._structure.d
        ties = [tie for j, n in places if n == 1 for tie in self._ties.get(self._row_of[j], ())]
        states = self._states_among(places)
        changing = {x for tie in ties for x in variables(tie.constraints[0]) if self._changes(x)}
        is_alone = len(states) == 1 and changing == set(states) and all(len(tie.constraints) == 2 for tie in ties)
        jumping = set(states.values())
        unknown = {
            place: variable(next(self._names["jump" if place in jumping else "impulse"]))
            for place in (jumping if is_alone else places)
        }
        jumps = {x: unknown[place] for x, place in states.items()}
        obstacles = (self._obstacle(j, n) for j, n in places)
        inexact = None if is_alone else next(filter(None, obstacles), None)
        equations = [_alone(ties, jumps)] if is_alone else [self._equation(*place, unknown) for place in places]
        roots = [self._timeline.events.explicit.switched(row.left) for row in equations]
        conditions = Conditions(roots, self._timeline)
        watched = [each for each in conditions if self._has_events(each)]
        behind = self._behind(conditions)
        is_felt = any(map(self._has_impulse, behind))
        read = [x for x in behind if x.op == g.VARIABLE and self._is_below_highest(x) and self._changes(x)]
        if read and any(tie.decides_itself for tie in ties):
            inexact = inexact or Reason(ModeObstacle.SELF_DECIDED, read)
        if inexact and not all(map(self._is_entered_smoothly, ties)):
            raise Refusal(inexact)
        return Restart(
            jumps,
            [Impulse(x.name, self._system.leaf(j, d[j]), n) for (j, n), x in unknown.items()],
            equations,
            watched,
            can_jump_unseen=self._can_jump_unseen(ties),
            can_glitch=sum(map(self._is_event, behind)) > 1,
            must_be_small=inexact is not None,
            can_overshoot=bool(read) and not inexact,
            felt=[(self._system.rows[tie.rows[0]], tie) for tie in ties] if is_felt else (),
        )

    def _states_among(self, places: Sequence[_Place]) -> dict[Expr, _Place]:
        """The states that jump by these impulses. Raises `Refusal` if one is a derivative, which has no restart."""
        d = self._structure.d
        leaves = {self._system.leaf(j, d[j] - n): (j, n) for j, n in places if n <= d[j]}
        states = {x: place for x, place in leaves.items() if x in self._free}
        if hidden := [x for x in states if x.order]:
            raise Refusal(Reason(ModeObstacle.NO_STATE, hidden))
        return states

    def _behind(self, conditions: Conditions) -> list[Expr]:
        """The nodes that the conditions rest on, without the unknowns of the jumps themselves."""
        discrete = [x for x in conditions.numbers if x.op == g.DISCRETE]
        nodes = self._timeline.events.behind(conditions.truths + discrete)
        return [x for x in nodes if x.op != g.VARIABLE or x.name in self._system.column]

    def _can_jump_unseen(self, ties: Sequence[SingularMode]) -> bool:
        """Whether a constraint can break, or its mode begin, while no watched condition changes."""
        causes = [each for tie in ties for each in (*tie.conditions, *tie.constraints[:-1])]
        return self._has_restarts or not all(map(self._is_plain, postorder(causes, (g.RELATION,))))

    def _is_below_highest(self, leaf: Expr) -> bool:
        """Whether it is a lower derivative than the highest of its unknown, and so can jump but has no impulse."""
        return leaf.order != self._structure.d[self._system.column[leaf.name]]

    def _equation(self, j: int, level: int, unknown: dict[_Place, Expr]) -> Row:
        i, terms = self._row_of[j], self._terms(j, level)
        slopes = gradient(self._residual(j), terms)
        left = total(mul(slope, unknown[terms[leaf]]) for leaf, slope in slopes.items())
        ties = [tie for tie in self._ties.get(i, ()) if len(tie.constraints) > level]
        others = left
        for tie in ties:
            condition, then = any_of(tie.conditions), add(others, tie.constraints[-1 - level])
            if self._is_curved(tie):
                changing = filter(self._changes, variables(tie.constraints[0]))
                then = substitute(tie.constraints[0], {x: add(x, unknown[self._place(x, 0)]) for x in changing})
            left = branched(condition, then, left)
        return Row(left, ZERO, None, self._system.rows[i].sources)

    def _is_curved(self, tie: SingularMode) -> bool:
        """Whether the constraint is on states alone and not linear in them, and so has to be solved as it stands."""
        changing = [x for x in variables(tie.constraints[0]) if self._changes(x)]
        if len(tie.constraints) > 2 or not all(map(self._is_below_highest, changing)):
            return False
        slopes = gradient(tie.constraints[0], changing).values()
        return any(node in changing for node in postorder(slopes))

    def _is_entered_smoothly(self, tie: SingularMode) -> bool:
        """Whether the run should need no jump: it only leaves the mode, or enters it as a diode does."""
        timeline = self._timeline
        stages = timeline.stages(joined(tie.modes))
        if tie.is_shift or tie.decides_itself:
            return not tie.is_shift and not any(timeline.holds(mode, t) for mode in tie.modes for _, t in stages)
        holds = [any(timeline.holds(mode, time) for mode in tie.modes) for _, time in stages]
        is_left_for_good = holds == sorted(holds, reverse=True) and all(
            None not in timeline.course(each).values for each in joined(tie.modes)
        )
        return is_left_for_good and (not holds[0] or tie.rows[0] in self._bound)

    def _obstacle(self, j: int, level: int) -> Reason | None:
        """Why the column's equation at this level holds for small jumps only, if it does."""
        i = self._row_of[j]
        curved = [tie for tie in self._ties.get(i, ()) if self._is_curved(tie)]
        outside = joined(assuming(any_of(tie.conditions), g.FALSE) for tie in curved)
        slopes = substitute_all(list(gradient(self._residual(j), self._terms(j, level)).values()), outside)
        scheme, origins = self._samples.scheme, self._system.origins([i])
        leaves = [x for x in variables(*slopes) if not scheme.is_time_invariant(x)]
        kinks = [n for n in postorder(slopes, (g.RELATION,)) if n.op == g.RELATION and n not in self._selectors]
        leaves += [x for x in variables(*(side for n in kinks for side in n.args)) if self._is_below_highest(x)]
        if changing := [x for x in leaves if self._changes(x)]:
            return Reason(ModeObstacle.PATH_DEPENDENT, changing, origins)
        nodes = postorder(slopes, g.PIECEWISE_CONSTANT)
        if level > 1 and any(n.op in (g.TIME, g.INPUT) or n in leaves for n in nodes):
            return Reason(ModeObstacle.VARYING, origins=origins)
        return None

    def _has_events(self, condition: Expr) -> bool:
        if condition.op == g.RELATION:
            return condition.triggers_events
        return condition.op == g.DISCRETE and not self._timeline.events.operator(condition)

    def _is_plain(self, node: Expr) -> bool:
        """Whether a node keeps its value, or follows the states, until a watched condition changes."""
        if node.op in (g.RELATION, g.DISCRETE):
            return self._has_events(node) or g.is_constant(node)
        if node.op == g.VARIABLE:
            j, level = self._place(node, 0)
            return level > 0 and not self._structure.c[self._row_of[j]]
        return node.op not in (g.TIME, g.INPUT, g.CALL, g.STEP)

    def _has_impulse(self, node: Expr) -> bool:
        if node.op != g.VARIABLE:
            return False
        j, level = self._place(node, 0)
        return not level and j in self._struck

    def _is_event(self, node: Expr) -> bool:
        is_relation = node.op == g.RELATION and not g.is_constant(node)
        return is_relation or self._timeline.events.operator(node) == "sample"


def _alone(ties: Sequence[SingularMode], jumps: dict[Expr, Expr]) -> Row:
    """The equation of the only state that jumps: the constraints say where to, whatever the impulse."""
    ((state, jump),) = jumps.items()
    left = jump
    for tie in ties:
        left = select(any_of(tie.conditions), substitute(tie.constraints[0], {state: add(state, jump)}), left)
    return Row(left, ZERO, None, ties[0].system.sources(tie.rows[0] for tie in ties))
