"""Declarations that are written as their scalars.

These are the arrays of a Base Modelica dump, so that its export is the same with and without scalarization, and the
records with a field that is differentiated, so that `der` has a plain variable.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.lowered import Lowered, Scalar, Setting
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import indexed, numbers
from sigmafix._modelica.syntax.select import BUILTIN_TYPES
from sigmafix._modelica.syntax.walk import rewrite


class Split:
    """The declarations of the output, with the parts in the place of each one that is split."""

    def __init__(self, lowered: Lowered, roots: Iterable[Expr]) -> None:
        """`roots` are the expressions of the whole output."""
        flat = lowered.flat
        self.parts = {node: _elements(node) for node in _arrays(flat)}
        records = _records(lowered, roots)
        self.parts |= {node: [] for node in records}
        for each in lowered.scalars.values():
            if each.component in records:
                self.parts[each.component].append(_field(flat, each))
        self.components = tuple(part for node in flat.components for part in self.of(node))
        # As `Lowered.scalars`, with the declarations that are written.
        self.scalars = dict(lowered.scalars)
        for part in (part for parts in self.parts.values() for part in parts if part.name in self.scalars):
            self.scalars[part.name] = replace(self.scalars[part.name], component=part, path=())

    def of(self, node: t.Component) -> list[t.Component]:
        """The declarations that are written for this one."""
        return self.parts.get(node, [node])


def _arrays(flat: t.FlatModel) -> set[t.Component]:
    """The arrays to split. None in a model with loops or algorithms, where a computed subscript needs the array."""
    if flat.format != "base-modelica" or any(section.algorithm for section in flat.sections):
        return set()
    found = {node for node in flat.components if node.dimensions and _is_spelled_out(node)}
    return set() if found and "for" in flat.source.tokens[flat.at :] else found


def _is_spelled_out(node: t.Component) -> bool:
    values = [node.binding, *(modifier.value for modifier in node.modifiers if not modifier.each)]
    has_sizes = all(type(size) is t.Number and size.text.isdigit() and int(size.text) for size in node.dimensions)
    is_listed = all(value is None or type(value) in (t.Array, t.Ref) for value in values)
    return node.type in BUILTIN_TYPES and has_sizes and is_listed


def _elements(node: t.Component) -> list[t.Component]:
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


def _records(lowered: Lowered, roots: Iterable[Expr]) -> set[t.Component]:
    """The records to split: those with a field that is differentiated."""
    fields = {name: each for name, each in lowered.scalars.items() if any(isinstance(step, str) for step in each.path)}
    if not fields:
        return set()
    leaves = (node for node in g.postorder(roots) if node.op in (g.VARIABLE, g.INPUT))
    found = {fields[leaf.name].component for leaf in leaves if leaf.order and leaf.name in fields}
    return {node for node in found if not _has_strings(lowered.flat, node.type)}


def _has_strings(flat: t.FlatModel, kind: str) -> bool:
    """Whether the type holds strings, which are not among the scalars."""
    node = flat.classes.get(kind)
    inner = [*(each.type for each in node.components), *filter(None, [node.base])] if node else []
    return kind == "String" or any(_has_strings(flat, each) for each in inner)


def _field(flat: t.FlatModel, scalar: Scalar) -> t.Component:
    whole = scalar.component
    return replace(
        whole,
        name=scalar.name,
        type=scalar.type,
        dimensions=(),
        modifiers=tuple(
            t.Modifier(name, value=setting_value(flat, scalar, each)) for name, each in scalar.attributes.items()
        ),
        binding=scalar.binding and setting_value(flat, scalar, scalar.binding),
        variability=scalar.variability,
        description=": ".join(filter(None, (whole.description, _declared(flat, scalar, scalar.name).description))),
    )


def _declared(flat: t.FlatModel, scalar: Scalar, name: str) -> t.Component:
    """The declaration of the scalar, or of the record around it that has this name."""
    node = scalar.component
    steps = [step for step in scalar.path if isinstance(step, str)]
    for step in steps[: len(steps) - scalar.name.removeprefix(name).count(".")]:
        node = next((each for each in _fields(flat, node) if each.name == step), node)
    return node


def _fields(flat: t.FlatModel, node: t.Component) -> tuple[t.Component, ...]:
    record = flat.classes[node.type]
    while record.base:
        record = flat.classes[record.base]
    return record.components


def setting_value(flat: t.FlatModel, scalar: Scalar, setting: Setting) -> t.Expression:
    """The setting's part for this scalar, in the scope of the model."""
    record = setting.prefix.removesuffix(".")
    siblings = {each.name for each in _fields(flat, _declared(flat, scalar, record))} if record else set()

    def qualified(node: t.Expression) -> t.Expression:
        node = rewrite(node, qualified)
        if type(node) is t.Ref and node.parts[0].name in siblings:
            return t.Ref(node.key and setting.prefix + node.key, (t.NamePart(record), *node.parts))
        return node

    value = qualified(setting.expression)
    for step in setting.path:
        if isinstance(step, str):
            value = t.Member(value, step)
        elif type(value) not in (t.Number, t.String, t.Boolean):
            value = indexed(value, numbers(step))
    return value
