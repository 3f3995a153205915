"""Parameters with `fixed = false`, which the initial equations decide."""

from collections import ChainMap
from collections.abc import Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.joint import joint_subsystem, solved_jointly
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.model import Dae
from sigmafix._dae.system import System, difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import ZERO, Expr, is_constant, number, postorder
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._math.expr.tape import read_matrix
from sigmafix._math.linalg.null_space import is_regular


def with_solved_parameters(dae: Dae) -> Dae:
    """The DAE with values for the parameters that equations among parameters determine, such as `M^2 = L1*L2`."""
    residuals = [difference(e.left, e.right) for e in dae.initial_equations if is_constant(e.left, e.right)]
    if not residuals:
        return dae
    scheme = Scheme(System(dae, [], []))
    subsystem = joint_subsystem(scheme, *in_free_parameters(dae, residuals))
    point = Point(scheme, ParameterValues(dae), Guess(0, 0.0))
    solved = solved_jointly(subsystem, point, point) if len(subsystem.unknowns) == len(residuals) else None
    if solved is None or not is_regular(read_matrix(subsystem.jacobian, solved.run(subsystem.tape))):
        return dae
    values = {
        leaf.value: ZERO if 0 in solved.known(leaf) else number(float(solved.known(leaf)))
        for leaf in subsystem.unknowns
    }
    found = {name: replace(dae.parameters[name], value=value, free=False) for name, value in values.items()}
    return replace(dae, parameters=ChainMap(found, dae.parameters))  # type: ignore[arg-type]


def in_free_parameters(dae: Dae, roots: Sequence[Expr]) -> tuple[Sequence[Expr], set[Expr]]:
    """The expressions with the parameters that depend on free ones written out, and the free ones."""
    found: dict[Expr, Expr] = {}
    seen: set[Expr] = set()
    stack = [node for node in postorder(roots) if node.op == g.PARAMETER]
    while stack:
        leaf = stack[-1]
        parameter = dae.parameters[leaf.name]
        used = [n for n in postorder((parameter.value or ZERO,)) if n.op == g.PARAMETER]
        if leaf not in seen:
            seen.add(leaf)
            stack += [other for other in used if other not in seen]
            continue
        stack.pop()
        if parameter.free and parameter.real:
            found[leaf] = leaf
        elif parameter.value and any(other in found for other in used):
            found[leaf] = substitute(parameter.value, found)
    free = {leaf for leaf, value in found.items() if value is leaf}
    return substitute_all(roots, found) if len(found) > len(free) else roots, free
