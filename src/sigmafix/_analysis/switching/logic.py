"""Which modes the Boolean equations exclude, by satisfiability."""

from collections.abc import Sequence
from itertools import combinations

from sigmafix._analysis.consistent.modes import switches_of
from sigmafix._analysis.switching.result import Setting
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import rebuild
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, is_constant, postorder
from sigmafix._math.expr.substitute import substitute

# Beyond these sizes conditions are left free, and stages untried. A mode then counts as possible.
_MAX_CONDITIONS, _MAX_FOLLOWED = 150, 24
_MAX_STAGES = 40


def is_possible(mode: Setting, timeline: Timeline) -> bool:
    """Whether the mode can hold between events: not if the Boolean equations and the time exclude it together."""
    formula = _Formula(timeline)
    for condition, value in mode.items():
        formula.demand(condition, value)
    formula.complete()
    followed = list(formula.followed)[:_MAX_FOLLOWED]
    stages = {tuple(timeline.value(each, time) for each in followed): None for _, time in timeline.stages(followed)}
    if len(stages) > _MAX_STAGES:
        stages = {(None,) * len(followed): None}
    for values in stages:
        facts = [formula.fact(each, value) for each, value in zip(followed, values) if value is not None]
        if _is_satisfiable([*formula.clauses, *(clause for fact in facts for clause in fact)]):
            return True
    return False


def _is_satisfiable(clauses: Sequence[Sequence[int]]) -> bool:
    if (outcome := _first_try(clauses)) is not None:
        return outcome
    from sympy.assumptions.cnf import EncodedCNF
    from sympy.logic.inference import satisfiable

    count = max(abs(literal) for clause in clauses for literal in clause)
    encoded = EncodedCNF([set(clause) for clause in clauses], {k: k for k in range(1, count + 1)})
    return satisfiable(encoded, algorithm="dpll2") is not False


def _first_try(clauses: Sequence[Sequence[int]]) -> bool | None:
    """The answer, if it takes no backtracking. Importing the solver takes longer than checking a small model."""
    has_guessed = False
    while clauses:
        shortest = min(clauses, key=len)
        if not shortest:
            return None if has_guessed else False
        has_guessed |= len(shortest) > 1
        chosen = shortest[0]
        clauses = [[each for each in clause if each != -chosen] for clause in clauses if chosen not in clause]
    return True


