"""Run statements on symbols. Loops are unrolled, and the branches of an undecided `if` are both run and merged."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from functools import reduce
from typing import TYPE_CHECKING, TypeAlias

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr
from sigmafix._modelica.lower import arrays, calls, references
from sigmafix._modelica.lower.problems import Invalid, Unsupported, mismatch
from sigmafix._modelica.lower.references import Step
from sigmafix._modelica.lower.values import (
    ArrayValue,
    Record,
    Value,
    differing,
    mapped,
    merged,
    pairs,
    scalars,
    shape_of,
)
from sigmafix._modelica.syntax import tree, walk
from sigmafix._util.deadline import checkpoint

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

_State: TypeAlias = dict[str | Expr, Value]
# The states in which a `break` or `return` left, each with its condition. An earlier one takes precedence.
_Exits: TypeAlias = list[tuple[Expr, _State]]


def as_number(scope: Scope, node: Expr) -> Expr:
    """The node's value as a number or a literal. Raises `Unsupported` if it has none."""
    if node.op == g.NUMBER or node.op == g.LITERAL:
        return node
    found = scope.model.use(node)
    if found is None:
        raise Unsupported("a value in it is not defined")
    if isinstance(found, bool):
        return TRUE if found else FALSE
    return g.number(found)


def _merge(condition: Expr, then: _State | None, otherwise: _State | None) -> _State | None:
    """The state after an if. None is a path that does not get here."""
    if then is None or otherwise is None:
        return otherwise if then is None else then
    return {key: merged(condition, value, otherwise[key]) for key, value in then.items() if key in otherwise}


def _stops(call: tree.Call) -> bool:
    """Whether the call always ends the run with an error."""
    if call.name == "assert" and call.args and isinstance(call.args[0], tree.Boolean):
        levels = [*call.args[2:], *(value for name, value in call.named if name == "level")]
        return not call.args[0].value and all(getattr(level, "key", "") == "AssertionLevel.error" for level in levels)
    return call.name == "Modelica.Utilities.Streams.error"


