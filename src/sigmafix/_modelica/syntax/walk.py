"""The parts of expressions and statements. A node whose parts stay the same objects stays the same object."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from sigmafix._modelica.syntax import tree as t


def _ranges(iterators: tuple[t.Iterator, ...]) -> list[t.Expression]:
    return [over for _, over in iterators if over]


def children(node: t.Expression) -> Iterable[t.Expression]:
    """The expressions directly inside a node, in the order in which `rewrite` changes them."""
    match node:
        case t.Ref():
            return [subscript for part in node.parts for subscript in part.subscripts]
        case t.Sum() | t.Product() | t.Logical():
            return node.operands
        case t.Call():
            return [*node.args, *(arg for _, arg in node.named), *_ranges(node.iterators)]
        case t.Unary():
            return (node.operand,)
        case t.Binary():
            return node.left, node.right
        case t.IfExpression():
            return [*(part for branch in node.branches for part in branch), node.otherwise]
        case t.Array():
            return [*node.elements, *_ranges(node.iterators)]
        case t.Range():
            return [bound for bound in (node.start, node.step, node.stop) if bound]
        case t.Matrix():
            return [element for row in node.rows for element in row]
        case t.Tuple():
            return [element for element in node.elements if element]
        case t.Index():
            return node.value, *node.subscripts
        case t.Member():
            return (node.value,)
        case t.Output():
            return (node.call,)
        case t.PartialCall() | t.Fields():
            return [arg for _, arg in node.named]
    return ()


def descendants(node: t.Expression) -> Iterator[t.Expression]:
    """The node and all expressions inside it."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += children(node)


def same(old: Iterable[object], new: Iterable[object]) -> bool:
    """Whether both have the same objects, as far as the shorter goes."""
    return all(map(operator.is_, old, new))


def rewrite(node: t.Expression, change: Callable[[t.Expression], t.Expression]) -> t.Expression:
    """The node with each of its children changed."""
    old = children(node)
    new = [change(child) for child in old]
    if same(old, new):
        return node
    take = iter(new).__next__

    def loops(iterators: tuple[t.Iterator, ...]) -> tuple[t.Iterator, ...]:
        return tuple(t.Iterator(name, over and take()) for name, over in iterators)

    match node:
        case t.Ref():
            parts = tuple(t.NamePart(name, tuple(take() for _ in subscripts)) for name, subscripts in node.parts)
            return replace(node, parts=parts)
        case t.Sum() | t.Product() | t.Logical():
            return replace(node, operands=tuple(new))
        case t.Call():
            args, named = tuple(take() for _ in node.args), tuple((name, take()) for name, _ in node.named)
            return t.Call(node.name, args, named, loops(node.iterators), node.at)
        case t.Unary():
            return replace(node, operand=take())
        case t.Binary():
            return replace(node, left=take(), right=take())
        case t.IfExpression():
            return t.IfExpression(tuple((take(), take()) for _ in node.branches), take(), node.at)
        case t.Array():
            return t.Array(tuple(take() for _ in node.elements), loops(node.iterators), node.at)
        case t.Range():
            return t.Range(take(), node.step and take(), take(), node.at)
        case t.Matrix():
            return t.Matrix(tuple(tuple(take() for _ in row) for row in node.rows), node.at)
        case t.Tuple():
            return t.Tuple(tuple(element and take() for element in node.elements), node.at)
        case t.Index():
            return t.Index(new[0], tuple(new[1:]), node.at, node.is_bare)
        case t.Member():
            return replace(node, value=take())
        case t.Output():
            return replace(node, call=take())
        case t.PartialCall() | t.Fields():
            return replace(node, named=tuple((name, take()) for name, _ in node.named))
    return node


def substituted(node: t.Expression, indices: Mapping[str, t.Expression]) -> t.Expression:
    """A copy without positions, with values in the place of loop indices."""
    if isinstance(node, t.Ref) and node.key and node.key in indices:
        return indices[node.key]
    if isinstance(node, t.Call | t.Array) and node.iterators:
        iterators, inner = _substituted_iterators(node.iterators, indices)
        body = rewrite(replace(node, iterators=()), lambda child: substituted(child, inner))
        assert isinstance(body, t.Call | t.Array)
        return replace(body, iterators=iterators, at=-1)
    return replace(rewrite(node, lambda child: substituted(child, indices)), at=-1)


def _substituted_iterators(
    iterators: tuple[t.Iterator, ...], indices: Mapping[str, t.Expression]
) -> tuple[tuple[t.Iterator, ...], Mapping[str, t.Expression]]:
    """The iterators with values in their ranges, and the indices that they do not hide."""
    new = []
    for name, over in iterators:
        new.append(t.Iterator(name, over and substituted(over, indices)))
        indices = {index: value for index, value in indices.items() if index != name}
    return tuple(new), indices


