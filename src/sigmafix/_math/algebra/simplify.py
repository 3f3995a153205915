"""Cancel what cancels."""

from sigmafix._math.algebra.bounds import never_zero
from sigmafix._math.algebra.rational import Field, OverBudget, Quotient
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import is_exact, rebuild
from sigmafix._math.expr.graph import Expr, postorder, text_size, variables
from sigmafix._math.expr.substitute import substitute, substitute_all

# Each argument takes a field of its own. Past this many functions only the outer expression is simplified.
_MAX_ARGUMENTS = 40
# A form with fewer variables is worth some length, since the user's compiler reads its structure from the text.
_LONGER_BY_FACTOR, _LONGER_BY_NODES = 3, 100


def simplify(root: Expr) -> Expr:
    """The simplest of some equal forms. Over the budget it is the expression as given."""
    return _simplify_arithmetic(_with_simple_arguments(root))


def _with_simple_arguments(root: Expr) -> Expr:
    """The expression without the variables that cancel inside the arguments of its functions."""
    calls = [node for node in postorder((root,), g.PIECEWISE_CONSTANT) if node.op == g.FUNCTION]
    better: dict[Expr, Expr] = {}
    if len(calls) > _MAX_ARGUMENTS:
        return root
    for call in calls:
        args = tuple(substitute_all(call.args, better)) if better else call.args
        args = tuple(
            _simplify_arithmetic(arg, only_to_cancel=True) if _repeats_a_variable(arg) else arg for arg in args
        )
        if args != call.args:
            better[call] = rebuild(call, args)
    return substitute(root, better) if better else root


def _repeats_a_variable(root: Expr) -> bool:
    """Whether a variable or a term occurs twice. If not, none can cancel."""
    uses = [arg for node in postorder((root,)) for arg in node.args if arg.args or arg.op == g.VARIABLE]
    return len(set(uses)) < len(uses)


def simplify_equation(residual: Expr) -> Expr:
    """The same equation `residual = 0`, simplified, and without factors that are never zero."""
    residual = _simplify_arithmetic(_with_simple_arguments(residual), is_equation=True)
    while residual.op == g.NEG or (residual.op == g.MUL and is_exact(residual.args[0]) and residual.args[0].value):
        residual = residual.args[-1]
    return residual


def _simplify_arithmetic(root: Expr, only_to_cancel: bool = False, is_equation: bool = False) -> Expr:
    """The shorter of root and its normal form. With `only_to_cancel`, root unless that form has fewer variables."""
    if not root.args:
        return root
    try:
        field = Field([root])
        (element,) = field.elements
        numerator, denominator = field.with_pythagoras(element.numerator), field.with_pythagoras(element.denominator)
        factors = field.factors(numerator)[1] if len(numerator) > 1 else []
        is_product = len(factors) > 1 or any(times > 1 for _, times in factors)
        removable = factors if is_equation and is_product else []
        for factor, times in removable:
            if variables(written := field.expanded(factor)) and never_zero(written, lambda _: None):
                numerator, denominator = numerator / factor**times, denominator**0
                root = field.collected(field.of_polynomial(numerator))
        element = Quotient(field, numerator, denominator)
        best = field.collected(element)
        if is_product or len(denominator) > 1:
            best = min(best, field.expression(element), key=text_size)
    except OverBudget:
        return root
    if len(variables(best)) < len(variables(root)):
        return best if text_size(best) <= _LONGER_BY_FACTOR * text_size(root) + _LONGER_BY_NODES else root
    return root if only_to_cancel or text_size(root) <= text_size(best) else best
