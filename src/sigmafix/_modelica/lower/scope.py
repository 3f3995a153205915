"""Lower an expression where it stands: in the model, in a loop, or in a function."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, make
from sigmafix._modelica.lower import arithmetic, arrays, calls, references
from sigmafix._modelica.lower.problems import MAX_ITERATIONS, Invalid, Unsupported, mismatch, past_limit
from sigmafix._modelica.lower.values import (
    ArrayValue,
    Closure,
    Record,
    Text,
    Value,
    array,
    items_of,
    mapped,
    merged,
    scalar,
    truth,
)
from sigmafix._modelica.syntax import tree
from sigmafix._util.deadline import checkpoint

if TYPE_CHECKING:
    from sigmafix._modelica.lower.context import LoweringContext

# Python refuses to read an integer of some thousand digits, and a double has only 17.
_LONGEST_NUMBER = 400
_RANGE_MARGIN = 1e-10  # keeps the last element of 0:0.1:0.3
_ONLY_SCALARS = {Expr}


class Scope:
    """The place where an expression stands, with the local names there.

    In the model a scalar operator is kept as written; in a function it is folded.
    `locals` has loop indices and a function's variables by name, and what an algorithm has assigned by leaf.
    """

    def __init__(self, model: LoweringContext, prefix: str = "", function: str = "", numeric: bool = False) -> None:
        self.model = model
        self.prefix = prefix
        self.function = function
        self.numeric = numeric  # each assigned value is reduced to a number
        self.by_any_parameter = numeric  # conditions are decided also by parameters that could be changed
        self.events = not function
        self.locals: dict[str | Expr, Value] = {}
        self.waiting: dict[str, Callable[[], Value]] = {}  # locals that get their first value on demand
        self.ends: list[int] = []
        self.order = 0  # of the der() calls around the expression
        self._rounds = 1  # of the open loops together, to refuse a nest of them before it is run

    def value(self, expression: tree.Expression) -> Value:
        """The expression's value."""
        return _RULES[type(expression)](self, expression)

    def scalar(self, expression: tree.Expression) -> Expr:
        """The expression's node. Raises unless it is a scalar."""
        return scalar(self.value(expression))

    def integer(self, value: Value) -> int:
        """The value as an integer, for a size or a bound. The parameters in it are noted as used."""
        found = self.model.use(scalar(value))
        if found is None:
            raise Unsupported("a size or a bound in it has no constant value")
        if found != int(found):
            raise mismatch(f"a whole number is needed here, not {found}")
        return int(found)

    def condition(self, expression: tree.Expression, by_any_parameter: bool = False) -> Expr:
        """The condition's node, which is TRUE or FALSE where it is decided."""
        node = truth(self.scalar(expression))
        found = self.model.use(node) if by_any_parameter or self.by_any_parameter else self.model.evaluate_fixed(node)
        if found is None:
            self.model.open_conditions += 1
            return node
        return TRUE if found else FALSE

    def shape(self, dimensions: Sequence[tree.Expression], given: tuple[int, ...] = ()) -> tuple[int, ...]:
        """The sizes of the dimensions. `given` is the shape of the binding, which sizes each `:`."""
        shape = []
        for axis, dimension in enumerate(dimensions):
            if not isinstance(dimension, tree.Colon):
                extent = self.value(dimension)  # an enumeration or Boolean gives the array of its values
                shape.append(len(extent.items) if isinstance(extent, ArrayValue) else self.integer(extent))
            elif axis < len(given):
                shape.append(given[axis])
            else:
                raise Unsupported("nothing gives a size to its dimension `:`")
        arrays.element_count(shape)
        return tuple(shape)

    def iterate(self, iterators: Sequence[tree.Iterator], body: object) -> Iterator[None]:
        """Bind the indices to each combination in turn; the first varies slowest."""
        if not iterators:
            yield
            return
        name, bounds = iterators[0]
        values = arrays.rows(array(self.value(bounds) if bounds else references.implicit_range(self, name, body)))
        outer = self._rounds
        self.model.work += len(values)
        if not self.function:
            self.model.iterations += len(values)
            if max(self.model.iterations, outer * len(values)) > MAX_ITERATIONS:
                raise past_limit("the number of loop iterations exceeds", MAX_ITERATIONS)
        shadowed = self.locals.get(name)
        self._rounds = outer * len(values)
        try:
            for value in values:
                checkpoint()
                self.locals[name] = value
                yield from self.iterate(iterators[1:], body)
        finally:
            self._rounds = outer
            self.locals.pop(name, None)
            if shadowed is not None:
                self.locals[name] = shadowed

    def comprehension(self, element: tree.Expression, iterators: Sequence[tree.Iterator]) -> ArrayValue:
        """The array of the element's values. The last iterator gives the first dimension."""
        if len(iterators) == 1:
            return arrays.stacked([self.value(element) for _ in self.iterate(iterators, element)])
        inner = iterators[:-1]
        return arrays.stacked([self.comprehension(element, inner) for _ in self.iterate(iterators[-1:], element)])


