"""The initial conditions of the limit: z starts at W x.start, and a steady start holds for z.

The regular neighbours meet all the user's conditions, and then their fast part dies away. What is left are the
combinations of the conditions that no impulse changes.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.initialization.conditions import InitialCondition, dependences_among
from sigmafix._analysis.limit.annihilator import annihilator, coordinates
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._analysis.limit.result import Invariants, JumpGroup, Limit
from sigmafix._analysis.limit.smoothness import resting_on
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._dae.system import difference
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div, mul, neg, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ZERO, Expr, is_constant, postorder, variable, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._math.expr.tape import Matrix, Tape
from sigmafix._math.linalg.null_space import independent_columns, left_null_vectors

# Pivot weights: how readily a start value that is not fixed gives way to the conditions.
_OF_WHAT_JUMPS, _DEFAULT_OF_A_STATE, _GIVEN_FOR_A_STATE = 1.0, 1e-3, 1e-5
# Added to the state priority of a value that has a start value, its own or that of an alias.
_HAS_START = 2


@dataclass
class StartPlan:
    """The conditions of the written model. `replaced` are the user's that it lacks, and `added` those that it gains.

    `unproven` are start values that could not be projected, and so have to be consistent as they are.
    """

    conditions: list[InitialCondition]
    replaced: list[InitialCondition] = field(default_factory=list)
    added: list[InitialCondition] = field(default_factory=list)
    unproven: list[tuple[JumpGroup, InitialCondition]] = field(default_factory=list)


def start_plan(
    limit: Limit, samples: Samples, conditions: Sequence[InitialCondition], released: Collection[Expr], forced: bool
) -> StartPlan:
    """The user's conditions and start values as the limit has them. `forced` also resolves their conflicts.

    `released` are the values whose conditions the user has given up.
    """
    if not limit.groups and not limit.invariants.sides:
        return StartPlan(list(conditions))
    planner = StartPlanner(limit.explicit or ExplicitForms(samples.scheme.system, samples), samples, conditions)
    planner.require(limit.invariants)
    for group in limit.groups:
        is_blamed = group.is_blamed and not any(leaf in released for leaf in group.moved)
        planner.project(group, is_blamed, forced)
    return planner.plan()


class StartPlanner:
    """Projects the conditions of one group after another."""

    def __init__(self, explicit: ExplicitForms, samples: Samples, conditions: Sequence[InitialCondition]) -> None:
        self._explicit, self._samples, self._given = explicit, samples, conditions
        self._hard = dict.fromkeys(conditions)
        self._soft: dict[InitialCondition, float] = {}
        self._unproven: list[tuple[JumpGroup, InitialCondition]] = []
        self._held: set[Expr] = set()
        self._tied: set[InitialCondition] | None = None
        self._by_name: dict[str, list[InitialCondition]] = {}
        for condition in conditions:
            for name in {x.name for x in variables(self._residual(condition), condition.left, condition.right)}:
                self._by_name.setdefault(name, []).append(condition)

    def require(self, invariants: Invariants) -> None:
        """Add the invariants, and the start values that leave them a good pivot."""
        self._hard.update((InitialCondition(left, right), None) for left, right in invariants.sides)
        parts = set(variables(*(side for pair in invariants.sides for side in pair)))
        self._soft.update((self._guess(x), _DEFAULT_OF_A_STATE) for x in invariants.free if x in parts)

    def project(self, group: JumpGroup, is_blamed: bool, forced: bool) -> None:
        """Put the limit's conditions in the place of the group's, or beside them as far as these leave room."""
        if group.impulses is None and group.states is not None:
            return  # its momenta are part of a group that is not fully known
        if group.is_large and self._starts_at_rest(group):
            return
        try:
            if group.impulses is None:
                raise Refusal(Reason(Obstacle.HIGHER_IMPULSES))
            self._project(group, group.impulses, is_blamed, forced)
        except Refusal:
            guesses = [self._guess(x) for x in group.moved if self._explicit.is_stored(x) and self._has_start(x)]
            self._soft.update(dict.fromkeys(guesses, _OF_WHAT_JUMPS))
            self._unproven += [(group, each) for each in guesses]
            if forced and group.is_saturated:
                given = [each for x in group.moved for each in self._by_name.get(x.name, ()) if each.left is x]
                self._unproven += [(group, each) for each in given]

    def _starts_at_rest(self, group: JumpGroup) -> bool:
        """Whether the start values satisfy the hidden constraints, and no condition can change that."""
        if any(x.name in self._by_name for x in resting_on(group.moved, self._samples)):
            return False
        stored = [x for x in group.moved if self._explicit.is_stored(x)]
        tape = Tape([difference(x, self._guess(x).right) for x in stored])
        values = self._samples.start.run(tape)
        return all(is_zero(values[root]) for root in tape.roots)

    def _project(self, group: JumpGroup, impulses: Impulses, is_blamed: bool, forced: bool) -> None:
        names = dict.fromkeys(impulses.system.unknowns[place.number].name for place in sorted(impulses.active))
        near = list(dict.fromkeys(c for name in names for c in self._by_name.get(name, ()) if c in self._hard))
        struck = [each for each in near if any(map(impulses.is_struck, variables(self._to_impulses(each, impulses))))]
        is_steady = all(each.right is ZERO or each.left is ZERO for each in struck)
        equations, rates = impulses.matrix, struck
        if struck and (is_blamed or ((is_steady or forced) and self._is_tied(struck))):
            equations, rates = self._without_impulses(impulses, struck)
        has_impulse = set(struck)
        finite = [each for each in near if each not in has_impulse]
        if rates is not struck:
            finite += rates
        given = [each for each in finite if impulses.jump(self._residual(each))]
        guesses = self._guesses(impulses, given)
        direct = None if struck else self._direct(group, impulses, [*given, *guesses])
        if direct is None:
            combined = self._combined(equations, impulses, [*given, *guesses])
        else:
            combined = [(each, given[:1]) for each in direct]
        gives_way = self._gives_way(given, guesses, is_blamed, forced)
        self._replace(struck, rates)
        if gives_way:
            own = set(given)
            self._replace(given, [each for each, parts in combined if not own.isdisjoint(parts)])
        self._soft.update((each, _OF_WHAT_JUMPS) for each, _ in combined if each not in self._hard)
        if combined and (direct is None or (given and not gives_way)):
            self._hold_other_states(impulses)

    def _gives_way(
        self, given: Sequence[InitialCondition], guesses: Sequence[InitialCondition], is_blamed: bool, forced: bool
    ) -> bool:
        """Whether the user's conditions on what jumps are replaced by their combinations that do not."""
        if forced:
            return is_blamed or self._is_tied(given)
        are_start_values = all(map(self._is_of_a_state, given)) and all(self._has_start(x.left) for x in guesses)
        return is_blamed and are_start_values and not self._is_tied(given)

    def _replace(self, old: Sequence[InitialCondition], new: Sequence[InitialCondition]) -> None:
        staying = set(new)
        gone = [each for each in old if each not in staying]
        if locked := [each.left for each in gone if each.origin and not each.origin.editable]:
            raise Refusal(Reason(Obstacle.START_NOT_PROJECTED, locked))
        for condition in gone:
            self._hard.pop(condition, None)
        self._hard.update(dict.fromkeys(new))

    def _is_tied(self, conditions: Sequence[InitialCondition]) -> bool:
        """Whether the hidden constraints leave no room for all of the user's conditions."""
        if conditions and self._tied is None:
            self._tied = {self._given[k] for u in dependences_among(self._samples, self._given) for k in u}
        return any(each in (self._tied or ()) for each in conditions)

    def _residual(self, condition: InitialCondition) -> Expr:
        return self._explicit.of(difference(condition.left, condition.right))

    def _to_impulses(self, condition: InitialCondition, impulses: Impulses) -> Expr:
        return self._explicit.of(difference(condition.left, condition.right), stays=impulses.is_struck)

    def _without_impulses(
        self, impulses: Impulses, conditions: Sequence[InitialCondition]
    ) -> tuple[Matrix, list[InitialCondition]]:
        """The equations of the jumps that are left, and the combinations of the conditions that have no impulse.

        A finite rate says that the neighbours start with no fast part in that direction.
        """
        equations, left = list(impulses.matrix), list(conditions)
        for level in sorted({place.level for place in impulses.active}, reverse=True):
            responses = [impulses.impulse(self._to_impulses(each, impulses), level) for each in left]
            left = [_combination(left, u) for u in annihilator(equations, responses, self._samples).weights]
            equations += responses
        return equations, left

    def _is_of_a_state(self, condition: InitialCondition) -> bool:
        """Whether it gives a stored value. One on another variable is an operating point of the model as it runs."""
        if condition.left.op != g.VARIABLE:
            return False
        return any(map(self._explicit.is_stored, variables(condition.left, *self._explicit.aliases(condition.left))))

    def _has_start(self, leaf: Expr) -> bool:
        return not leaf.order and self._start(leaf) is not None

    def _start(self, leaf: Expr) -> Expr | None:
        """The start value. A compiler takes it from an alias, where the variable has only a library's zero."""
        system = self._explicit.system
        own = system.unknowns[system.column[leaf.name]].start
        if own is None or own is ZERO:
            for alias in self._explicit.aliases(leaf):
                (other,) = variables(alias)
                start = system.unknowns[system.column[other.name]].start
                if not other.order and start is not None and (own is None or start is not ZERO):
                    return start if alias is other else neg(start)
        return own

    def _guess(self, leaf: Expr) -> InitialCondition:
        return InitialCondition(leaf, (None if leaf.order else self._start(leaf)) or ZERO)

    def _priority(self, leaf: Expr) -> int:
        explicit = self._explicit
        priority = explicit.scheme.state_priority(explicit.system.column[leaf.name], leaf.order)
        return priority + _HAS_START if self._has_start(leaf) else priority

    def _guesses(self, impulses: Impulses, given: Sequence[InitialCondition]) -> list[InitialCondition]:
        """The start values with which a compiler completes the conditions of the neighbours."""
        explicit = self._explicit
        priorities = {x: self._priority(x) for x in impulses.moved if explicit.is_stored(x)}
        plain = [self._solved(each, impulses) for each in given]
        if all(plain):
            taken = {each[0] for each in plain if each}
            priorities = {x: priority for x, priority in priorities.items() if x not in taken}
        held = [each[0] if each else self._residual(condition) for each, condition in zip(plain, given)]
        return [self._guess(x) for x in coordinates(impulses, held, priorities, explicit.is_stored)]

    def _solved(self, condition: InitialCondition, impulses: Impulses) -> tuple[Expr, Expr] | None:
        """The one value that jumps in the condition, and what the condition makes it."""
        residual = self._residual(condition)
        slopes = gradient(residual, set(filter(impulses.moves, variables(residual))))
        if len(slopes) != 1 or not is_constant(*slopes.values()):
            return None
        ((leaf, slope),) = slopes.items()
        if condition.left is leaf and not variables(condition.right):
            return leaf, condition.right
        rest = substitute(residual, {leaf: ZERO})
        return None if variables(rest) else (leaf, simplify(neg(div(rest, slope))))

    def _direct(
        self, group: JumpGroup, impulses: Impulses, conditions: Sequence[InitialCondition]
    ) -> list[InitialCondition] | None:
        """`z = z(x.start)` for each conserved state, if the conditions give each of its parts and nothing more."""
        solved = [self._solved(each, impulses) for each in conditions]
        values = dict(each for each in solved if each)
        if group.states is None or len(values) < len(conditions):
            return None
        if len(values) - impulses.dimension != len(group.states):
            return None
        moved = set(group.moved)
        if any(x in moved and x not in values for state in group.states for x in variables(state.meaning)):
            return None
        return [InitialCondition(variable(each.name), substitute(each.meaning, values)) for each in group.states]

    def _combined(
        self, equations: Matrix, impulses: Impulses, conditions: Sequence[InitialCondition]
    ) -> list[tuple[InitialCondition, Sequence[InitialCondition]]]:
        """The combinations of the conditions that do not jump, each with its parts."""
        responses = [impulses.jump(self._residual(each)) for each in conditions]
        weights = annihilator(equations, responses, self._samples).weights
        inside = postorder(self._explicit.of(weight) for u in weights for weight in u.values())
        if nonlinear := [node for node in inside if node.op == g.VARIABLE and impulses.moves(node)]:
            raise Refusal(Reason(Obstacle.NO_CHARGE, nonlinear))
        return [(_combination(conditions, u), [conditions[k] for k in u]) for u in weights]

    def _hold_other_states(self, impulses: Impulses) -> None:
        """Keep the start values of the states that the hidden constraints read. A compiler might move those instead."""
        explicit, moved = self._explicit, set(impulses.moved)
        for leaf in resting_on(impulses.moved, self._samples):
            if (
                leaf not in moved
                and leaf not in self._held
                and explicit.is_stored(leaf)
                and not self._by_name.get(leaf.name)
            ):
                self._held.add(leaf)
                self._soft[self._guess(leaf)] = _GIVEN_FOR_A_STATE if self._has_start(leaf) else _DEFAULT_OF_A_STATE

    def plan(self) -> StartPlan:
        """The conditions so far, with those start values for which they leave room."""
        hard = list(self._hard)
        kept = self._with_room(hard)
        given = set(self._given)
        open_groups = {id(group) for group, guess in self._unproven if guess in kept or group.is_saturated}
        unproven = [(group, guess) for group, guess in self._unproven if id(group) in open_groups]
        conditions = [*hard, *kept]
        replaced = [each for each in self._given if each not in self._hard]
        return StartPlan(conditions, replaced, [each for each in conditions if each not in given], unproven)

    def _with_room(self, hard: Sequence[InitialCondition]) -> dict[InitialCondition, None]:
        soft = list(self._soft)
        are_states = all(
            each.left.op == g.VARIABLE and each.left.name not in self._explicit.system.column for each in soft
        )
        if not soft or (are_states and not hard):
            return dict.fromkeys(soft)
        vectors = dependences_among(self._samples, [*hard, *soft])
        rows = [row for u in vectors if (row := {k - len(hard): a for k, a in u.items() if k >= len(hard)})]
        repeated = {next(iter(u)) for u in left_null_vectors(rows)}
        rows = [row for k, row in enumerate(rows) if k not in repeated]
        weights = {k: self._soft[soft[k]] for row in rows for k in row}
        surplus = set(independent_columns(rows, weights)) if rows else set()
        return {each: None for k, each in enumerate(soft) if k not in surplus}


def _combination(conditions: Sequence[InitialCondition], weights: dict[int, Expr]) -> InitialCondition:
    if len(weights) == 1:
        return conditions[next(iter(weights))]
    left = total(mul(weight, conditions[k].left) for k, weight in weights.items())
    return InitialCondition(left, total(mul(weight, conditions[k].right) for k, weight in weights.items()))
