"""Passes over syntax that need no values."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from sigmafix._syntax import tree

_LEAVES = (str, bool, int, type(None), tree.Number, tree.String, tree.Boolean, tree.Annotation)


def free_names(root: object, bound: frozenset[str] = frozenset()) -> Iterator[tree.Ref | tree.Call]:
    """The calls in any piece of syntax, and its references that no loop binds, in the order of the text."""
    pending: list[tuple[Any, frozenset[str]]] = [(root, bound)]
    while pending:
        node, bound = pending.pop()
        if isinstance(node, _LEAVES):
            continue
        if isinstance(node, tree.Call | tree.Array | tree.For) and node.iterators:
            bound = bound.union(each.name for each in node.iterators)
        if isinstance(node, tree.Call) or (isinstance(node, tree.Ref) and node.parts[0].name not in bound):
            yield node
        parts = node if isinstance(node, tuple) else [getattr(node, name) for name in node.__match_args__]
        pending += [(part, bound) for part in reversed(parts)]


def rewritten(node: Any, indices: Mapping[str, tree.Expression]) -> Any:
    """A copy without positions, with values in the place of loop indices."""
    if isinstance(node, tree.Ref) and node.key and node.key in indices:
        return indices[node.key]
    if isinstance(node, tuple):
        parts = [rewritten(part, indices) for part in node]
        return tuple(parts) if type(node) is tuple else type(node)(*parts)
    if not is_dataclass(node) or isinstance(node, type):
        return node
    changes = {each.name: rewritten(getattr(node, each.name), indices) for each in fields(node)}
    return replace(node, **changes | {"at": -1})


def statements(body: Iterable[tree.Statement]) -> Iterator[tree.Statement]:
    """Those of a body, and all that are nested in them."""
    for statement in body:
        yield statement
        if isinstance(statement, tree.If | tree.When):
            for branch in statement.branches:
                yield from statements(branch.body)
        if isinstance(statement, tree.If):
            yield from statements(statement.otherwise)
        elif isinstance(statement, tree.For | tree.While):
            yield from statements(statement.body)


def targets(left: tree.Expression) -> list[tree.Expression]:
    return [each for each in left.elements if each] if isinstance(left, tree.Tuple) else [left]
