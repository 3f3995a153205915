"""Operations that the parameter values alone leave without a value, as `i/C` with `C = 0`.

The Jacobian does not show them where an equation is explicit in its unknown, and yet no simulation gets past them.
Those in the value of a parameter are refused earlier, as bad input.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.singularity.blame import blame
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, is_zero
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._math.expr.tape import Tape

_MAX_REPORTED = 20
# Each test is true only if it holds for the whole ball, or for a zero up to rounding.
_OUTSIDE_THE_DOMAIN: dict[str, Callable[[Ball], bool]] = {
    "sqrt": lambda x: x < 0,
    "log": lambda x: x < 0 or is_zero(x),
    "log10": lambda x: x < 0 or is_zero(x),
    "asin": lambda x: abs(x) > 1,
    "acos": lambda x: abs(x) > 1,
}


class Undefined(NamedTuple):
    """An `operation` with no value, because `operand` is `value`. `equation` is the first of the DAE that needs it."""

    equation: int
    operation: Expr
    operand: Expr
    value: float
    divides: bool
    parameters: Sequence[str]


def undefined_operations(samples: Samples) -> list[Undefined]:
    """The undefined operations, one for each operand. A branch counts only where parameters select it."""
    return list(islice(_Search(samples).findings(), _MAX_REPORTED))


class _Search:
    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._dae = samples.scheme.system.dae
        self._values: dict[Expr, Ball | None] = {}

    def findings(self) -> Iterator[Undefined]:
        reported: set[Expr] = set()
        for equation, node in self._reached():
            if (operand := self._culprit(node)) is None or operand in reported:
                continue
            reported.add(operand)
            value = self._time_invariant(operand)
            assert value is not None
            if vanishes := is_zero(value):
                names = blame((operand,), self._samples)
            else:
                names = tuple(leaf.value for leaf in postorder((operand,)) if leaf.op == g.PARAMETER)
            divides = vanishes and node.op != g.FUNCTION
            yield Undefined(equation, node, operand, 0.0 if vanishes else float(value), divides, names)

    def _reached(self) -> Iterator[tuple[int, Expr]]:
        """The quotients, powers and functions that are always evaluated, each once."""
        seen: set[Expr] = set()
        for k, equation in enumerate(self._dae.equations):
            stack = [equation.right, equation.left]
            while stack:
                node = stack.pop()
                op = node.op
                if not node.args or node in seen:
                    continue
                seen.add(node)
                stack += self._evaluated(node) if op == g.IF or op == g.AND or op == g.OR else node.args
                if op == g.DIV or op == g.POW or op == g.FUNCTION:
                    yield k, node

    def _evaluated(self, node: Expr) -> Sequence[Expr]:
        condition = node.args[0]
        if node.op != g.IF or (truth := self._time_invariant(condition)) is None:
            return (condition,)
        return condition, node.args[2 if truth.is_zero() else 1]

    def _culprit(self, node: Expr) -> Expr | None:
        if node.op == g.DIV:
            return self._zero_factor(node.args[1])
        operand = node.args[0]
        if node.op == g.FUNCTION:
            is_outside = _OUTSIDE_THE_DOMAIN.get(node.value)
            return (
                operand if is_outside and (x := self._time_invariant(operand)) is not None and is_outside(x) else None
            )
        if (exponent := self._time_invariant(node.args[1])) is None or (exponent > 0 and exponent.is_integer()):
            return None
        if exponent < 0 and (factor := self._zero_factor(operand)):
            return factor
        base = None if exponent.contains_integer() else self._time_invariant(operand)
        return operand if base is not None and base < 0 else None

    def _zero_factor(self, product: Expr) -> Expr | None:
        factors, seen = [product], {product}
        for factor in factors:
            if factor.op in (g.MUL, g.NEG, g.DIV):
                parts = factor.args[:1] if factor.op == g.DIV else factor.args
                factors += [part for part in parts if part not in seen]
                seen.update(parts)
            elif (value := self._time_invariant(factor)) is not None and is_zero(value):
                return factor
        return None

    def _time_invariant(self, root: Expr) -> Ball | None:
        """Its value, if known parameters alone decide it."""
        if root not in self._values:
            self._values[root] = None
            if self._samples.scheme.is_time_invariant(root):
                point, tape = self._samples.points[0], Tape((root,))
                value = point.run(tape)[root]
                leaves = [symbol for symbol in tape.symbols if symbol.op == g.VARIABLE]
                finite = all(point.value(symbol).is_finite() for symbol in tape.symbols) and value.is_finite()
                if finite and not point.failure(leaves) and not point.rests_on_placeholder(tape):
                    self._values[root] = value
        return self._values[root]
