"""The values of parameters."""

from collections.abc import Callable

from flint import arb

from sigmafix._dae.model import Dae, Parameter
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import Ball, Values, evaluate
from sigmafix._math.expr.graph import Expr, contains, postorder
from sigmafix._util.draw import draw

# Small enough to keep a model solvable, and 11 digits above the rounding of a constant.
_PERTURBATION = 1e-4


class ParameterValues:
    """The values of the parameters, evaluated on demand.

    The Real ones that `perturbed` picks are moved a little, each by its own amount.
    """

    def __init__(self, dae: Dae, perturbed: Callable[[Parameter], bool] | None = None) -> None:
        self._parameters = dae.parameters
        self._perturbed = perturbed
        self.values: Values = {}
        self.placeholders: set[Expr] = set()  # with no value that is known here, or computed from such a one

    def __call__(self, leaf: Expr) -> Ball:
        values = self.values
        if leaf in values:
            return values[leaf]
        stack, entered = [leaf], set()
        while stack:
            top = stack[-1]
            parameter = self._parameters[top.name]
            source = parameter.value or parameter.start
            if source is not None and top not in entered:
                entered.add(top)
                stack += [
                    n for n in postorder((source,)) if n.op == g.PARAMETER and n not in values and n not in entered
                ]
                continue
            stack.pop()
            if top not in values:
                values[top] = self._value(parameter, source)
                if parameter.value is None or (
                    self.placeholders and contains(parameter.value, self.placeholders.__contains__)
                ):
                    self.placeholders.add(top)
        return values[leaf]

    def _value(self, parameter: Parameter, source: Expr | None) -> Ball:
        value = arb(0) if source is None else evaluate(source, lambda leaf: self.values.get(leaf, arb(1)))
        if not parameter.real:
            return value
        if parameter.value is None:
            return moved(value, 0.1 * draw(parameter.name)) if 0 not in value else arb(abs(draw(parameter.name)))
        if self._perturbed and not parameter.constant and self._perturbed(parameter):
            return moved(value, _PERTURBATION * abs(draw(parameter.name)))
        return value

    def number(self, expression: Expr | None) -> float | None:
        """The value of an attribute such as `start`, or None if it has no finite one."""
        if expression is None:
            return None
        if expression.op == g.NUMBER:
            return float(expression.value)
        value = evaluate(expression, lambda leaf: self(leaf) if leaf.op == g.PARAMETER else arb(0))
        return float(value) if value.is_finite() else None


def moved(value: Ball, share: float) -> Ball:
    """The value changed by this share of itself, or by this amount if it is zero."""
    return value + share if 0 in value else value * (1 + share)
