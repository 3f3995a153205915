"""`semiLinear` at zero flow.

The specification (its section on semiLinear) has a tool transform such equations, so that the value at a junction is
that of a neighbour when nothing flows. A trace of diffusion beside the flow does the same for any junction.
"""

from collections.abc import Iterable
from fractions import Fraction

from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import add, mul, neg, sub
from sigmafix._math.expr.graph import ONE, ZERO, Expr, number, postorder
from sigmafix._math.expr.substitute import substitute_all

# Far below the rounding of any flow that is not zero.
_DIFFUSION = number(Fraction(1, 10**24))


def with_diffusion(system: System, rows: Iterable[int] | None = None) -> System | None:
    """The system with `semiLinear(x, a, b) + tiny*(a - b)` for each call in these rows, or None if they have none."""
    chosen = list(range(len(system.rows)) if rows is None else rows)
    sides = [side for i in chosen for side in (system.rows[i].left, system.rows[i].right)]
    nodes = postorder(sides, g.PIECEWISE_CONSTANT)
    new = {node: add(node, mul(_DIFFUSION, sub(*slopes))) for node in nodes if (slopes := _slopes(node))}
    if not new:
        return None
    sides = substitute_all(sides, new, in_conditions=False)
    replaced = {}
    for i, left, right in zip(chosen, sides[::2], sides[1::2]):
        row = system.rows[i]
        if left is not row.left or right is not row.right:
            replaced[i] = Row(left, right, row.slot, row.sources, row.why)
    return system.changed(replaced)


def has_semi_linear(system: System, rows: Iterable[int]) -> bool:
    """Whether one of the rows calls it."""
    sides = (side for i in rows for side in (system.rows[i].left, system.rows[i].right))
    return any(map(_slopes, postorder(sides, g.PIECEWISE_CONSTANT)))


def _slopes(node: Expr) -> tuple[Expr, Expr] | None:
    """The second and third argument, if the node is what a call of `semiLinear` becomes."""
    if node.op != g.IF:
        return None
    condition, then, otherwise = node.args
    if condition.op != g.RELATION or condition.operator != ">=" or condition.triggers_events:
        return None
    if condition.args[1] is not ZERO:
        return None
    positive, negative = (_other_factor(branch, condition.args[0]) for branch in (then, otherwise))
    if positive is None or negative is None or g.is_constant(positive, negative):
        return None
    return positive, negative


def _other_factor(product: Expr, flow: Expr) -> Expr | None:
    unsigned = product.args[0] if product.op == g.NEG else product
    candidates = [ZERO, ONE, *(unsigned.args if unsigned.op == g.MUL else ())]
    return next((each for plain in candidates for each in (plain, neg(plain)) if mul(flow, each) is product), None)
