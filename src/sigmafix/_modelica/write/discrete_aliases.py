"""Fixed start values of discrete array elements, which OpenModelica would lose in a flat model.

Of discrete variables that are equal it keeps one, with that one's own attributes. In the source it keeps an array's
element. In a dump that is a scalar like the others, so its start value has to be an initial equation.
"""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import ref
from sigmafix._util.groups import connected

WHY = "starts by an initial equation, since a compiler may put an alias in its place"


def aliased_elements(flat: t.FlatModel) -> list[t.Component]:
    """The discrete elements with a fixed start value that have aliases, of which none is fixed."""
    if flat.format == "modelica":
        return []
    discrete = {node.name: node for node in flat.components if _is_discrete(node)}
    fixed = {name for name, node in discrete.items() if _is_fixed(node)}
    if not any("[" in name for name in fixed):
        return []
    pairs = [pair for pair in _aliases(flat) if all(name in discrete for name in pair)]
    found = []
    for group in connected(pairs):
        own = [discrete[name] for name in {name for k in group for name in pairs[k]} & fixed]
        if len(own) == 1 and "[" in own[0].name and _attribute(own[0], "start"):
            found.append(own[0])
    return found


def unfixed(node: t.Component) -> t.Component:
    """The declaration without its attribute `fixed`."""
    return replace(node, modifiers=tuple(each for each in node.modifiers if each.name != "fixed"))


def initial_equation(node: t.Component) -> t.Statement:
    """`pre(x) = start`, which is what `fixed = true` means for a discrete variable."""
    start = _attribute(node, "start")
    assert start is not None
    return t.Equality(t.Call("pre", (ref(node.name),)), start)


def _is_discrete(node: t.Component) -> bool:
    return not node.dimensions and (node.variability == "discrete" or (not node.variability and node.type != "Real"))


def _attribute(node: t.Component, name: str) -> t.Expression | None:
    return next((each.value for each in node.modifiers if each.name == name), None)


def _is_fixed(node: t.Component) -> bool:
    value = _attribute(node, "fixed")
    return type(value) is t.Boolean and value.value


def _aliases(flat: t.FlatModel) -> Iterator[tuple[str, str]]:
    """The names in each equation `a = b`, `a = not b` or `a = -b`."""
    for node in flat.components:
        if node.binding:
            yield node.name, _name(node.binding)
    for section in flat.sections:
        if not section.algorithm and not section.initial:
            yield from ((_name(each.left), _name(each.right)) for each in section.body if type(each) is t.Equality)


def _name(side: t.Expression) -> str:
    side = side.operand if type(side) is t.Unary else side
    return side.key or "" if type(side) is t.Ref else ""
