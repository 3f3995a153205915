"""Parameters with `fixed = false`, and the initial equations that give them values."""

from sigmafix._dae.model import ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.substitute import substitute
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._util.deadline import checkpoint


def _is_free(model: LoweringContext, node: Expr) -> bool:
    if node.op != g.PARAMETER:
        return False
    return model.definition(node.value) is None and not model.is_fixed(model.scalars[node.value])


def _parameters(root: Expr) -> list[Expr]:
    return [node for node in g.postorder((root,)) if node.op == g.PARAMETER]


class FreeParameters:
    """Gives free parameters the values that initial equations define, as long as these are not circular."""

    def __init__(self, model: LoweringContext, start_time: float) -> None:
        self._model = model
        self._at_start = {g.NOW: g.decimal(repr(start_time))}
        # Short cuts from a parameter to those behind it that had no value, so that a chain is walked only once.
        self._ends: dict[Expr, set[Expr]] = {}

    def take_as_value(self, left: Expr, right: Expr) -> bool:
        """Whether this initial equation gives a free parameter in terms of others. If so, it becomes its value."""
        model = self._model
        for leaf, value in ((left, right), (right, left)):
            if _is_free(model, leaf):
                checkpoint()
                value = substitute(value, self._at_start)
                if g.is_constant(value) and not any(leaf in self._open_ends(each) for each in _parameters(value)):
                    model.definitions[leaf.value] = value
                    model.evaluate.forget_unknown()
                    model.evaluate_fixed.forget_unknown()
                    return True
        return False

    def _open_ends(self, parameter: Expr) -> set[Expr]:
        """The parameters without a value on which this one depends, or itself if it has none."""
        ends: set[Expr] = set()
        seen, pending = {parameter}, [parameter]
        while pending:
            leaf = pending.pop()
            value = self._model.definition(leaf.value)
            if value is None:
                ends.add(leaf)
                continue
            behind = self._ends[leaf] if leaf in self._ends else _parameters(value)
            pending += [each for each in behind if each not in seen]
            seen.update(behind)
        if parameter not in ends:
            self._ends[parameter] = ends
        return ends


def is_initial_condition(model: LoweringContext, equation: ScalarEquation) -> bool:
    """Whether an initial equation is one on continuous variables or free parameters, not on discrete ones."""
    for side in (equation.left, equation.right):
        declared = model.declared(side)
        if model.is_boolean(side) or (declared and declared.type != "Real" and side is equation.left):
            return False
    nodes = g.postorder((equation.left, equation.right), g.PIECEWISE_CONSTANT)
    return any(node.op == g.VARIABLE or _is_free(model, node) for node in nodes)
