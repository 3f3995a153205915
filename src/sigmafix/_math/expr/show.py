"""Expressions as text for messages, in the user's names without quotes."""

import sys
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import neg, sugar, terms_of, total
from sigmafix._math.expr.graph import ZERO, Expr, Number, postorder
from sigmafix._util.wording import shortened

_CHOICE, _OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(9)
# A larger integer is shown like a float.
_WRITTEN_IN_FULL = 10**7
# The sign, how tightly the operation binds, and how tightly its left and right operands have to.
_INFIX = {
    g.MUL: ("*", _PRODUCT, _PRODUCT, _PRODUCT),
    g.DIV: ("/", _PRODUCT, _PRODUCT, _POWER),
    g.POW: ("^", _POWER, _ATOM, _ATOM),
    g.AND: (" and ", _AND, _AND, _AND),
    g.OR: (" or ", _OR, _OR, _OR),
}


def show(root: Expr, width: int = 200) -> str:
    """The text of an expression, cut to about `width` characters."""
    shown: dict[Expr, tuple[str, int]] = {}
    for node in postorder((root,)):
        text, binding = _show(node, shown)
        shown[node] = text[: width + 1], binding
    return shortened(shown[root][0], width)


def show_equation(left: Expr, right: Expr = ZERO, width: int = 200) -> str:
    """The text of an equation."""
    return f"{show(left, width)} = {show(right, width)}"


def show_zero(residual: Expr, width: int = 200) -> str:
    """`residual = 0`, with the negative terms on the right."""
    left: list[Expr] = []
    right: list[Expr] = []
    for term in terms_of(residual):
        if term.op == g.NEG or (term.op == g.NUMBER and term.value < 0):
            right.append(neg(term))
        else:
            left.append(term)
    if not left:
        left, right = right, []
    return show_equation(total(left), total(right), width)


def show_list(items: Sequence[Expr | str], most: int = 6, width: int = 130, count: int | None = None) -> str:
    """The items with commas between them, and a count of those left out. Of long names fewer are shown.

    `count` is the length of the whole list, where `items` are only its beginning.
    """
    shown = [item if isinstance(item, str) else show(item) for item in items[:most]]
    while len(shown) > 2 and sum(map(len, shown)) > width:
        shown.pop()
    left_out = (len(items) if count is None else count) - len(shown)
    return ", ".join(shown) + (f" and {left_out} more" if left_out else "")


def derivative_name(name: str, order: int) -> str:
    """The name inside as many `der()` as the order says."""
    return "der(" * order + name + ")" * order


def _number(value: Number) -> tuple[str, int]:
    """The text of a number, and how tightly it binds."""
    binding = _SUM if value < 0 else _ATOM
    if isinstance(value, int) and abs(value) < _WRITTEN_IN_FULL:
        return str(value), binding
    if not isinstance(value, float) and not -sys.float_info.max <= value <= sys.float_info.max:
        rounded = Context(prec=16).divide(value.numerator, value.denominator)
        return f"{rounded.normalize():g}", binding
    if isinstance(value, Fraction) and Fraction(Decimal(repr(float(value)))) != value:
        return str(value), min(binding, _PRODUCT)
    return f"{float(value):.16g}", binding


def _show(node: Expr, shown: dict[Expr, tuple[str, int]]) -> tuple[str, int]:
    def inner(arg: Expr, binding: int = _CHOICE) -> str:
        text, own = shown[arg]
        return text if own >= binding else f"({text})"

    op, args = node.op, node.args
    if op == g.NUMBER:
        return _number(node.value)
    if op in (g.VARIABLE, g.INPUT):
        return derivative_name(node.name, node.order), _ATOM
    if not args:
        return "time" if op == g.TIME else node.text if op == g.LITERAL else node.name, _ATOM
    if op == g.ADD:
        terms = [inner(arg, _SUM) for arg in args]
        return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:]), _SUM
    if op == g.NEG:
        return "-" + inner(args[0], _PRODUCT), _SUM
    if op == g.MUL and args[0].op == g.NUMBER and args[0].value < 0:
        return f"-{_number(neg(args[0]).value)[0]}*{inner(args[1], _PRODUCT)}", _SUM
    if op in _INFIX:
        sign, binding, left, right = _INFIX[op]
        return inner(args[0], left) + sign + inner(args[1], right), binding
    if op == g.RELATION:
        return f"{inner(args[0], _SUM)} {node.operator} {inner(args[1], _SUM)}", _RELATION
    if op == g.NOT:
        return "not " + inner(args[0], _RELATION), _NOT
    if op == g.IF and not sugar(node):
        return f"if {inner(args[0])} then {inner(args[1])} else {inner(args[2])}", _CHOICE
    if op == g.CALL:
        name = node.name + "".join(f"_{k + 1}" for k in node.partials)
    else:
        name, args = sugar(node) or (node.name, args)
    return f"{name}({', '.join(map(inner, args))})", _ATOM
