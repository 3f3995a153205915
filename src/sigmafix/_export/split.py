"""The arrays of a Base Modelica dump as scalars, so that its export is the same with and without scalarization."""

from dataclasses import replace
from itertools import product

from sigmafix._export.elements import indexed
from sigmafix._syntax import tree as t
from sigmafix._syntax.select import BUILTIN_TYPES


def splittable(flat: t.FlatModel) -> set[t.Component]:
    """None in a model with loops or algorithms, where a computed subscript needs the array."""
    if flat.format != "base-modelica" or any(section.algorithm for section in flat.sections):
        return set()
    found = {node for node in flat.components if node.dimensions and _is_spelled_out(node)}
    return set() if found and "for" in flat.source.tokens[flat.at :] else found


def _is_spelled_out(node: t.Component) -> bool:
    values = [node.binding, *(modifier.value for modifier in node.modifiers if not modifier.each)]
    has_sizes = all(type(size) is t.Number and size.text.isdigit() and int(size.text) for size in node.dimensions)
    is_listed = all(value is None or type(value) in (t.Array, t.Ref) for value in values)
    return node.type in BUILTIN_TYPES and has_sizes and is_listed


def elements_of(node: t.Component) -> list[t.Component]:
    sizes = [int(size.text) for size in node.dimensions if type(size) is t.Number]
    found = []
    for place in product(*([str(k + 1) for k in range(size)] for size in sizes)):
        subscripts = tuple(map(t.Number, place))
        modifiers = tuple(
            replace(old, each=False, value=indexed(old.value, subscripts) if old.value and not old.each else old.value)
            for old in node.modifiers
        )
        scalar = replace(node, name=f"{node.name}[{','.join(place)}]", dimensions=(), start=-1, end=-1)
        found.append(replace(scalar, modifiers=modifiers, binding=node.binding and indexed(node.binding, subscripts)))
    return found
