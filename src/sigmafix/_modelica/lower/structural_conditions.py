"""What the scalar equations take for granted: a branch, a range or a size that parameters have decided.

The user can still change those parameters in a written model, where a rewritten equation would not follow them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr

if TYPE_CHECKING:
    from sigmafix._modelica.lower.context import LoweringContext

# A compiler may round a parameter's expression otherwise.
_ROUNDING = Fraction(1, 10**12)


def structural_conditions(model: LoweringContext, used: Iterable[Expr]) -> tuple[Expr, ...]:
    """Conditions under which these expressions keep the values that they have."""
    adjustable = [node for node in dict.fromkeys(used) if model.evaluate_fixed(node) is None]
    return tuple(dict.fromkeys(condition for node in adjustable for condition in _keeping(model, node)))


def _keeping(model: LoweringContext, node: Expr) -> Iterator[Expr]:
    if model.is_boolean(node):
        yield node if model.evaluate(node) else build.negation(node)
        return
    for leaf in g.postorder((node,)):
        if leaf.op == g.PARAMETER and model.evaluate_fixed(leaf) is None:
            yield from _pinned(model, leaf)


def _pinned(model: LoweringContext, leaf: Expr) -> Iterator[Expr]:
    kind, value = model.scalars[leaf.value].type, model.evaluate(leaf)
    if value is None:
        return
    if kind == "Boolean":
        yield leaf if value else build.negation(leaf)
    elif kind == "Real":
        present = g.decimal(repr(value))
        distance = build.absolute(build.sub(leaf, present))
        yield build.compare("<=", distance, build.mul(g.number(_ROUNDING), build.absolute(present)), events=True)
    else:
        literals = {literal.ordinal: literal for literal in model.classes.literals(kind).values()}
        yield build.compare("==", leaf, literals.get(int(value)) or g.number(int(value)), events=True)
