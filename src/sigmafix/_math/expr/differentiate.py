"""Derivatives with respect to time and to unknowns.

Both run forward through the graph. In reverse mode the derivative of a branch that is not taken would be
multiplied by zero, and that branch is often undefined (`if x > 0 then sqrt(x) else 0`).
"""

from collections.abc import Callable, Container, Sequence

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import add, div, function, mul, neg, power, select, sub, total
from sigmafix._math.expr.graph import ONE, ZERO, Expr, make, number, postorder

_TWO = number(2)
_NONE: dict[Expr, Expr] = {}


def _root_of_complement(x: Expr) -> Expr:
    return function("sqrt", sub(ONE, power(x, _TWO)))


# The derivative of y = f(x), from x and y.
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "sin": lambda x, _: function("cos", x),
    "cos": lambda x, _: neg(function("sin", x)),
    "tan": lambda _, y: add(ONE, power(y, _TWO)),
    "asin": lambda x, _: div(ONE, _root_of_complement(x)),
    "acos": lambda x, _: neg(div(ONE, _root_of_complement(x))),
    "atan": lambda x, _: div(ONE, add(ONE, power(x, _TWO))),
    "sinh": lambda x, _: function("cosh", x),
    "cosh": lambda x, _: function("sinh", x),
    "tanh": lambda x, _: div(ONE, power(function("cosh", x), _TWO)),  # 1 - tanh^2 would round to zero
    "exp": lambda _, y: y,
    "log": lambda x, _: div(ONE, x),
    "log10": lambda x, _: div(ONE, mul(x, function("log", number(10)))),
    "sqrt": lambda _, y: div(ONE, mul(_TWO, y)),
}


def _chain(node: Expr, rates: Sequence[Expr]) -> Expr:
    """The derivative of a node, given those of its arguments, of which at least one is not zero."""
    op, args = node.op, node.args
    if op == g.ADD:
        return total(rates)
    if op == g.NEG:
        return neg(rates[0])
    if op == g.MUL:
        return add(mul(rates[0], args[1]), mul(args[0], rates[1]))
    if op == g.DIV:
        if rates[1] is ZERO:
            return div(rates[0], args[1])
        return sub(div(rates[0], args[1]), div(mul(args[0], rates[1]), power(args[1], _TWO)))
    if op == g.POW:
        by_base = mul(mul(args[1], power(args[0], sub(args[1], ONE))), rates[0])
        return by_base if rates[1] is ZERO else add(by_base, mul(mul(node, function("log", args[0])), rates[1]))
    if op == g.IF:
        return select(args[0], rates[1], rates[2])
    if op == g.CALL:
        name, taken = node.name, node.partials
        return total(
            mul(make(g.CALL, args, (name, tuple(sorted((*taken, k))))), rate)
            for k, rate in enumerate(rates)
            if rate is not ZERO
        )
    if node.value == "atan2":
        y, x = args
        return div(sub(mul(x, rates[0]), mul(y, rates[1])), add(power(x, _TWO), power(y, _TWO)))
    return mul(_SLOPES[node.value](args[0], node), rates[0])


def time_derivative(root: Expr, times: int = 1) -> Expr:
    """The total derivative between events."""
    for _ in range(times):
        rate: dict[Expr, Expr] = {}
        for node in postorder((root,), g.PIECEWISE_CONSTANT):
            if node.op == g.VARIABLE or node.op == g.INPUT:
                rate[node] = make(node.op, (), (node.name, node.order + 1))
            elif node.op == g.TIME:
                rate[node] = ONE
            elif node.op not in g.PIECEWISE_CONSTANT and not rate.keys().isdisjoint(node.args):
                rate[node] = _chain(node, [rate.get(arg, ZERO) for arg in node.args])
        root = rate.get(root, ZERO)
    return root


def gradient(root: Expr, wanted: Container[Expr]) -> dict[Expr, Expr]:
    """The partial derivative by each wanted leaf that occurs."""
    partials: dict[Expr, dict[Expr, Expr]] = {}
    for node in postorder((root,), g.PIECEWISE_CONSTANT):
        args = node.args
        if not args:
            if node in wanted:
                partials[node] = {node: ONE}
        elif node.op in g.PIECEWISE_CONSTANT or partials.keys().isdisjoint(args):
            continue
        elif node.op == g.ADD:
            terms: dict[Expr, list[Expr]] = {}
            for arg in args:
                for leaf, partial in partials.get(arg, _NONE).items():
                    terms.setdefault(leaf, []).append(partial)
            partials[node] = {leaf: each[0] if len(each) == 1 else total(each) for leaf, each in terms.items()}
        else:
            below = [partials.get(arg, _NONE) for arg in args]
            leaves = {leaf: None for each in below for leaf in each}
            partials[node] = {leaf: _chain(node, [each.get(leaf, ZERO) for each in below]) for leaf in leaves}
    return partials.get(root) or {}
