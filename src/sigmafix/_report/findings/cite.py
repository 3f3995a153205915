"""The user's own statements and names behind rows and columns."""

from collections import Counter
from collections.abc import Iterable, Sequence

from sigmafix._dae import model as scalar
from sigmafix._dae.model import ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder, variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.result import Equation

_SIGNED_SUM = (g.ADD, g.NEG, g.VARIABLE)


def statements(dae: scalar.Dae, indices: Iterable[int]) -> tuple[tuple[Equation, ...], tuple[Equation, ...]]:
    """The equations that say something of their own, and the aliases and connections among which they stand."""
    laws: dict[int, Equation] = {}
    connections: dict[int, Equation] = {}
    for equation in (dae.equations[k] for k in indices):
        kind = connections if _is_connection(equation) else laws
        if id(equation.origin) not in kind:
            kind[id(equation.origin)] = statement(equation)
    if not laws:
        return tuple(connections.values()), ()
    return tuple(laws.values()), tuple(cited for key, cited in connections.items() if key not in laws)


def statement(equation: ScalarEquation) -> Equation:
    """The user's statement behind a scalar equation."""
    names = [leaf.name for leaf in variables(equation.left, equation.right)]
    owners = {name.partition(".")[0] if "." in name else "" for name in names}
    component = owners.pop() if len(owners) == 1 else ""
    return Equation(line=equation.origin.line, text=equation.origin.text, component=component)


def _is_connection(equation: ScalarEquation) -> bool:
    """Whether it is an alias, or a signed sum of components' unknowns, as a flattener writes for connections."""
    nodes = postorder((equation.left, equation.right))
    if not all(node.op in _SIGNED_SUM or node is g.ZERO for node in nodes):
        return False
    leaves = [node for node in nodes if node.op == g.VARIABLE]
    return not any(x.order for x in leaves) and (len(leaves) == 2 or all("." in x.name for x in leaves))


def prominent(dae: scalar.Dae, indices: Iterable[int], leaves: Sequence[Expr]) -> list[Expr]:
    """The leaves that occur in equations other than connections. All of them if there is no such."""
    laws = (equation for k in indices if not _is_connection(equation := dae.equations[k]))
    names = {leaf.name for equation in laws for leaf in variables(equation.left, equation.right)}
    return [leaf for leaf in leaves if leaf.name in names] or list(leaves)


def subject(equations: Sequence[Equation]) -> str:
    """The words by which a sentence refers to the equations."""
    components = [name for name, _ in Counter(equation.component for equation in equations).most_common() if name]
    if components:
        return f"The equation{'s' if len(equations) > 1 else ''} of {show_list(components, 5)}"
    return "This equation" if len(equations) == 1 else f"These {len(equations)} equations"


def setting(dae: scalar.Dae, name: str, width: int = 200) -> str:
    """The text `name = value` of a parameter."""
    return f"{name} = {show(dae.parameters[name].value or g.ZERO, width)}"
