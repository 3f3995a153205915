"""SymPy equations as a notebook's formula."""

import re
from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef

from sigmafix._sympy.symbols import Basic

_MAX_LINES = 40
# Such as x_1, \theta and v_{in}, which are meant as LaTeX. SymPy would pass any other name through as LaTeX too.
_MEANT_AS_LATEX = re.compile(r"(\\(?=[A-Za-z]+(_|$)))?[^\W_]+(_([^\W_]+|\{[^\W_]+\}))*")


def latex(equations: Sequence[Basic], conditions: Sequence[Basic]) -> str:
    """The equations and their conditions as one display formula."""
    lines = [f"{_written(f.lhs)} &= {_written(f.rhs)}" for f in equations[:_MAX_LINES]]
    if len(equations) > _MAX_LINES:
        lines.append(rf"&\text{{and {len(equations) - _MAX_LINES} more equations}}")
    lines += [rf"&\text{{if }} {_written(condition)}" for condition in conditions[:_MAX_LINES]]
    return "$$\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}$$"


def _written(expression: Basic) -> str:
    with sympy.evaluate(False):
        expression = expression.replace(
            lambda node: isinstance(node, AppliedUndef) and _name(node.name) != node.name,
            lambda node: sympy.Function(_name(node.name))(*node.args),
        )
    odd = {each: _name(each.name) for each in expression.atoms(sympy.Symbol) if _name(each.name) != each.name}
    return sympy.latex(expression, symbol_names=odd)


def _name(name: str) -> str:
    """MathJax has few escapes, so a character that needs one becomes a dot."""
    if _MEANT_AS_LATEX.fullmatch(name):
        return name
    return r"\mathit{" + re.sub(r"[^\w.,\[\]()]|_", ".", name) + "}"
