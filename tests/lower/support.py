"""Lower small models, and look at the result as numbers or as text."""

from fractions import Fraction

from flint import arb

from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import evaluate, high_precision
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax.read import read_text

_SIGNS = {g.ADD: " + ", g.MUL: "*", g.DIV: "/", g.POW: "^", g.AND: " and ", g.OR: " or "}


def lowered(body: str, classes: str = "", **overrides: str) -> Lowered:
    return lower(read_text(f"{classes}\nmodel M\n{body}\nend M;", "M.mo", "M"), overrides)


def dae_of(body: str, classes: str = "") -> Dae:
    return lowered(body, classes).dae


def value(dae: Dae, node: Expr | None, **point: float) -> float:
    def symbol(leaf: Expr) -> arb:
        if leaf.op == g.PARAMETER:
            return arb(value(dae, dae.parameters[leaf.value].value))
        return arb(point[shown(leaf)])

    assert node is not None
    with high_precision():
        return float(evaluate(node, symbol).mid())


def shown(node: Expr | None) -> str:
    """Each operation in parentheses."""
    if node is None:
        return "none"
    op, parts = node.op, [shown(arg) for arg in node.args]
    if op in _SIGNS or op == g.RELATION:
        return "(" + (_SIGNS.get(op) or f" {node.value[0]} ").join(parts) + ")"
    if op in (g.VARIABLE, g.INPUT):
        return node.value[0] + "'" * node.value[1]
    if op == g.NUMBER:
        return str(float(node.value) if isinstance(node.value, Fraction) else node.value)
    if op == g.LITERAL:
        return node.value[1]
    if op == g.NEG:
        return "-" + parts[0]
    name = node.value[0] if op == g.CALL else node.value or op
    return f"{name}({', '.join(parts)})" if parts or op == g.CALL else name


def equations(dae: Dae) -> list[str]:
    return [f"{shown(each.left)} = {shown(each.right)}" for each in dae.equations]