def substituted_statement(node: t.Statement, indices: Mapping[str, t.Expression]) -> t.Statement:
    """A copy of an equation without positions, with values in the place of loop indices."""
    node = replace(node, at=-1, body_end=-1, end=-1)
    match node:
        case t.Equality():
            node.left, node.right = substituted(node.left, indices), substituted(node.right, indices)
        case t.CallStatement():
            call = substituted(node.call, indices)
            assert isinstance(call, t.Call)
            node.call = call
        case t.If() | t.When():
            node.branches = tuple(t.Branch(substituted(test, indices), body) for test, body in node.branches)
        case t.For():
            node.iterators, indices = _substituted_iterators(node.iterators, indices)
    return with_bodies(node, lambda body: tuple(substituted_statement(each, indices) for each in body))


def with_bodies(node: t.Statement, change: Callable[[tuple[t.Statement, ...]], tuple[t.Statement, ...]]) -> t.Statement:
    """The statement with each list of statements directly inside it changed."""
    if isinstance(node, t.If | t.When):
        node = replace(node, branches=tuple(t.Branch(test, change(body)) for test, body in node.branches))
    if isinstance(node, t.If):
        return replace(node, otherwise=change(node.otherwise))
    return replace(node, body=change(node.body)) if isinstance(node, t.For | t.While) else node


def with_expressions(node: t.Statement, change: Callable[[t.Expression], t.Expression]) -> t.Statement:
    """The statement with each of its expressions changed, and those of the statements inside it."""
    match node:
        case t.Equality() | t.Assign():
            node = replace(node, left=change(node.left), right=change(node.right))
        case t.CallStatement():
            call = rewrite(node.call, change)
            assert isinstance(call, t.Call)
            node = replace(node, call=call)
        case t.If() | t.When():
            node = replace(node, branches=tuple(t.Branch(change(test), body) for test, body in node.branches))
        case t.For():
            node = replace(node, iterators=tuple(t.Iterator(name, x and change(x)) for name, x in node.iterators))
        case t.While():
            node = replace(node, condition=change(node.condition))
    return with_bodies(node, lambda body: tuple(with_expressions(each, change) for each in body))


def reinit_call(node: t.Statement) -> t.Call | None:
    """The statement's call, if it is `reinit(x, value)`."""
    if isinstance(node, t.CallStatement) and node.call.name == "reinit" and len(node.call.args) == 2:
        return node.call
    return None


def statement_parts(node: t.Statement) -> tuple[list[t.Expression], list[t.Statement]]:
    """A statement's own expressions, and the statements directly inside it."""
    match node:
        case t.Equality() | t.Assign():
            return [node.left, node.right], []
        case t.CallStatement():
            return [node.call], []
        case t.If() | t.When():
            inner = [statement for branch in node.branches for statement in branch.body]
            return [test for test, _ in node.branches], [*inner, *(node.otherwise if isinstance(node, t.If) else ())]
        case t.For():
            return _ranges(node.iterators), list(node.body)
        case t.While():
            return [node.condition], list(node.body)
    return [], []


def statements(body: Iterable[t.Statement]) -> Iterator[t.Statement]:
    """The statements of a body and all that are nested in them, in the order of the text."""
    pending = list(body)[::-1]
    while pending:
        yield (statement := pending.pop())
        pending += reversed(statement_parts(statement)[1])


def is_variable(node: t.Expression) -> bool:
    """Whether it is a name, or what stands for the name of an array or record whose elements are declared."""
    if isinstance(node, t.Index):
        return isinstance(node.value, t.Array) and is_variable(node.value)
    if isinstance(node, t.Array):
        return node.at < 0 and bool(node.elements) and is_variable(node.elements[0])
    return isinstance(node, t.Ref | t.Fields)


def targets(left: t.Expression) -> list[t.Expression]:
    """The outputs that a left side receives: the elements of `(a, , b)`, or else the side itself."""
    return [each for each in left.elements if each] if isinstance(left, t.Tuple) else [left]


def free_names(root: object) -> Iterator[t.Ref | t.Call]:
    """The calls, and the references that no loop binds, in an expression, a statement or nested tuples of them."""
    pending: list[tuple[Any, frozenset[str]]] = [(root, frozenset())]
    while pending:
        node, bound = pending.pop()
        if isinstance(node, t.Call | t.Array | t.For) and node.iterators:
            bound = bound.union(each.name for each in node.iterators)
        if isinstance(node, t.Call) or (isinstance(node, t.Ref) and node.parts[0].name not in bound):
            yield node
        if isinstance(node, t.Statement):
            node = statement_parts(node)
        parts = node if isinstance(node, tuple | list) else list(children(node))
        pending += [(part, bound) for part in reversed(parts)]


def modifier_values(modifiers: tuple[t.Modifier, ...]) -> Iterator[t.Expression]:
    """The values of the modifiers, and of those nested in them."""
    for modifier in modifiers:
        yield from modifier_values(modifier.modifiers)
        if modifier.value:
            yield modifier.value
