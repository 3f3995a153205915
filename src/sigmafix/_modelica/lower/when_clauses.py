"""The branches of when clauses, as scalars. Nothing is refused here: what has no scalar form gets no value."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from sigmafix._dae.model import Assignment, WhenBranch
from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import TRUE, Expr
from sigmafix._modelica.lower.algorithms import AlgorithmExecution, assigned_leaves
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.equations import open_branches, rows_of
from sigmafix._modelica.lower.operators import previous_value
from sigmafix._modelica.lower.origin import SyntaxOrigin
from sigmafix._modelica.lower.problems import ALGORITHM_BUDGET, Invalid, Unsupported
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.structural_conditions import structural_conditions
from sigmafix._modelica.lower.values import Value, pairs, scalar, scalars, truth
from sigmafix._modelica.syntax import tree, walk
from sigmafix._modelica.syntax.cursor import room_to_nest

_NO_SCALAR_FORM = (Unsupported, Invalid, RecursionError)
# The operation of a leaf for what a variable holds midway through an algorithm. No result contains one.
_MIDWAY = "midway"


class LoweredWhens(NamedTuple):
    """The when branches in one top-level statement, and the conditions on parameters under which it has them."""

    branches: list[WhenBranch]
    structural_conditions: tuple[Expr, ...]


def has_when(statement: tree.Statement) -> bool:
    """Whether the statement is a when clause, or has one inside."""
    return any(isinstance(each, tree.When) for each in walk.statements([statement]))


def when_branches(model: LoweringContext) -> Iterator[WhenBranch]:
    """The branches of all when clauses of the model, in the order of the text."""
    for section in model.flat.sections:
        for k, statement in enumerate(section.body):
            if isinstance(statement, tree.Equality | tree.Assign) or not has_when(statement):
                continue
            if section.algorithm:
                elsewhere = _assigned_outside_when(model, section)
                for branch in _in_algorithm(model, section.body, k).branches:
                    effects = (replace(x, value=None) if x.name in elsewhere else x for x in branch.assignments)
                    yield replace(branch, assignments=tuple(effects))
            else:
                yield from in_equation(model, statement).branches


def _assigned_outside_when(model: LoweringContext, section: tree.Section) -> set[str]:
    """The variables that an algorithm assigns between events, so that they do not keep a when clause's value."""
    clauses = [each for each in walk.statements(section.body) if isinstance(each, tree.When)]
    inside = set(walk.statements(clauses))
    outside = [each for each in walk.statements(section.body) if isinstance(each, tree.Assign) and each not in inside]
    return {leaf.name for leaf in _targets(Scope(model), outside)}


def in_equation(model: LoweringContext, statement: tree.Statement) -> LoweredWhens:
    """The when branches in a top-level equation."""
    return _WhenLowering(Scope(model), is_algorithm=False).lowered(statement)


def _in_algorithm(model: LoweringContext, body: Sequence[tree.Statement], position: int) -> LoweredWhens:
    scope, statement = Scope(model), body[position]
    # In a loop or an if, the statement's other parts can run before a when clause in it.
    end = position if isinstance(statement, tree.When) else position + 1
    before = set(_targets(scope, body[:end]))
    for leaf in _targets(scope, body[position:]):
        is_held = leaf.op == g.DISCRETE and leaf not in before
        scope.locals[leaf] = previous_value(scope, leaf) if is_held else g.make(_MIDWAY, (leaf,))
    return _WhenLowering(scope, is_algorithm=True).lowered(statement)