def _closure(scope: Scope, node: tree.PartialCall) -> Value:
    return Closure(node.name, tuple((name, scope.value(value)) for name, value in node.named))


def _fields(scope: Scope, node: tree.Fields) -> Value:
    return Record("", {name: scope.value(value) for name, value in node.named})


def _number(scope: Scope, node: tree.Number) -> Value:
    value = scope.model.numbers.get(node.text)
    if value is None:
        text, nearest = node.text, float(node.text)
        if not math.isfinite(nearest):
            shown = text if len(text) <= 30 else f"{text[:27]}..."
            raise Invalid("limit", f"the number {shown} is too large", node.at, "The largest Real is about 1.8e308.")
        if text.isdigit() and len(text) < 20:
            value = g.number(int(text))
        else:
            value = g.decimal(text if len(text) <= _LONGEST_NUMBER else repr(nearest))
        scope.model.numbers[text] = value
    return value


def _negated(node: Expr) -> Expr:
    return build.neg(node) if node.op == g.NUMBER else make(g.NEG, (node,))


def _unary(scope: Scope, node: tree.Unary) -> Value:
    operand = scope.value(node.operand)
    if node.op == "not":
        return arithmetic.elementwise(build.negation, mapped(truth, operand))
    if node.op[-1] == "+":
        return operand
    return _negated(operand) if type(operand) is Expr and not scope.function else mapped(build.neg, operand)


def _sum(scope: Scope, node: tree.Sum) -> Value:
    operands: list[Any] = [_RULES[type(each)](scope, each) for each in node.operands]
    if scope.function or set(map(type, operands)) != _ONLY_SCALARS:
        scope.model.work += len(node.ops) * len(items_of(operands[0]))
        return arithmetic.added(operands, node.ops)
    for k, op in enumerate(node.ops, 1):
        if op[-1] == "-":
            operands[k] = _negated(operands[k])
    return make(g.ADD, tuple(operands))


def _product(scope: Scope, node: tree.Product) -> Value:
    result = scope.value(node.operands[0])
    for op, each in zip(node.ops, node.operands[1:]):
        factor = _RULES[type(each)](scope, each)
        if not scope.function and type(result) is Expr and type(factor) is Expr:
            result = make(g.MUL if op[-1] == "*" else g.DIV, (result, factor))
        else:
            result = arithmetic.multiplied(op, result, factor)
            scope.model.work += len(items_of(result))
    return result


def _binary(scope: Scope, node: tree.Binary) -> Value:
    left, right = scope.value(node.left), scope.value(node.right)
    scope.model.work += 1
    if node.op[-1] == "^":
        if node.op == "^" and isinstance(left, ArrayValue):
            return arithmetic.matrix_power(left, scope.integer(right))
        if not scope.function and type(left) is Expr and type(right) is Expr:
            return make(g.POW, (left, right))
        return arithmetic.elementwise(build.power, left, right)
    if isinstance(left, Text) and isinstance(right, Text):
        if not (left.known and right.known):
            raise Unsupported("it compares strings that are not literals")
        return TRUE if build.COMPARISONS[node.op](left.label, right.label) else FALSE
    return build.compare(node.op, scalar(left), scalar(right), scope.events)


def _logical(scope: Scope, node: tree.Logical) -> Value:
    join, decisive = (build.both, FALSE) if node.op == "and" else (build.either, TRUE)
    result = mapped(truth, scope.value(node.operands[0]))
    for operand in node.operands[1:]:
        if result is decisive and scope.function:  # as in `i <= n and x[i] > 0`
            break
        if result is not TRUE and result is not FALSE:
            scope.model.open_conditions += 1
        result = arithmetic.elementwise(join, result, mapped(truth, scope.value(operand)))
    return result


