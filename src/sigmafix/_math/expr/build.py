"""Constructors that fold zeros, ones and exact numbers.

A rounded number is never folded: `3*0.3333333333333333 - 1` must stay recognisable as zero up to rounding.
"""

import math
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Final

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, MINUS_ONE, ONE, TRUE, ZERO, Expr, make, number

FUNCTIONS: Final = frozenset(
    ["sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt"]
)
COMPARISONS: Final = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq, "<>": operator.ne,
}  # fmt: skip
_KNOWN_VALUES: Final = {
    **{(name, ZERO): ZERO for name in ("sin", "tan", "asin", "atan", "sinh", "tanh", "sqrt")},
    **{(name, ZERO): ONE for name in ("cos", "cosh", "exp")},
    ("log", ONE): ZERO,
    ("sqrt", ONE): ONE,
}
# Past this size an exact number is no longer folded, so that repeated squaring cannot exhaust memory.
_MAX_FOLDED_BITS = 2000


def is_exact(node: Expr) -> bool:
    """Whether the node is a number that was not rounded."""
    return node.op == g.NUMBER and type(node.value) is not float


def _bits(node: Expr) -> int:
    return node.value.numerator.bit_length() + node.value.denominator.bit_length()


def total(terms: Iterable[Expr]) -> Expr:
    """The sum of the terms."""
    kept: list[Expr] = []
    constant = 0
    for term in terms:
        if is_exact(term):
            constant += term.value
        else:
            kept.append(term)
    if constant or not kept:
        kept.append(number(constant))
    return kept[0] if len(kept) == 1 else make(g.ADD, tuple(kept))


def add(*terms: Expr) -> Expr:
    """The sum of the terms."""
    return total(terms)


def terms_of(a: Expr) -> tuple[Expr, ...]:
    """The terms of a sum. Anything else is its own only term."""
    return a.args if a.op == g.ADD else (a,)


def neg(a: Expr) -> Expr:
    """-a."""
    if a.op == g.NUMBER:
        return number(-a.value)
    return a.args[0] if a.op == g.NEG else make(g.NEG, (a,))


def sub(a: Expr, b: Expr) -> Expr:
    """a - b."""
    return ZERO if a is b else total((a, neg(b)))


def mul(a: Expr, b: Expr) -> Expr:
    """a*b."""
    if a is ZERO or b is ZERO:
        return ZERO
    if a is ONE or b is ONE:
        return b if a is ONE else a
    if a is MINUS_ONE or b is MINUS_ONE:
        return neg(b if a is MINUS_ONE else a)
    if is_exact(b):
        a, b = b, a
    if is_exact(a) and is_exact(b) and _bits(a) + _bits(b) < _MAX_FOLDED_BITS:
        return number(a.value * b.value)
    if a.op == g.NEG:
        return neg(mul(a.args[0], b))
    if b.op == g.NEG:
        return neg(mul(a, b.args[0]))
    return make(g.MUL, (a, b))


def div(a: Expr, b: Expr) -> Expr:
    """a/b."""
    if b is ONE or (a is ZERO and b is not ZERO):
        return a
    if b is MINUS_ONE:
        return neg(a)
    if is_exact(a) and is_exact(b) and b is not ZERO and _bits(a) + _bits(b) < _MAX_FOLDED_BITS:
        return number(Fraction(a.value) / b.value)
    if a.op == g.NEG:
        return neg(div(a.args[0], b))
    if b.op == g.NEG:
        return neg(div(a, b.args[0]))
    return make(g.DIV, (a, b))


def power(base: Expr, exponent: Expr) -> Expr:
    """base^exponent."""
    if exponent is ONE:
        return base
    if exponent is ZERO or base is ONE:
        return ONE
    if is_exact(base) and type(exponent.value) is int and exponent.op == g.NUMBER:
        defined = base is not ZERO or exponent.value > 0
        if defined and _bits(base) * abs(exponent.value) < _MAX_FOLDED_BITS:
            return number(Fraction(base.value) ** exponent.value)
    return make(g.POW, (base, exponent))


