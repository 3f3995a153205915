"""Cancel what cancels."""

from sigmafix._algebra.rational import Field, OverBudget, Quotient
from sigmafix._expr import graph as g
from sigmafix._expr.build import rebuild
from sigmafix._expr.graph import Expr, postorder, text_size, variables
from sigmafix._expr.substitute import substitute

# Each argument takes a field of its own. Past this many functions only the outer expression is tidied.
_MAX_ARGUMENTS = 40
# A form with fewer variables is worth some length, since the user's compiler reads its structure from the text.
_LENGTH_PER_VARIABLE = 3


def tidy(root: Expr) -> Expr:
    """The simplest of some equal forms. Over the budget it is the expression as given."""
    calls = [node for node in postorder((root,), g.PIECEWISE_CONSTANT) if node.op == g.FUNCTION]
    better: dict[Expr, Expr] = {}
    for call in calls if len(calls) <= _MAX_ARGUMENTS else ():
        args = tuple(_tidy_arithmetic(substitute(arg, better), only_to_cancel=True) for arg in call.args)
        if args != call.args:
            better[call] = rebuild(call, args)
    return _tidy_arithmetic(substitute(root, better) if better else root)


def unsigned(residual: Expr) -> Expr:
    """The same equation `residual = 0`, with no minus sign in front."""
    return residual.args[0] if residual.op == g.NEG else residual


def _tidy_arithmetic(root: Expr, only_to_cancel: bool = False) -> Expr:
    if not root.args:
        return root
    try:
        field = Field([root])
        (element,) = field.elements
        element = Quotient(field, field.with_pythagoras(element.top), field.with_pythagoras(element.bottom))
        best = min(field.collected(element), field.expression(element), key=text_size)
    except OverBudget:
        return root
    if len(variables(best)) < len(variables(root)):
        return best if text_size(best) <= _LENGTH_PER_VARIABLE * text_size(root) + 100 else root
    return root if only_to_cancel or text_size(root) <= text_size(best) else best