class _Formula:
    """Clauses in Tseitin's form. A proposition is a condition, or that a discrete variable has a certain value."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._events = timeline, timeline.events
        self._count = 0
        self._conditions: dict[Expr, int] = {}
        self._values: dict[Expr, dict[float, int]] = {}
        self._pending: list[Expr] = []
        self._relations: dict[Expr, int] = {}
        self.clauses: list[list[int]] = []
        self.followed: dict[Expr, None] = {}  # whose courses are facts

    def demand(self, condition: Expr, value: Expr) -> None:
        """Add the clause that the condition has this value."""
        self.clauses.append([self._equals(condition, value)])

    def fact(self, node: Expr, value: float) -> list[list[int]]:
        """The clauses which say that a followed node has this value."""
        if node in self._conditions:
            return [[self._conditions[node] * (1 if value else -1)]]
        has_it = self._timeline.has_value
        return [[k if has_it(value, g.number(each)) else -k] for each, k in self._values[node].items()]

    def complete(self) -> None:
        """Add what is known of all the propositions."""
        while self._pending and len(self._conditions) < _MAX_CONDITIONS:
            self._define(self._pending.pop(0))
        self._order_relations()
        self._join_assignments()
        for leaf, values in self._values.items():
            constants, are_all = self._events.literals(leaf) if leaf.op == g.DISCRETE else ([], False)
            if are_all:
                self.clauses.append([self._equals(leaf, each) for each in constants])
            self.clauses += [[-a, -b] for a, b in combinations(values.values(), 2)]

    def _new(self) -> int:
        self._count += 1
        return self._count

    def _proposition(self, condition: Expr) -> int:
        if condition not in self._conditions:
            self._conditions[condition] = self._new()
            self._pending.append(condition)
        return self._conditions[condition]

    def _equals(self, node: Expr, value: Expr) -> int:
        if value is TRUE or value is FALSE:
            return self._proposition(node) * (1 if value is TRUE else -1)
        self.followed[node] = None
        values, number = self._values.setdefault(node, {}), self._timeline.number(value)
        if number not in values:
            values[number] = self._new()
        return values[number]

    def _define(self, node: Expr) -> None:
        own = self._conditions[node]
        if is_constant(node):
            self.followed[node] = None
        elif node.op in (g.AND, g.OR):
            sign = 1 if node.op == g.AND else -1
            a, b = (sign * self._proposition(each) for each in node.args)
            self.clauses += [[-sign * own, a], [-sign * own, b], [sign * own, -a, -b]]
        elif node.op == g.NOT:
            self._equate(own, -self._proposition(node.args[0]))
        elif node.op == g.IF:
            condition, then, otherwise = map(self._proposition, node.args)
            self._equate(own, then, unless=-condition)
            self._equate(own, otherwise, unless=condition)
        elif node.op == g.RELATION:
            self._define_relation(node, own)
        elif node.op == g.DISCRETE:
            self._define_boolean(node, own)

    def _equate(self, a: int, b: int, unless: int = 0) -> None:
        self.clauses += [[each for each in clause if each] for clause in ([-a, b, unless], [a, -b, unless])]

    def _define_boolean(self, leaf: Expr, own: int) -> None:
        operator = self._events.operator(leaf)
        if operator == "pre":
            self._equate(own, self._proposition(self._events.dae.knowns[leaf.name].arguments[0]))
        elif definition := self._events.explicit.definition(leaf):
            self._equate(own, self._proposition(definition))
        if operator in ("edge", "change"):
            self.clauses.append([-own])
        elif operator != "pre":
            self.followed[leaf] = None

    def _define_relation(self, relation: Expr, own: int) -> None:
        self.followed[relation] = None
        explicit = self._events.explicit
        plain = rebuild(relation, tuple(explicit.written_out(explicit.switched(each)) for each in relation.args))
        nodes = postorder((plain,), g.PIECEWISE_CONSTANT - {g.RELATION})
        varying = [node for node in nodes if node.op in g.VARYING]
        choice = next((node for each in plain.args for node in postorder((each,)) if node.op == g.IF), None)
        if choice and (is_constant(choice.args[1]) or is_constant(choice.args[2])):
            branches = (substitute(plain, {choice: each}) for each in choice.args[1:])
            self._equate(own, self._proposition(g.make(g.IF, (choice.args[0], *branches))))
        elif len(varying) == 1 and varying[0].op == g.DISCRETE and (constants := self._events.literals(varying[0])[0]):
            for each in constants:
                outcome = self._proposition(substitute(plain, {varying[0]: each}))
                self._equate(own, outcome, unless=-self._equals(varying[0], each))
        elif plain.op == g.RELATION:
            self._equate(own, self._relations.setdefault(plain, own))

    def _order_relations(self) -> None:
        """Relations that compare one subject with thresholds hold together only as one of its intervals has it."""
        samples = self._events.explicit.samples
        relations = [each for each in self._relations if g.NOW not in each.args]  # their courses say more
        for switch in switches_of(relations, samples.scheme, samples.start.value):
            intervals = [self._new() for _ in switch]
            self.clauses.append(intervals)
            for interval, mode in zip(intervals, switch):
                self.clauses += [[-interval, self._relations[r] * (1 if truth else -1)] for r, truth in mode.items()]

    def _join_assignments(self) -> None:
        """The variables that one when clause alone assigns have their start values, or those of one of its branches."""
        by_clause: dict[tuple[int, ...], list[Expr]] = {}
        for leaf in (*self._conditions, *self._values):
            assigned = self._events.assignments.get(leaf, ()) if leaf.op == g.DISCRETE else ()
            branches = [branch for branch, each in assigned if each.guard is TRUE]
            if assigned and len(branches) == len(assigned) and len({id(each.origin) for each in branches}) == 1:
                by_clause.setdefault(tuple(map(id, branches)), []).append(leaf)
        for leaves in by_clause.values():
            columns = [
                [self._events.first_value(leaf), *(each.value for _, each in self._events.assignments[leaf])]
                for leaf in leaves
            ]
            outcomes = []
            for values in zip(*columns):
                outcomes.append(outcome := self._new())
                for leaf, value in zip(leaves, values):
                    if value is not None and value.op in (g.NUMBER, g.LITERAL):
                        self.clauses.append([-outcome, self._equals(leaf, value)])
            self.clauses.append(outcomes)
