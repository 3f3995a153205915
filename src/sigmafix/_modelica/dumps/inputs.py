"""The default value of a top-level input, which OpenModelica's option `moveBindings` turns into an equation."""

from dataclasses import replace

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.walk import free_names


def with_bound_inputs(flat: t.FlatModel) -> t.FlatModel:
    """The model with a binding for each equation that gives an input in terms of no unknown."""
    inputs = {node.name for node in flat.components if node.causality == "input" and node.binding is None}
    if not inputs:
        return flat
    unknowns = {node.name for node in flat.components if node.variability in ("", "discrete")} - inputs
    bindings: dict[str, t.Expression] = {}

    def is_binding(node: t.Statement) -> bool:
        if not isinstance(node, t.Equality) or type(node.left) is not t.Ref or node.left.key not in inputs:
            return False
        names = (each for each in free_names(node.right) if type(each) is t.Ref)
        if node.left.key in bindings or any(x.key in unknowns or x.parts[0].name in unknowns for x in names):
            return False
        bindings[node.left.key or ""] = node.right
        return True

    sections = tuple(
        each if each.initial else replace(each, body=tuple(node for node in each.body if not is_binding(node)))
        for each in flat.sections
    )
    components = (replace(x, binding=bindings[x.name]) if x.name in bindings else x for x in flat.components)
    return replace(flat, components=tuple(components), sections=sections)
