"""The operations of the expression graph on signals, for all instants at once."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import COMPARISONS
from sigmafix._math.expr.graph import Expr
from sigmafix._simulate.run import numpy_function
from sigmafix._simulate.verification.signals import Signal, exact
from sigmafix._toolchain.outcome import Series

# Only the magnitude of a slope matters, so a difference quotient serves every function.
_NUDGE = 1e-7
# A simulator keeps a relation's value until its sides differ by about this share of their size.
_HYSTERESIS = 1e-6


def propagate(node: Expr, args: Sequence[Signal]) -> Signal:
    """The signal of an operation, from those of its arguments.

    Call it with NumPy's warnings off: a branch that is not taken may be undefined.
    """
    op = node.op
    if op == g.NUMBER or op == g.LITERAL:
        return exact(float(node.value if op == g.NUMBER else node.ordinal))
    if op == g.ADD:
        return _linear(reduce(operator.add, [x.value for x in args]), args, [1.0] * len(args))
    if op == g.NEG:
        return args[0]._replace(value=-args[0].value)
    if op == g.MUL:
        return _linear(args[0].value * args[1].value, args, [args[1].value, args[0].value])
    if op == g.DIV:
        quotient = args[0].value / args[1].value
        return _linear(quotient, args, [1 / args[1].value, quotient / args[1].value])
    if op == g.FUNCTION and node.value == "atan2":
        return _angle(*args)
    if op == g.POW or op == g.FUNCTION:
        return _smooth(np.power if op == g.POW else numpy_function(node.value), args)
    if op == g.CALL:
        return exact(np.nan)
    return _piecewise(node, args)


def _piecewise(node: Expr, args: Sequence[Signal]) -> Signal:
    op, first = node.op, args[0].value
    if op == g.IF:
        chosen = (np.where(first == 0, no, yes) for yes, no in zip(args[1], args[2]))
        return Signal(*(np.where(np.isnan(first), np.nan, each) for each in chosen))
    if op == g.NOT:
        return exact(1 - first)
    if op == g.STEP:
        return _switch(numpy_function(node.value), first, args)
    second = args[1].value
    if op == g.AND:
        return exact(np.where((first == 0) | (second == 0), 0, first * second))
    if op == g.OR:
        return exact(np.where((first == 1) | (second == 1), 1, first + second))
    compare: Any = COMPARISONS[node.operator]
    return _switch(lambda x: 1.0 * compare(x, 0), first - second, args)


def _switch(decide: Callable[[Series], Series], x: Series, args: Sequence[Signal]) -> Signal:
    """The signal of a relation or step. It is NaN beside a jump, where the simulator may still hold the old value."""
    value = np.asarray(decide(x))
    doubt = sum(arg.doubt + _HYSTERESIS * arg.size for arg in args)
    unsure = np.isnan(x) | ((x != 0) & (decide(x - doubt) != decide(x + doubt)))
    if value.ndim:
        jumps = value[1:] != value[:-1]
        unsure = unsure | np.append(jumps, False) | np.append(False, jumps)
    return exact(np.where(unsure, np.nan, value))


def _angle(y: Signal, x: Signal) -> Signal:
    """The signal of `atan2`. It is NaN on the negative axis, where the sign of a zero decides between pi and -pi."""
    angle, doubt = _smooth(np.arctan2, (y, x)), y.doubt + _HYSTERESIS * (y.size + x.size)
    return angle._replace(value=np.where((np.abs(y.value) <= doubt) & (x.value <= doubt), np.nan, angle.value))


def _smooth(function: Callable[..., Series], args: Sequence[Signal]) -> Signal:
    values = [x.value for x in args]
    value = function(*values)
    slopes = []
    for k, x in enumerate(args):
        step = _NUDGE * np.where(x.value == 0, x.size, np.abs(x.value))
        moved = function(*values[:k], x.value + step, *values[k + 1 :])
        slopes.append(np.nan_to_num((moved - value) / step, nan=0, posinf=0, neginf=0))
    return _linear(value, args, slopes)


def _linear(value: Series, args: Sequence[Signal], slopes: Sequence[Series | float]) -> Signal:
    size, doubt = np.zeros(()), np.zeros(())
    for x, slope in zip(args, slopes):
        size = size + np.abs(slope) * x.size
        doubt = doubt + np.abs(slope) * x.doubt
    return Signal(value, size, doubt)
