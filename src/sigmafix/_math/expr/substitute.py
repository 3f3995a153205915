"""Replace nodes by others."""

from collections.abc import Mapping, Sequence

from sigmafix._math.expr.build import rebuild
from sigmafix._math.expr.graph import PIECEWISE_CONSTANT, Expr, postorder


def substitute_all(roots: Sequence[Expr], new: Mapping[Expr, Expr], in_conditions: bool = True) -> list[Expr]:
    """The roots with nodes replaced. What contains no replaced node stays as it is, and the rest is folded."""
    changed: dict[Expr, Expr] = {}
    stop = () if in_conditions else PIECEWISE_CONSTANT
    for node in postorder(roots, stop):
        if node in new:
            changed[node] = new[node]
        elif changed and node.op not in stop and not changed.keys().isdisjoint(node.args):
            changed[node] = rebuild(node, tuple([changed.get(arg, arg) for arg in node.args]))
    return [changed.get(root, root) for root in roots]


def substitute(root: Expr, new: Mapping[Expr, Expr], in_conditions: bool = True) -> Expr:
    """The root with nodes replaced, as by `substitute_all`."""
    return substitute_all((root,), new, in_conditions)[0]
