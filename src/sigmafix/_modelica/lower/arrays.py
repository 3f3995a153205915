"""Building arrays and taking them apart."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TypeAlias

from sigmafix._math.expr.build import compare
from sigmafix._math.expr.graph import Expr, number
from sigmafix._modelica.lower.problems import MAX_ARRAY_ELEMENTS, Invalid, OutOfRange, mismatch, past_limit
from sigmafix._modelica.lower.values import (
    ArrayValue,
    Record,
    Value,
    array,
    describe,
    differing,
    items_of,
    merged,
    shape_of,
)

_MAX_RANK = 64
# One position, several, or a position that varies. Positions count from 1.
Subscript: TypeAlias = int | Sequence[int] | Expr


def element_count(shape: Sequence[int]) -> int:
    """The number of elements in this shape. Raises if a size is negative, or the array too large."""
    if any(extent < 0 for extent in shape):
        raise mismatch(f"an array cannot have the size {list(shape)}")
    if math.prod(extent or 1 for extent in shape) > MAX_ARRAY_ELEMENTS:
        raise past_limit(f"the array size {list(shape)} exceeds", MAX_ARRAY_ELEMENTS)
    return math.prod(shape)


def positions(shape: Sequence[int]) -> list[tuple[int, ...]]:
    """The subscripts of all elements, from 1, in row-major order."""
    element_count(shape)
    return list(product(*(range(1, extent + 1) for extent in shape)))


def stacked(values: Sequence[Value], shape: tuple[int, ...] | None = None) -> ArrayValue:
    """The array whose leading dimensions are `shape`, or one dimension, and whose parts are `values`."""
    shape = (len(values),) if shape is None else shape
    if not any(isinstance(value, ArrayValue) for value in values):
        return ArrayValue(shape, tuple(values))
    inner = shape_of(values[0])
    element_count(shape + inner)
    for value in values:
        if shape_of(value) != inner:
            raise differing(values[0], value)
    return ArrayValue(shape + inner, tuple([item for value in values for item in items_of(value)]))


def filled(value: Value, shape: tuple[int, ...]) -> ArrayValue:
    """The array of this shape with the value in each place, as `fill` gives it."""
    element_count(shape + shape_of(value))
    return ArrayValue(shape + shape_of(value), items_of(value) * math.prod(shape))


def rows(value: ArrayValue) -> list[Value]:
    """The parts of an array along its first dimension."""
    if len(value.shape) == 1:
        return list(value.items)
    size = math.prod(value.shape[1:])
    return [ArrayValue(value.shape[1:], value.items[k * size : (k + 1) * size]) for k in range(value.shape[0])]


def member(value: Value, name: str) -> Value:
    """A field of a record, or the array of that field of an array of records."""
    if isinstance(value, ArrayValue):
        return stacked([member(item, name) for item in value.items], value.shape)
    if not isinstance(value, Record) or name not in value.fields:
        raise Invalid("undeclared", f"{describe(value)} has no field {name}")
    return value.fields[name]


def _selection(value: ArrayValue, subscripts: Sequence[Subscript]) -> tuple[tuple[int, ...], list[int]]:
    """The shape of the selected part, and the offsets of its items."""
    shape: list[int] = []
    offsets = [0]
    for axis, extent in enumerate(value.shape):
        chosen = subscripts[axis] if axis < len(subscripts) else range(1, extent + 1)
        assert not isinstance(chosen, Expr)
        if isinstance(chosen, int):
            chosen = (chosen,)
        else:
            shape.append(len(chosen))
            element_count(shape)
        for position in chosen:
            if not 1 <= position <= extent:
                raise OutOfRange(f"the subscript {position} is outside {describe(value)}")
        offsets = [offset * extent + position - 1 for offset in offsets for position in chosen]
    return tuple(shape), offsets


def _cases(value: ArrayValue, subscripts: Sequence[Subscript]) -> list[tuple[Expr, list[Subscript]]]:
    """For the first subscript that varies: each condition, and the subscripts that hold under it."""
    if len(subscripts) > len(value.shape):
        raise mismatch(f"{len(subscripts)} subscripts are too many for {describe(value)}")
    for axis, subscript in enumerate(subscripts):
        if isinstance(subscript, Expr):
            return [
                (compare("==", subscript, number(k)), [*subscripts[:axis], k, *subscripts[axis + 1 :]])
                for k in range(1, max(1, value.shape[axis]) + 1)
            ]
    return []


def indexed(value: Value, subscripts: Sequence[Subscript]) -> Value:
    """The part of an array at these subscripts. A subscript that varies gives a choice among the elements."""
    whole = array(value)
    if cases := _cases(whole, subscripts):
        result = indexed(whole, cases.pop()[1])
        for condition, fixed in reversed(cases):
            result = merged(condition, indexed(whole, fixed), result)
        return result
    shape, offsets = _selection(whole, subscripts)
    return ArrayValue(shape, tuple([whole.items[k] for k in offsets])) if shape else whole.items[offsets[0]]


def with_part(value: Value, subscripts: Sequence[Subscript], part: Value) -> Value:
    """A copy of the array with a new part at these subscripts."""
    whole = array(value)
    if cases := _cases(whole, subscripts):
        for condition, fixed in cases:
            value = with_part(value, fixed, merged(condition, part, indexed(value, fixed)))
        return value
    shape, offsets = _selection(whole, subscripts)
    if shape != shape_of(part) and (offsets or items_of(part)):
        raise differing(indexed(whole, subscripts), part)
    items = list(whole.items)
    for offset, item in zip(offsets, items_of(part)):
        items[offset] = item
    return ArrayValue(whole.shape, tuple(items))


def promoted(value: Value, rank: int) -> ArrayValue:
    """The value with dimensions of size 1 appended, up to this rank."""
    shape = shape_of(value)
    if not len(shape) <= rank <= _MAX_RANK:
        raise mismatch(f"{describe(value)} cannot be promoted to {rank} dimensions")
    return ArrayValue(shape + (1,) * (rank - len(shape)), items_of(value))


def concatenated(axis: int, parts: Sequence[ArrayValue]) -> ArrayValue:
    """The parts joined along an axis. `axis` counts from 0."""
    parts = [part for part in parts if part.items] or parts
    first = parts[0]
    if not 0 <= axis < len(first.shape):
        raise mismatch(f"{describe(first)} has no dimension {axis + 1}")
    before, after = first.shape[:axis], first.shape[axis + 1 :]
    for part in parts:
        if len(part.shape) != len(first.shape) or (part.shape[:axis], part.shape[axis + 1 :]) != (before, after):
            raise differing(first, part)
    shape = (*before, sum(part.shape[axis] for part in parts), *after)
    element_count(shape)
    items: list[Value] = []
    for block in range(math.prod(before)):
        for part in parts:
            size = math.prod(part.shape[axis:])
            items += part.items[block * size : (block + 1) * size]
    return ArrayValue(shape, tuple(items))


def transposed(value: Value) -> ArrayValue:
    """The array with its first two dimensions exchanged."""
    whole = array(value)
    if len(whole.shape) < 2:
        raise mismatch(f"a matrix is needed here, not {describe(whole)}")
    height, width, *rest = whole.shape
    size = math.prod(rest)
    starts = [(i * width + j) * size for j in range(width) for i in range(height)]
    return ArrayValue((width, height, *rest), tuple([whole.items[start + k] for start in starts for k in range(size)]))
