"""What an expression lowers to: a node of the graph, or an array or record of them. Values are never changed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import select
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.problems import Invalid, Unsupported, mismatch
from sigmafix._modelica.syntax import tree

# A function that is not in the file can have any type.
_NOT_NUMERIC = g.PIECEWISE_CONSTANT | {g.AND, g.OR, g.NOT, g.CALL}


@dataclass(slots=True, unsafe_hash=True)
class ArrayValue:
    """An array. `items` is in row-major order, and holds no arrays."""

    shape: tuple[int, ...]
    items: tuple[Value, ...]


@dataclass(slots=True)
class Record:
    """A record. `type` is empty where it was put together from elements that are declared one by one."""

    type: str
    fields: dict[str, Value]

    def __hash__(self) -> int:
        return hash(tuple(self.fields.values()))


@dataclass(slots=True, unsafe_hash=True)
class Text:
    """A string or an external object. `known` says that `label` is the string itself."""

    label: str
    known: bool
    syntax: tree.Expression = field(compare=False)


@dataclass(slots=True, unsafe_hash=True)
class Closure:
    """A function as an argument, with the inputs that are already bound."""

    name: str
    bound: tuple[tuple[str, Value], ...] = ()


Value: TypeAlias = Expr | ArrayValue | Record | Text | Closure
# From a value to one of its parts: the names of fields, and subscripts that count from 1.
Path: TypeAlias = tuple[str | tuple[int, ...], ...]


def describe(value: Value) -> str:
    """The kind of a value in words, such as "an array of size [3]"."""
    if isinstance(value, ArrayValue):
        return f"an array of size {list(value.shape)}"
    return {Expr: "a scalar", Record: "a record", Text: "a string", Closure: "a function"}[type(value)]


def scalar(value: Value) -> Expr:
    """The value itself. Raises unless it is a scalar."""
    if type(value) is not Expr:
        raise mismatch(f"a scalar is needed here, not {describe(value)}")
    return value


def truth(node: Expr) -> Expr:
    """The node itself, if it can be a condition or an operand of `and`, `or` and `not`."""
    if node.op not in _NOT_NUMERIC and any(x.op in (g.VARIABLE, g.TIME) for x in g.postorder((node,), _NOT_NUMERIC)):
        raise mismatch("a Boolean is needed here, not a Real")
    return node


def array(value: Value, rank: int | None = None) -> ArrayValue:
    """The value itself. Raises unless it is an array, of this rank if one is given."""
    if not isinstance(value, ArrayValue) or rank not in (None, len(value.shape)):
        needed = {1: "a vector", 2: "a matrix"}.get(rank or 0, "an array")
        raise mismatch(f"{needed} is needed here, not {describe(value)}")
    return value


def shape_of(value: Value) -> tuple[int, ...]:
    """The sizes of an array's dimensions; none for any other value."""
    return value.shape if isinstance(value, ArrayValue) else ()


def items_of(value: Value) -> tuple[Value, ...]:
    """The elements of an array, or any other value alone."""
    return value.items if isinstance(value, ArrayValue) else (value,)


def scalars(value: Value) -> Iterator[Expr]:
    """All nodes in a value, in the order of its elements and fields."""
    if isinstance(value, Expr):
        yield value
    elif isinstance(value, ArrayValue):
        for item in value.items:
            yield from scalars(item)
    elif isinstance(value, Record):
        for item in value.fields.values():
            yield from scalars(item)
    elif isinstance(value, Closure):
        for _, item in value.bound:
            yield from scalars(item)


def mapped(change: Callable[[Expr], Expr], value: Value) -> Value:
    """The value with each of its nodes changed."""
    if isinstance(value, Expr):
        return change(value)
    if isinstance(value, ArrayValue):
        return ArrayValue(value.shape, tuple([mapped(change, item) for item in value.items]))
    if isinstance(value, Record):
        return Record(value.type, {name: mapped(change, item) for name, item in value.fields.items()})
    if isinstance(value, Closure):
        return Closure(value.name, tuple((name, mapped(change, item)) for name, item in value.bound))
    return value


def differing(a: Value, b: Value) -> Invalid:
    """The error for two values whose shapes or kinds do not match."""
    return mismatch(f"{describe(a)} does not match {describe(b)}")


def pairs(a: Value, b: Value) -> Iterator[tuple[Expr, Expr]]:
    """The corresponding scalars. A dump leaves out a record's constant and empty fields, so only shared ones count."""
    if isinstance(a, Expr) and isinstance(b, Expr):
        yield a, b
    elif isinstance(a, ArrayValue) and isinstance(b, ArrayValue) and (a.shape == b.shape or not (a.items or b.items)):
        for left, right in zip(a.items, b.items):
            yield from pairs(left, right)
    elif isinstance(a, Record) and isinstance(b, Record) and not a.fields.keys().isdisjoint(b.fields):
        for name, left in a.fields.items():
            if name in b.fields:
                yield from pairs(left, b.fields[name])
    elif not (isinstance(a, Text) and isinstance(b, Text)):
        raise differing(a, b)


def merged(condition: Expr, a: Value, b: Value) -> Value:
    """`if condition then a else b`, scalar by scalar."""
    if a is b:
        return a
    if isinstance(a, Expr) and isinstance(b, Expr):
        return select(condition, a, b)
    if isinstance(a, ArrayValue) and isinstance(b, ArrayValue) and a.shape == b.shape:
        return ArrayValue(a.shape, tuple([merged(condition, x, y) for x, y in zip(a.items, b.items)]))
    if isinstance(a, Record) and isinstance(b, Record):
        fields = {name: merged(condition, x, b.fields[name]) for name, x in a.fields.items() if name in b.fields}
        return Record(a.type or b.type, fields)
    if isinstance(a, Text) and isinstance(b, Text):
        return a if a == b else Text(f"{a.label} or {b.label}"[:200], False, a.syntax)
    if isinstance(a, Closure) and isinstance(b, Closure):
        raise Unsupported("a condition chooses between functions")
    raise differing(a, b)
