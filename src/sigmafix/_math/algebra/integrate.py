"""Primitives in closed form, which turn a capacitance C(v) into its charge."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from sigmafix._math.algebra.rational import Field, OverBudget, product
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import FUNCTIONS, div, function, neg, power, select, sub, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import FALSE, ONE, TRUE, ZERO, Expr, number, postorder, text_size
from sigmafix._math.expr.substitute import substitute

# SymPy's rules cannot be interrupted, and take seconds beyond this size.
_MAX_NODES = 40
_MAX_BREAKPOINTS = 6


def potential(form: Mapping[Expr, Expr]) -> Expr:
    """A function with these partial derivatives by these leaves, if the form is exact. Raises `OverBudget`.

    Exactness is not tested here: the caller has to differentiate the result.
    """
    found = ZERO
    for x, slope in form.items():
        rest = simplify(sub(slope, gradient(found, (x,)).get(x, ZERO)))
        found = simplify(total([found, primitive(rest, x)]))
    return found


def primitive(integrand: Expr, x: Expr) -> Expr:
    """A continuous primitive by the leaf x. Raises `OverBudget` if none is found."""
    nodes = postorder((integrand,))
    breakpoints = [node for node in nodes if node.op == g.RELATION and x in postorder((node,))]
    if len(breakpoints) > _MAX_BREAKPOINTS:
        raise OverBudget
    if breakpoints:
        return _piecewise(integrand, x, breakpoints[0])
    return _of_polynomial(integrand, x) or _by_rules(integrand, x)


def _piecewise(integrand: Expr, x: Expr, relation: Expr) -> Expr:
    distance = sub(*relation.args)
    slope = gradient(distance, (x,)).get(x, ZERO)
    if slope is ZERO or x in postorder((slope,)):
        raise OverBudget
    at = simplify(neg(div(substitute(distance, {x: ZERO}), slope)))
    pieces = [primitive(substitute(integrand, {relation: truth}), x) for truth in (TRUE, FALSE)]
    then, otherwise = (sub(piece, substitute(piece, {x: at})) for piece in pieces)
    return select(relation, then, otherwise)


def _of_polynomial(integrand: Expr, x: Expr) -> Expr | None:
    field = Field([integrand])
    if any(atom is not x and x in postorder((atom,)) for atom in field.atoms):
        return None
    if x not in field.atoms:
        return product([integrand, x])
    (element,), place = field.elements, field.atoms.index(x)
    if element.denominator.degrees()[place] > 0:
        return None
    return div(field.factored(element.numerator.integral(place)), field.factored(element.denominator))


def _by_rules(integrand: Expr, x: Expr) -> Expr:
    import sympy
    from sympy.integrals.manualintegrate import manualintegrate

    symbols: dict[Expr, Any] = {x: sympy.Dummy(real=True)}

    def to_sympy(node: Expr) -> Any:
        if node.op == g.NUMBER:
            return sympy.Rational(*Fraction(node.value).as_integer_ratio())
        if node is x or x not in postorder((node,)):
            # Positive symbols spare the case distinctions. The caller's test by differentiation catches a wrong sign.
            return symbols.setdefault(node, sympy.Dummy(positive=True))
        args = [to_sympy(arg) for arg in node.args]
        if node.op == g.FUNCTION and hasattr(sympy, node.name):
            return getattr(sympy, node.name)(*args)
        operations = {
            g.ADD: sympy.Add,
            g.MUL: sympy.Mul,
            g.POW: sympy.Pow,
            g.NEG: lambda a: -a,
            g.DIV: lambda a, b: a / b,
        }
        if node.op not in operations:
            raise OverBudget
        return operations[node.op](*args)

    if text_size(integrand) > _MAX_NODES:
        raise OverBudget
    given = to_sympy(integrand)
    found = manualintegrate(given, symbols[x])
    if found.has(sympy.Integral, sympy.I):
        found = sympy.integrate(given, symbols[x], meijerg=False, risch=False)
    return _from_sympy(found, {symbol: node for node, symbol in symbols.items()})


def _from_sympy(root: Any, leaves: Mapping[Any, Expr]) -> Expr:
    if root in leaves:
        return leaves[root]
    if root.is_Rational:
        return number(Fraction(root.p, root.q))
    if root.is_Piecewise:  # the generic case is the one with an inequation, or else the last
        generic = next((each for each in root.args if each.cond.is_Relational and each.cond.rel_op == "!="), None)
        return _from_sympy((generic or root.args[-1]).expr, leaves)
    name = type(root).__name__
    if name in ("asinh", "acosh", "atanh"):
        return _from_sympy(root.rewrite("log"), leaves)
    args = [_from_sympy(arg, leaves) for arg in root.args]
    if root.is_Add:
        return total(args)
    if root.is_Mul:
        return product(args)
    if root.is_Pow:
        return _power(*args)
    if name not in FUNCTIONS:
        raise OverBudget
    return function(name, *args)


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op == g.NUMBER and exponent.value < 0:
        return div(ONE, _power(base, neg(exponent)))
    return function("sqrt", base) if exponent is number(Fraction(1, 2)) else power(base, exponent)