def function(name: str, *args: Expr) -> Expr:
    """A call of one of `FUNCTIONS`."""
    return _KNOWN_VALUES.get((name, args[0])) or make(g.FUNCTION, args, name)


def step(name: str, a: Expr) -> Expr:
    """A call of `floor` or `ceil`."""
    if is_exact(a):
        return number(math.floor(a.value) if name == "floor" else math.ceil(a.value))
    return make(g.STEP, (a,), name)


def compare(sign: str, a: Expr, b: Expr, events: bool = False) -> Expr:
    """The relation `a sign b`, which stands in `noEvent` unless it triggers `events`."""
    if a.op in (g.NUMBER, g.LITERAL) and b.op in (g.NUMBER, g.LITERAL):
        left, right = (side.value if side.op == g.NUMBER else side.ordinal for side in (a, b))
        return TRUE if COMPARISONS[sign](left, right) else FALSE
    return make(g.RELATION, (a, b), (sign, events))


def both(a: Expr, b: Expr) -> Expr:
    """a and b."""
    if a is FALSE or b is TRUE:
        return a
    return b if a is TRUE or b is FALSE else make(g.AND, (a, b))


def either(a: Expr, b: Expr) -> Expr:
    """a or b."""
    if a is TRUE or b is FALSE:
        return a
    return b if a is FALSE or b is TRUE else make(g.OR, (a, b))


def negation(a: Expr) -> Expr:
    """not a."""
    if a is TRUE or a is FALSE:
        return FALSE if a is TRUE else TRUE
    return a.args[0] if a.op == g.NOT else make(g.NOT, (a,))


def select(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    """An if-expression."""
    if condition is TRUE or then is otherwise:
        return then
    return otherwise if condition is FALSE else make(g.IF, (condition, then, otherwise))


# abs, sign, min and max are if-expressions, so that their branches are modes like any other.


def absolute(a: Expr) -> Expr:
    """abs(a)."""
    return select(compare(">=", a, ZERO), a, neg(a))


def sign(a: Expr) -> Expr:
    """sign(a)."""
    return select(compare(">", a, ZERO), ONE, select(compare("<", a, ZERO), MINUS_ONE, ZERO))


def maximum(a: Expr, b: Expr) -> Expr:
    """max(a, b)."""
    return select(compare(">", a, b), a, b)


def minimum(a: Expr, b: Expr) -> Expr:
    """min(a, b)."""
    return select(compare("<", a, b), a, b)


def sugar(node: Expr) -> tuple[str, tuple[Expr, ...]] | None:
    """The call of abs, max or min that an if-expression stands for, if any."""
    if node.op != g.IF or node.args[0].op != g.RELATION or node.args[0].triggers_events:
        return None
    condition, then, otherwise = node.args
    if condition.operator == ">=" and condition.args == (then, ZERO) and otherwise is neg(then):
        return "abs", (then,)
    if condition.operator in ("<", ">") and condition.args == (then, otherwise):
        return "max" if condition.operator == ">" else "min", condition.args
    return None


_BY_ARGUMENTS: Final = {
    g.ADD: add, g.NEG: neg, g.MUL: mul, g.DIV: div, g.POW: power,
    g.IF: select, g.AND: both, g.OR: either, g.NOT: negation,
}  # fmt: skip


def rebuild(node: Expr, args: tuple[Expr, ...]) -> Expr:
    """The same operation on other arguments."""
    if node.op in _BY_ARGUMENTS:
        return _BY_ARGUMENTS[node.op](*args)  # type: ignore[operator]
    if node.op == g.FUNCTION:
        return function(node.name, *args)
    if node.op == g.STEP:
        return step(node.name, args[0])
    if node.op == g.RELATION:
        return compare(node.operator, args[0], args[1], node.triggers_events)
    return make(node.op, args, node.value)
