"""The conditions in expressions, the modes that they form, and a mode as a condition."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from sigmafix._analysis.consistent.modes import switches_of
from sigmafix._analysis.switching.result import Setting
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, both, compare, either, mul, negation, select, sub, sugar
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, decimal, make, postorder
from sigmafix._math.expr.substitute import substitute, substitute_all

Switch = Sequence[Setting]

# Relations on one subject have a mode for each interval, which takes quadratic work. More are taken one by one.
_MAX_ORDERED = 40
_LOGICAL = (g.AND, g.OR, g.NOT)
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "<>", "<>": "=="}
# A discrete variable has the value of an expression up to the rounding of another way to compute it.
_ROUNDING = decimal("1e-12")


class Conditions:
    """What can switch in some expressions: relations and Booleans, discrete numbers, and states that may rest."""

    def __init__(self, roots: Sequence[Expr], timeline: Timeline) -> None:
        self._timeline, self._explicit = timeline, timeline.events.explicit
        nodes = postorder(roots, g.PIECEWISE_CONSTANT)
        choices = [node for node in nodes if node.op == g.IF]
        found = dict.fromkeys(each for node in choices for each in _operands(node.args[0]))
        self.truths = [each for each in found if not self._explicit.scheme.is_time_invariant(each)]
        self.numbers = [node for node in nodes if node.op == g.DISCRETE and node not in found]
        self.numbers += [node for node in nodes if node.op == g.VARIABLE and self._explicit.may_rest(node)]
        # At their threshold both branches of min, max and abs agree.
        self._continuous = {node.args[0] for node in choices if sugar(node)}

    def __iter__(self) -> Iterator[Expr]:
        return iter((*self.truths, *self.numbers))

    def switches(self) -> list[Switch]:
        """Lists of modes, of which exactly one holds. The first mode of a number leaves it at a generic value."""
        samples = self._explicit.samples
        relations = [each for each in self.truths if each.op == g.RELATION]
        relations = relations if len(relations) <= _MAX_ORDERED else []
        grouped = switches_of(relations, samples.scheme, samples.start.value, with_ends=True)
        found: list[Switch] = [[{r: TRUE if v else FALSE for r, v in mode.items()} for mode in s] for s in grouped]
        taken = {relation for switch in grouped for relation in switch[0]}
        found += [[{each: FALSE}, {each: TRUE}] for each in self.truths if each not in taken]
        for leaf in self.numbers:
            if values := self.values(leaf):
                found.append([{}, *({leaf: each} for each in values)])
        return found

    def values(self, leaf: Expr) -> list[Expr]:
        """The particular values that a discrete number or a state can have."""
        timeline = self._timeline
        if leaf.op == g.VARIABLE:
            start = timeline.events.first_value(leaf)
            return [start] if timeline.has_value(timeline.value(leaf, self._explicit.dae.start_time), start) else []
        found = {timeline.number(each): each for each in timeline.events.literals(leaf)[0]}
        for value in timeline.course(leaf).values:
            if value is not None and value in (-1, 0, 1):
                found.setdefault(value, g.number(int(value)))
        return list(found.values())

    def every_mode(self, switches: Sequence[Switch], most: int) -> list[Setting]:
        """All combinations of the switches, or none if there are more than `most`."""
        if math.prod(map(len, switches)) > most:
            return []
        modes = [joined(each) for each in product(*switches)]
        own = set(self)
        nested = [each for each in self.truths if not own.isdisjoint(postorder(each.args))]
        return [mode for mode in modes if _agrees(nested, mode)] if nested else modes

    def as_condition(self, mode: Setting) -> Expr:
        """The condition under which the mode holds, made of the model's own relations."""
        return all_of([self._literal(condition, value) for condition, value in mode.items()])

    def _literal(self, condition: Expr, value: Expr) -> Expr:
        if value is not TRUE and value is not FALSE:
            return compare("<=", absolute(sub(condition, value)), mul(_ROUNDING, _size(value)))
        if condition not in self._continuous:
            return condition if value is TRUE else negation(condition)
        sign = condition.operator if value is TRUE else _OPPOSITE[condition.operator]
        return compare(sign[0] + "=", condition.args[0], condition.args[1])


def joined(modes: Iterable[Setting]) -> Setting:
    """The mode in which all of these hold."""
    return {condition: value for mode in modes for condition, value in mode.items()}


def merged(chosen: Sequence[Setting], tried: Sequence[Setting]) -> list[Setting]:
    """Few and short modes that cover the chosen ones, and no other of all those that were tried."""
    others = [mode.items() for mode in tried if not any(each.items() <= mode.items() for each in chosen)]
    short: list[Setting] = []
    for mode in sorted(chosen, key=len):
        if any(each.items() <= mode.items() for each in short):
            continue
        for condition in reversed(list(mode)):
            fewer = {each: value for each, value in mode.items() if each is not condition}
            if not any(fewer.items() <= other for other in others):
                mode = fewer
        short.append(mode)
    return short


def all_of(conditions: Sequence[Expr]) -> Expr:
    """The conjunction of the conditions, as a balanced tree."""
    half = len(conditions) // 2
    return both(all_of(conditions[:half]), all_of(conditions[half:])) if half else next(iter(conditions), TRUE)


def any_of(conditions: Sequence[Expr]) -> Expr:
    """The disjunction of the conditions, as a balanced tree."""
    half = len(conditions) // 2
    return either(any_of(conditions[:half]), any_of(conditions[half:])) if half else next(iter(conditions), FALSE)


def branched(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    """An if-expression, whose branches do not ask for the same condition again."""
    then, otherwise = substitute(then, assuming(condition, TRUE)), substitute(otherwise, assuming(condition, FALSE))
    return select(condition, then, otherwise)


def assuming(condition: Expr, truth: Expr) -> Setting:
    """The substitution that gives a condition this value."""
    return {condition.args[0]: negation(truth)} if condition.op == g.NOT else {condition: truth}


def rows_with(conditions: Sequence[Expr], system: System) -> list[int]:
    """The rows that have one of these Booleans, or a relation between the same two sides as one of these relations."""
    wanted = {each.args or each for each in conditions}

    def has_one(row: Row) -> bool:
        nodes = postorder((row.left, row.right))
        return any((node.args or node) in wanted for node in nodes if node.op in (g.RELATION, g.DISCRETE))

    return [i for i, row in enumerate(system.rows) if has_one(row)] if wanted else []


def opposite(relation: Expr) -> Expr:
    """The relation that holds where this one does not."""
    return make(g.RELATION, relation.args, (_OPPOSITE[relation.operator], relation.triggers_events))


def _size(value: Expr) -> Expr:
    return g.number(abs(value.value)) if value.op == g.NUMBER else absolute(value)


def _operands(condition: Expr) -> list[Expr]:
    found = [condition]
    for node in found:
        if node.op in _LOGICAL or node.op == g.IF:
            found += node.args
    return [node for node in found if node.op in (g.RELATION, g.DISCRETE)]


def _agrees(nested: Sequence[Expr], mode: Setting) -> bool:
    """Whether the relations that contain other conditions are not decided otherwise by those."""
    for relation in nested:
        left, right = substitute_all(relation.args, mode)
        outcome = compare(relation.operator, left, right)
        if outcome.op == g.LITERAL and outcome is not mode[relation]:
            return False
    return True
