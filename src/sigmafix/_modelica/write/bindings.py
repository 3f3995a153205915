"""Parameters with `fixed = false` that initial equations give explicitly, as parameters with a binding.

rumoca makes the start values consistent before it solves the initial equations, and takes such a parameter as 0.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower import values
from sigmafix._modelica.lower.lowered import Lowered, Scalar
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.walk import is_variable
from sigmafix._modelica.write.from_graph import GraphWriter
from sigmafix._util.errors import SigmafixError, Undecided


class Bindings(NamedTuple):
    """The new bindings of parameters, and the statements that they come from."""

    values: dict[str, t.Expression]  # by the parameter's name
    statements: set[t.Statement]  # the initial equations that they replace


def explicit_parameters(
    lowered: Lowered, scalars: Mapping[str, Scalar], graph: GraphWriter, roots: Iterable[Expr]
) -> Bindings:
    """The bindings of the parameters that the roots rest on.

    A statement moves whole, and a declaration is bound whole, or not at all.
    """
    given = _defining_statements(lowered, _reached(lowered, roots))
    if not given:
        return Bindings({}, set())
    members: dict[t.Component, list[str]] = {}
    for each in scalars.values():
        members.setdefault(each.component, []).append(each.name)
    while True:
        known = {name for names in given.values() for name in names}
        whole = {
            part for part, names in members.items() if known.issuperset(names) and _can_bind(lowered, scalars, names)
        }
        kept = {node: names for node, names in given.items() if all(scalars[x].component in whole for x in names)}
        if len(kept) == len(given):
            break
        given = kept
    found = {
        name: written or graph.expression(lowered.dae.parameters[name].value or g.ZERO)
        for names in given.values()
        for name, written in names.items()
    }
    return Bindings(found, set(given))


def _reached(lowered: Lowered, roots: Iterable[Expr]) -> set[t.Component]:
    """The declarations of the unbound parameters in the roots, and in the values of the parameters there."""
    found: set[str] = set()
    declared = lowered.dae.parameters
    while fresh := {x.name for x in g.postorder(roots) if x.op == g.PARAMETER and x.name in declared} - found:
        found |= fresh
        roots = [value for name in fresh if (value := declared[name].value)]
    return {each.component for each in map(lowered.scalars.__getitem__, found) if _is_unbound(each)}


def _is_unbound(scalar: Scalar) -> bool:
    return scalar.binding is None and "fixed" in scalar.attributes


def _defining_statements(
    lowered: Lowered, wanted: set[t.Component]
) -> dict[t.Statement, dict[str, t.Expression | None]]:
    """The initial equations that give wanted parameters, with those and their values where these are a side."""
    if not wanted:
        return {}
    sections = [section for section in lowered.flat.sections if section.initial and not section.algorithm]
    found: dict[t.Statement, dict[str, t.Expression | None]] = {}
    taken: set[str] = set()
    for node in (statement for section in sections for statement in section.body):
        if not isinstance(node, t.Equality):
            continue
        for target, source in ((node.left, node.right), (node.right, node.left)):
            names = _defined(lowered, target, source)
            if taken.isdisjoint(names) and any(lowered.scalars[name].component in wanted for name in names):
                is_scalar = isinstance(lowered.lower(target), Expr)
                can_copy = is_scalar and g.is_constant(*values.scalars(lowered.lower(source)))
                found[node] = dict.fromkeys(names, source if can_copy else None)
                taken.update(names)
                break
    return found


def _defined(lowered: Lowered, target: t.Expression, source: t.Expression) -> list[str]:
    """The parameters in `target`, if the equation `target = source` gives them all their values."""
    try:
        pairs = list(values.pairs(lowered.lower(target), lowered.lower(source))) if is_variable(target) else []
    except (SigmafixError, Undecided):
        return []
    is_definition = all(
        leaf.op == g.PARAMETER
        and _is_unbound(lowered.scalars[leaf.name])
        and lowered.dae.parameters[leaf.name].value is value
        for leaf, value in pairs
    )
    return [leaf.name for leaf, _ in pairs] if is_definition else []


def _can_bind(lowered: Lowered, scalars: Mapping[str, Scalar], names: list[str]) -> bool:
    """Whether the scalars' declaration can take a binding.

    A record's binding would need its constructor, and an array's must not name the array.
    """
    if any(isinstance(step, str) for step in scalars[names[0]].path):
        return False
    used = g.postorder(lowered.dae.parameters[name].value or g.ZERO for name in names)
    return {node.name for node in used if node.op == g.PARAMETER}.isdisjoint(names)