class AlgorithmExecution:
    """One run of statements on `scope.locals`. Each step returns whether any path gets past it."""

    def __init__(self, scope: Scope, budget: int, resizable: frozenset[str] = frozenset()) -> None:
        self._scope = scope
        self._budget = budget
        self._deadline = scope.model.work + budget
        self._resizable = resizable
        self._conditions: list[Expr] = []
        self._returns: _Exits = []
        self._loops: list[_Exits] = []

    def finish(self, body: Sequence[tree.Statement]) -> None:
        """Run the statements to their end, and merge all paths that get there or return."""
        if not self._rejoin(self._block(body), self._returns):
            raise Unsupported("it always stops with an error")

    def _rejoin(self, alive: bool, exits: _Exits) -> bool:
        state = self._scope.locals if alive else None
        for condition, left in reversed(exits):
            state = _merge(condition, left, state)
        if state is not None:
            self._scope.locals = state
        return state is not None

    def _block(self, body: Sequence[tree.Statement]) -> bool:
        checkpoint()
        self._spend()
        for statement in body:
            try:
                if not self._statement(statement):
                    return False
            except Invalid as error:
                error.place(statement.at)
                raise
            self._spend()
        return True

    def _spend(self) -> None:
        self._scope.model.work += 1
        if self._scope.model.work > self._deadline:
            raise Unsupported(f"it takes more than {self._budget:,} operations")

    def _statement(self, statement: tree.Statement) -> bool:
        scope = self._scope
        if isinstance(statement, tree.Assign):
            self._assignment(statement)
        elif isinstance(statement, tree.If):
            return self._if(statement)
        elif isinstance(statement, tree.For):
            return self._loop(scope.iterate(statement.iterators, statement.body), statement.body)
        elif isinstance(statement, tree.While):
            return self._loop(self._while(statement.condition), statement.body)
        elif isinstance(statement, tree.CallStatement):
            return not (scope.function and _stops(statement.call))
        elif isinstance(statement, tree.When):
            self._when(statement)
        else:
            self._leave(statement)
            return False
        return True

    def _leave(self, statement: tree.Statement) -> None:
        is_break = isinstance(statement, tree.Break)
        if not (isinstance(statement, tree.Return) or (is_break and self._loops)):
            raise Invalid("misplaced", "this statement is not allowed here")
        still_looping = [] if is_break else [build.negation(each) for loop in self._loops for each, _ in loop]
        condition = reduce(build.both, self._conditions + still_looping, TRUE)
        exits = self._loops[-1] if is_break else self._returns
        exits.append((condition, dict(self._scope.locals)))

    def _if(self, statement: tree.If) -> bool:
        scope, depth = self._scope, len(self._conditions)
        taken: _Exits = []
        last = statement.otherwise
        for test, body in statement.branches:
            condition = scope.condition(test)
            if condition is TRUE:
                last = body
                break
            if condition is not FALSE:
                before, scope.locals = scope.locals, dict(scope.locals)
                self._conditions.append(condition)
                if self._block(body):
                    taken.append((condition, scope.locals))
                self._conditions[-1] = build.negation(condition)
                scope.locals = before
        alive = self._block(last)
        del self._conditions[depth:]
        return self._rejoin(alive, taken)

    def _while(self, test: tree.Expression) -> Iterator[None]:
        while (condition := self._scope.condition(test, by_any_parameter=True)) is not FALSE:
            if condition is not TRUE:
                raise Unsupported("it has a while loop on values that vary")
            yield

    def _loop(self, rounds: Iterator[None], body: Sequence[tree.Statement]) -> bool:
        self._loops.append([])
        alive = all(self._block(body) for _ in rounds)
        rounds.close()  # type: ignore[attr-defined]
        return self._rejoin(alive, self._loops.pop())

    def _when(self, statement: tree.When) -> None:
        """Pass a when clause. Between events its targets keep the values that they have."""
        for leaf in assigned_leaves(self._scope, [statement]):
            self._scope.locals[leaf] = leaf

    def _assignment(self, statement: tree.Assign) -> None:
        scope, left = self._scope, statement.left
        refs = left.elements if isinstance(left, tree.Tuple) else (left,)
        if not all(ref is None or walk.is_variable(ref) for ref in refs):
            raise Invalid("misplaced", "only a variable can be assigned")
        wanted = [] if scope.function else [scope.value(ref) if ref else None for ref in refs]
        results = calls.shaped_like(scope, statement.right, wanted)
        if len(results) < len(refs):
            raise mismatch(f"{len(refs)} results are assigned, but there are {len(results)}")
        for ref, value in zip(refs, results):
            if ref:
                self._assign(ref, mapped(lambda node: as_number(scope, node), value) if scope.numeric else value)

    def _assign(self, ref: tree.Expression, value: Value) -> None:
        scope = self._scope
        if not scope.function:
            for leaf, node in pairs(references.target_value(scope, ref), value):
                if leaf not in scope.locals:
                    raise Unsupported("it assigns to an element whose subscript varies")
                scope.locals[leaf] = node
        elif not isinstance(ref, tree.Ref):
            raise Invalid("misplaced", "a function can assign only its own variables")
        elif (name := ref.parts[0].name) not in scope.locals:
            raise references.undeclared(scope, ref)
        elif (steps := references.local_steps(ref)) or name not in self._resizable:
            scope.locals[name] = self._replaced(scope.locals[name], steps, value)
        else:
            scope.locals[name] = value

    def _replaced(self, whole: Value, steps: Sequence[Step], value: Value) -> Value:
        if not steps:
            if shape_of(whole) != shape_of(value) and 0 not in shape_of(whole):
                raise differing(whole, value)
            return value
        step, rest = steps[0], steps[1:]
        if not isinstance(step, str):
            subscripts = references.subscripts_of(self._scope, whole, step)
            part = self._replaced(arrays.indexed(whole, subscripts), rest, value) if rest else value
            return arrays.with_part(whole, subscripts, part)
        if isinstance(whole, ArrayValue):
            places = arrays.positions(whole.shape)
            parts = [self._replaced(old, steps, arrays.indexed(value, at)) for old, at in zip(whole.items, places)]
            return ArrayValue(whole.shape, tuple(parts))
        part = self._replaced(arrays.member(whole, step), rest, value)
        assert isinstance(whole, Record)
        return Record(whole.type, whole.fields | {step: part})


def assigned_leaves(scope: Scope, body: Sequence[tree.Statement]) -> list[Expr]:
    """What an algorithm of the model assigns. A subscript that is not constant stands for the whole dimension."""
    leaves: dict[Expr, None] = {}
    indices = {name for each in walk.statements(body) if isinstance(each, tree.For) for name, _ in each.iterators}
    for statement in walk.statements(body):
        if not isinstance(statement, tree.Assign):
            continue
        for ref in walk.targets(statement.left):
            if not walk.is_variable(ref):
                raise Invalid("misplaced", "only a variable can be assigned", statement.at)
            leaves.update(dict.fromkeys(scalars(references.target_value(scope, _widened_target(scope, ref, indices)))))
    return list(leaves)


def _widened_target(scope: Scope, target: tree.Expression, indices: Set[str]) -> tree.Expression:
    if isinstance(target, tree.Index):
        subscripts = tuple(_widened(scope, each, indices) for each in target.subscripts)
        return tree.Index(_widened_target(scope, target.value, indices), subscripts)
    if isinstance(target, tree.Ref):
        return target if target.key else walk.rewrite(target, lambda each: _widened(scope, each, indices))
    return walk.rewrite(target, lambda each: _widened_target(scope, each, indices))


def _widened(scope: Scope, subscript: tree.Expression, indices: Set[str]) -> tree.Expression:
    """A colon unless the subscript is constant. The index of a loop can hide a constant."""
    components = scope.model.declarations.components
    for ref in walk.free_names(subscript):
        if isinstance(ref, tree.Ref):
            component = components.get(ref.key or "")
            if ref.key in indices or component is None or component.variability not in ("parameter", "constant"):
                return tree.Colon()
    return subscript