class _WhenLowering:
    def __init__(self, scope: Scope, is_algorithm: bool) -> None:
        self._scope = scope
        self._is_algorithm = is_algorithm
        self._branches: list[WhenBranch] = []
        self._origins: dict[tree.When, SyntaxOrigin] = {}

    def lowered(self, statement: tree.Statement) -> LoweredWhens:
        model = self._scope.model
        mark = len(model.used)
        model.iterations = model.rows = 0
        with room_to_nest():
            self._find([statement], TRUE)
            conditions = structural_conditions(model, model.take_used(mark))
        for origin in self._origins.values():
            origin.structural_conditions = conditions
        return LoweredWhens(self._branches, conditions)

    def _origin(self, clause: tree.When) -> SyntaxOrigin:
        return self._origins.setdefault(
            clause, SyntaxOrigin(self._scope.model.flat.source, clause, not self._is_algorithm)
        )

    def _find(self, body: Sequence[tree.Statement], guard: Expr) -> None:
        for statement in filter(has_when, body):
            count = len(self._branches)
            try:
                if isinstance(statement, tree.When):
                    self._clause(statement, guard)
                else:
                    for inner, inner_guard in self._bodies(statement, guard):
                        self._find(inner, inner_guard)
            except _NO_SCALAR_FORM:
                self._branches[count:] = self._without_values(statement)

    def _bodies(self, statement: tree.Statement, guard: Expr) -> Iterator[tuple[Sequence[tree.Statement], Expr]]:
        """Each round of a loop or open branch of an if, with the condition under which it is reached."""
        if isinstance(statement, tree.For):
            for _ in self._scope.iterate(statement.iterators, statement.body):
                yield statement.body, guard
        elif isinstance(statement, tree.If):
            for condition, body in open_branches(self._scope, statement):
                if _is_midway(condition):
                    raise Unsupported("a condition in it reads what the algorithm assigns again")
                yield body, build.both(guard, condition)
                guard = build.both(guard, build.negation(condition))
        else:
            raise Unsupported("it has a while loop")

    def _without_values(self, statement: tree.Statement) -> Iterator[WhenBranch]:
        for clause in walk.statements([statement]):
            if isinstance(clause, tree.When):
                for _, body in clause.branches:
                    assignments, restarts = _unknown_effects(self._scope, body)
                    yield WhenBranch((), (), tuple(assignments), tuple(restarts), self._origin(clause))

    def _clause(self, clause: tree.When, guard: Expr) -> None:
        earlier: tuple[Expr, ...] = ()
        are_known = True
        for test, body in clause.branches:
            conditions = self._conditions(test) if are_known else None
            are_known = conditions is not None
            effects = self._run(body, guard) if self._is_algorithm else self._effects(body, guard)
            assignments, restarts = map(tuple, effects)
            if conditions != ():  # an empty vector never becomes true
                self._branches.append(
                    WhenBranch(conditions or (), earlier, assignments, restarts, self._origin(clause))
                )
            earlier += conditions or ()

    def _conditions(self, test: tree.Expression) -> tuple[Expr, ...] | None:
        try:
            conditions = tuple(map(truth, scalars(self._scope.value(test))))
        except _NO_SCALAR_FORM:
            return None
        return None if any(map(_is_midway, conditions)) else conditions

    def _effects(self, body: Sequence[tree.Statement], guard: Expr) -> tuple[list[Assignment], list[Assignment]]:
        """The assignments and the restarts of equations."""
        assignments: list[Assignment] = []
        restarts: list[Assignment] = []
        for statement in body:
            try:
                assigned, restarted = self._effects_of(statement, guard)
            except _NO_SCALAR_FORM:
                assigned, restarted = _unknown_effects(self._scope, [statement])
            assignments += assigned
            restarts += restarted
        return assignments, restarts

    def _effects_of(self, statement: tree.Statement, guard: Expr) -> tuple[list[Assignment], list[Assignment]]:
        scope = self._scope
        if isinstance(statement, tree.Equality):
            return [_assignment(scope, row.left, row.right, guard) for row in rows_of(scope, [statement])], []
        if call := walk.reinit_call(statement):
            target, value = map(scope.value, call.args)
            return [], [_assignment(scope, leaf, node, guard) for leaf, node in pairs(target, value)]
        if isinstance(statement, tree.CallStatement):
            return [], []
        parts = [self._effects(body, inner_guard) for body, inner_guard in self._bodies(statement, guard)]
        assignments = [each for assigned, _ in parts for each in assigned]
        return assignments, [each for _, restarted in parts for each in restarted]

    def _run(self, body: Sequence[tree.Statement], guard: Expr) -> tuple[list[Assignment], list[Assignment]]:
        """The assignments and the restarts of an algorithm's statements."""
        at_entry: dict[str | Expr, Value] = self._scope.locals
        scope = Scope(self._scope.model)
        scope.locals = dict(at_entry)
        unknown, restarts = _unknown_effects(self._scope, body)
        try:
            AlgorithmExecution(scope, ALGORITHM_BUDGET).finish(body)
        except _NO_SCALAR_FORM:
            return unknown, restarts
        values = {leaf: scalar(scope.locals[leaf]) for leaf in _targets(scope, body) if leaf in at_entry}
        changed = {leaf.name: value for leaf, value in values.items() if value is not at_entry[leaf]}
        return [Assignment(name, None if _is_midway(x) else x, guard) for name, x in changed.items()], restarts


def _is_midway(root: Expr) -> bool:
    return g.contains(root, lambda node: node.op == _MIDWAY)


def _assignment(scope: Scope, leaf: Expr, value: Expr, guard: Expr) -> Assignment:
    if scope.model.declared(leaf) is None:
        raise Unsupported("its target is not one variable")
    return Assignment(leaf.name, value, guard)


def _targets(scope: Scope, body: Sequence[tree.Statement]) -> list[Expr]:
    """All that these statements may assign or equate. A subscript that is not constant stands for its dimension."""
    leaves: list[Expr] = []
    for statement in walk.statements(body):
        if isinstance(statement, tree.Equality | tree.Assign):
            leaves += _leaves(scope, statement.left)
    return list(dict.fromkeys(leaves))


def _leaves(scope: Scope, target: tree.Expression) -> Iterator[Expr]:
    if not walk.is_variable(target):
        for child in walk.children(target):
            yield from _leaves(scope, child)
        return
    whole = target.value if isinstance(target, tree.Index) else target
    if isinstance(whole, tree.Ref):
        whole = replace(whole, key=None, parts=tuple(tree.NamePart(part.name) for part in whole.parts))
    for ref in (target, whole):
        with suppress(*_NO_SCALAR_FORM):
            yield from filter(scope.model.declared, assigned_leaves(scope, [tree.Assign(ref, ref)]))
            return


def _unknown_effects(scope: Scope, body: Sequence[tree.Statement]) -> tuple[list[Assignment], list[Assignment]]:
    """All that these statements may assign and restart, without values."""
    calls = filter(None, map(walk.reinit_call, walk.statements(body)))
    restarted = dict.fromkeys(leaf for call in calls for leaf in _leaves(scope, call.args[0]))
    assignments = [Assignment(leaf.name, None, TRUE) for leaf in _targets(scope, body)]
    return assignments, [Assignment(leaf.name, None, TRUE) for leaf in restarted]