def _if(scope: Scope, node: tree.IfExpression) -> Value:
    try:
        return _branches(scope, node)
    except Invalid as error:
        if error.code != "mismatch" or scope.by_any_parameter:
            raise
    # A parameter can guard a subscript, or choose between sizes.
    scope.by_any_parameter = True
    try:
        return _branches(scope, node)
    finally:
        scope.by_any_parameter = False


def _branches(scope: Scope, node: tree.IfExpression) -> Value:
    open_branches = []
    last = node.otherwise
    for test, branch in node.branches:
        condition = scope.condition(test)
        if (condition is TRUE or condition is FALSE) and not scope.function:
            references.check(scope, node if condition is TRUE else branch)
        if condition is TRUE:
            last = branch
            break
        if condition is not FALSE:
            open_branches.append((condition, scope.value(branch)))
    result = scope.value(last)
    for condition, value in reversed(open_branches):
        result = merged(condition, value, result)
    return result


def _range(scope: Scope, node: tree.Range) -> Value:
    checkpoint()
    start, stop = scope.scalar(node.start), scope.scalar(node.stop)
    step = scope.scalar(node.step) if node.step else g.ONE
    first, stride, last = map(scope.model.use, (start, step, stop))
    if first is None or stride is None or last is None:
        raise Unsupported("the bounds of a range in it have no constant value")
    if not stride:
        raise mismatch("the step of a range is zero")
    steps = max(-1, min((last - first) / stride, 1e18))  # finite, so that it has a floor
    count = arrays.element_count([math.floor(steps + _RANGE_MARGIN) + 1])
    if start.op == g.LITERAL:
        kind = start.text.rpartition(".")[0]
        literals = [FALSE, *scope.model.classes.literals(kind).values()] if kind else [FALSE, TRUE]
        if node.step or last >= len(literals):
            raise mismatch("a range of literals needs two of the same type, and no step")
        return ArrayValue((count,), tuple(literals[int(first) : int(first) + count]))
    if isinstance(first, int) and isinstance(stride, int):
        return ArrayValue((count,), tuple([g.number(first + k * stride) for k in range(count)]))
    return ArrayValue((count,), tuple([build.add(start, build.mul(g.number(k), step)) for k in range(count)]))


def _array(scope: Scope, node: tree.Array) -> Value:
    if node.iterators:
        return scope.comprehension(node.elements[0], node.iterators)
    return arrays.stacked([_RULES[type(each)](scope, each) for each in node.elements])


def _matrix(scope: Scope, node: tree.Matrix) -> Value:
    rows = [[scope.value(each) for each in row] for row in node.rows]
    rank = max([2, *(len(each.shape) for row in rows for each in row if isinstance(each, ArrayValue))])
    return arrays.concatenated(0, [arrays.concatenated(1, [arrays.promoted(x, rank) for x in row]) for row in rows])


def _end(scope: Scope, node: tree.End) -> Value:
    if not scope.ends:
        raise Invalid("misplaced", "`end` is allowed only in a subscript", node.at)
    return g.number(scope.ends[-1])


def _misplaced(_: Scope, node: tree.Colon | tree.Tuple) -> Value:
    what = "`:`" if isinstance(node, tree.Colon) else "a list in parentheses"
    raise Invalid("misplaced", f"{what} is not allowed here", node.at)


_RULES: dict[type, Callable[[Scope, Any], Value]] = {
    tree.Number: _number,
    tree.String: lambda _, node: Text(node.value, True, node),
    tree.Boolean: lambda _, node: TRUE if node.value else FALSE,
    tree.Ref: references.value_of,
    tree.Call: calls.first_output,
    tree.PartialCall: _closure,
    tree.Unary: _unary,
    tree.Binary: _binary,
    tree.Sum: _sum,
    tree.Product: _product,
    tree.Logical: _logical,
    tree.IfExpression: _if,
    tree.Range: _range,
    tree.Array: _array,
    tree.Matrix: _matrix,
    tree.Tuple: _misplaced,
    tree.End: _end,
    tree.Colon: _misplaced,
    tree.Index: calls.part_of_result,
    tree.Member: calls.part_of_result,
    tree.Output: calls.one_output,
    tree.Fields: _fields,
}
