"""Operators on values. These fold, so that the literal zeros of a matrix leave no trace."""

from collections.abc import Callable, Sequence

from sigmafix._math.expr import build
from sigmafix._math.expr.graph import ONE, ZERO, Expr
from sigmafix._modelica.lower.arrays import positions
from sigmafix._modelica.lower.problems import MAX_ITERATIONS, Unsupported, mismatch, past_limit
from sigmafix._modelica.lower.values import ArrayValue, Record, Text, Value, array, describe, differing, mapped, scalar
from sigmafix._modelica.syntax import tree
from sigmafix._util.deadline import checkpoint

# A longer one counts as not known, since a loop can double a string in each round.
_LONGEST_STRING = 1000


def elementwise(operation: Callable[..., Expr], *values: Value) -> Value:
    """The operation's result on corresponding scalars. A scalar stands for an array of itself."""
    arrays = [value for value in values if isinstance(value, ArrayValue)]
    if not arrays:
        return operation(*map(scalar, values))
    checkpoint()
    for other in arrays:
        if other.shape != arrays[0].shape and (other.items or arrays[0].items):
            raise differing(arrays[0], other)
    columns = [value.items if isinstance(value, ArrayValue) else [value] * len(arrays[0].items) for value in values]
    return ArrayValue(arrays[0].shape, tuple([operation(*map(scalar, items)) for items in zip(*columns)]))


def added(operands: Sequence[Value], ops: Sequence[str]) -> Value:
    """The sum of scalars or arrays, or the joined strings. `ops[k]` stands before `operands[k + 1]`."""
    first = operands[0]
    if isinstance(first, Text):
        texts = [operand for operand in operands if isinstance(operand, Text)]
        if len(texts) < len(operands):
            raise mismatch("a string cannot be added to a number")
        label = "".join(text.label for text in texts)
        syntax = tree.Sum(tuple(text.syntax for text in texts), tuple(ops))
        return Text(
            label[:_LONGEST_STRING], len(label) <= _LONGEST_STRING and all(text.known for text in texts), syntax
        )
    if any(isinstance(operand, Record) for operand in operands):
        raise Unsupported("it applies an operator to records")
    so_far = first
    for op, operand in zip(ops, operands[1:]):
        if op[0] != "." and isinstance(operand, ArrayValue) != isinstance(so_far, ArrayValue):
            raise differing(so_far, operand)
        so_far = operand if isinstance(operand, ArrayValue) else so_far
    terms = [mapped(build.neg, term) if op[-1] == "-" else term for op, term in zip(ops, operands[1:])]
    return elementwise(build.add, first, *terms)


def multiplied(op: str, a: Value, b: Value) -> Value:
    """The value of `a op b`, for `*`, `/` and their element-wise forms."""
    if isinstance(a, Record) or isinstance(b, Record):
        raise Unsupported("it applies an operator to records")
    if op == "*" and isinstance(a, ArrayValue) and isinstance(b, ArrayValue):
        return _matrix_product(a, b)
    if op == "/" and isinstance(b, ArrayValue):
        raise mismatch(f"one cannot divide by {describe(b)}")
    return elementwise(build.mul if op[-1] == "*" else build.div, a, b)


def _matrix_product(a: ArrayValue, b: ArrayValue) -> Value:
    if len(a.shape) > 2 or len(b.shape) > 2 or a.shape[-1] != b.shape[0]:
        raise mismatch(f"{describe(a)} cannot be multiplied by {describe(b)}")
    height = a.shape[0] if len(a.shape) == 2 else 1
    width = b.shape[1] if len(b.shape) == 2 else 1
    inner = b.shape[0]
    if height * width * max(inner, 1) > MAX_ITERATIONS:
        raise past_limit("the terms of this matrix product exceed", MAX_ITERATIONS)
    left, right = list(map(scalar, a.items)), list(map(scalar, b.items))
    items: list[Expr] = []
    for i in range(height):
        checkpoint()
        row = left[i * inner : (i + 1) * inner]
        items += [build.total(map(build.mul, row, right[j::width])) for j in range(width)]
    shape = a.shape[:-1] + b.shape[1:]
    return ArrayValue(shape, tuple(items)) if shape else items[0]


def identity(size: int) -> ArrayValue:
    """The identity matrix of this size."""
    return ArrayValue((size, size), tuple([ONE if i == j else ZERO for i, j in positions((size, size))]))


def matrix_power(base: Value, exponent: int) -> Value:
    """The power of a square matrix, by repeated squaring."""
    if exponent < 0:
        raise mismatch("a matrix cannot be raised to a negative power")
    result: Value = identity(array(base, 2).shape[0])
    for bit in f"{exponent:b}":
        result = multiplied("*", result, result)
        if bit == "1":
            result = multiplied("*", result, base)
    return result
