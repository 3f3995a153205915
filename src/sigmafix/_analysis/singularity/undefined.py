"""Operations that the parameter values alone leave without a value, as `i/C` with `C = 0`.

The Jacobian does not show them where an equation is explicit in its unknown, and yet no simulation gets past them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.singularity.blame import blame
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, is_zero
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._math.expr.tape import Tape

_MAX_REPORTED = 20
_PARTIAL = frozenset({g.DIV, g.POW, g.FUNCTION})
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
    return list(islice(_findings(samples), _MAX_REPORTED))


def _findings(samples: Samples) -> Iterator[Undefined]:
    facts = ParameterFacts(samples)
    seen: set[Expr] = set()
    reported: set[Expr] = set()
    for row in samples.scheme.system.rows:
        for node in facts.evaluated((row.left, row.right), seen):
            if node.op not in _PARTIAL or (operand := facts.culprit(node)) is None or operand in reported:
                continue
            reported.add(operand)
            value = facts.value(operand)
            assert value is not None
            if vanishes := is_zero(value):
                names = blame((operand,), samples)
            else:
                names = tuple(leaf.name for leaf in postorder((operand,)) if leaf.op == g.PARAMETER)
            divides = vanishes and node.op != g.FUNCTION
            equation = row.sources[0] if row.slot is None else row.slot
            yield Undefined(equation, node, operand, 0.0 if vanishes else float(value), divides, names)


class ParameterFacts:
    """What the parameter values decide of an expression."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._values: dict[Expr, Ball | None] = {}

    def evaluated(self, roots: Iterable[Expr], seen: set[Expr] | None = None) -> Iterator[Expr]:
        """The operations and parameters that are always evaluated, also in the parameters that have no value."""
        seen = set() if seen is None else seen
        stack = list(roots)[::-1]
        while stack:
            node = stack.pop()
            op = node.op
            if not (node.args or op == g.PARAMETER) or node in seen:
                continue
            seen.add(node)
            yield node
            if op == g.PARAMETER:
                if value := self.value_with_pole(node):
                    stack.append(value)
            elif op == g.IF or op == g.AND or op == g.OR:
                stack += self._selected(node)
            else:
                stack += node.args

    def poles(self, roots: Iterable[Expr]) -> list[Expr]:
        """The factors that are zero, by which the roots divide."""
        culprits = (self.culprit(node) for node in self.evaluated(roots) if node.op in (g.DIV, g.POW))
        return [each for each in dict.fromkeys(culprits) if each and self.is_zero(each)]

    def definition(self, leaf: Expr) -> Expr | None:
        """The expression that gives a parameter its value."""
        return self._samples.scheme.system.dae.parameters[leaf.name].value if leaf.op == g.PARAMETER else None

    def value_with_pole(self, leaf: Expr) -> Expr | None:
        """The expression of a parameter that has no finite value."""
        value = self.definition(leaf)
        return value if value and value.op != g.NUMBER and not self._samples.parameters(leaf).is_finite() else None

    def _selected(self, node: Expr) -> Sequence[Expr]:
        condition = node.args[0]
        if node.op != g.IF or (truth := self.value(condition)) is None:
            return (condition,)
        return condition, node.args[2 if truth.is_zero() else 1]

    def culprit(self, node: Expr) -> Expr | None:
        """The operand, or the factor of it, that leaves a quotient, a power or a function without a value."""
        if node.op == g.DIV:
            return self.zero_factor(node.args[1])
        operand = node.args[0]
        if node.op == g.FUNCTION:
            is_outside = _OUTSIDE_THE_DOMAIN.get(node.name)
            return operand if is_outside and (x := self.value(operand)) is not None and is_outside(x) else None
        if (exponent := self.value(node.args[1])) is None or (exponent > 0 and exponent.is_integer()):
            return None
        if exponent < 0 and (factor := self.zero_factor(operand)):
            return factor
        base = None if exponent.contains_integer() else self.value(operand)
        return operand if base is not None and base < 0 else None

    def zero_factor(self, product: Expr) -> Expr | None:
        """A factor of the product that the parameters make zero, if it has one."""
        factors, seen = [product], {product}
        for factor in factors:
            if factor.op in (g.MUL, g.NEG, g.DIV):
                parts = factor.args[:1] if factor.op == g.DIV else factor.args
                factors += [part for part in parts if part not in seen]
                seen.update(parts)
            elif self.is_zero(factor):
                return factor
        return None

    def is_zero(self, root: Expr) -> bool:
        """Whether known parameters alone make it zero."""
        return (value := self.value(root)) is not None and is_zero(value)

    def value(self, root: Expr) -> Ball | None:
        """The value of an expression, if known parameters alone decide it."""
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
