"""Give parameters the values of `--set NAME=VALUE`."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches

from sigmafix._modelica.dumps.normalize import normalized_expression
from sigmafix._modelica.lower import references
from sigmafix._modelica.lower.arrays import member
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.lowered import Scalar
from sigmafix._modelica.lower.problems import Invalid
from sigmafix._modelica.lower.values import ArrayValue, Path, Record, Value
from sigmafix._modelica.syntax import tree, walk
from sigmafix._modelica.syntax.read import read_expression
from sigmafix._util.errors import SigmafixError


def overridden(flat: tree.FlatModel, overrides: Mapping[str, str]) -> tree.FlatModel:
    """The model with these values for its parameters, given as Modelica expressions."""
    model = LoweringContext(flat)
    components = dict(model.declarations.components)
    for given, text in overrides.items():
        name = given if given in components else given.replace("'", "").replace(" ", "")
        component, path = _find(model, name)
        value = _parse(model, name, text)
        whole, current = model.declarations.value(component), components[component.name]
        if path and current.binding is None and _is_field_of_default(model.scalars[name]):
            message = f"--set {name}: its value is part of a record's default"
            raise SigmafixError("override", message, help=f"Set {component.name} as a whole.")
        components[component.name] = with_value(current, whole, path, value)
    return replace(flat, components=tuple(components.values()))


def _find(model: LoweringContext, name: str) -> tuple[tree.Component, Path]:
    declarations = model.declarations
    component = declarations.components.get(name)
    path: Path = ()
    if component is None:
        for each in declarations.components.values():
            if name.startswith(each.name):
                declarations.scalars_of(each)
        if name not in model.scalars:
            names = [key for key, each in declarations.components.items() if each.variability == "parameter"]
            close = get_close_matches(name, names, 1)
            help = f"Did you mean {close[0]}?" if close else ""
            raise SigmafixError("override", f"--set {name}: {model.flat.name} has no such parameter", help=help)
        component, path = model.scalars[name].component, model.scalars[name].path
    if (model.scalars[name] if path else component).variability != "parameter":
        location = model.flat.source.location(component.at)
        raise SigmafixError("override", f"--set {name}: this is not a parameter", location)
    return component, path


def _is_field_of_default(declared: Scalar) -> bool:
    """Whether its value is a field of a record that its type gives whole. A modifier on the field would not count."""
    binding = declared.binding
    if binding is None or not any(isinstance(step, str) for step in binding.path):
        return False
    return binding.expression not in walk.modifier_values(declared.component.modifiers)


def _parse(model: LoweringContext, name: str, text: str) -> tree.Expression:
    try:
        expression = normalized_expression(model.flat, read_expression(text))
        references.check(model.scope, expression)
    except (SigmafixError, Invalid) as error:
        raise SigmafixError("override", f"--set {name}={text}: {error.message}") from None
    return walk.substituted(expression, {})


def with_value(component: tree.Component, whole: Value, path: Path, value: tree.Expression) -> tree.Component:
    """The declaration with this value at the path. `whole` is its declared value, which gives its shape."""
    if not path:
        return replace(component, binding=value)
    if component.binding is not None:
        return replace(component, binding=_with_part(component.binding, whole, path, value))
    if not all(isinstance(step, str) for step in path):
        raise SigmafixError("override", f"--set: {component.name} has no value, so it can only be set as a whole")
    return replace(component, modifiers=_with_modifier(component.modifiers, whole, path, value))


def _with_modifier(
    modifiers: tuple[tree.Modifier, ...], record: Value, path: Path, value: tree.Expression
) -> tuple[tree.Modifier, ...]:
    """The record's modifiers with this value for the field at the path."""
    old, depth = _modifier_towards(modifiers, path)
    part, rest = record, path[depth:]
    for field in path[:depth]:
        part = member(part, str(field))
    if old.value or not rest:
        new = replace(old, value=_with_part(old.value, part, rest, value) if old.value else value)
    else:
        new = replace(old, modifiers=_with_modifier(old.modifiers, part, rest, value))
    return (*(each for each in modifiers if each is not old), new)


def _modifier_towards(modifiers: tuple[tree.Modifier, ...], path: Path) -> tuple[tree.Modifier, int]:
    """The modifier that leads furthest along the path, or a new one, and the number of fields in its name."""
    for depth in range(len(path), 0, -1):
        name = ".".join(map(str, path[:depth]))
        for each in modifiers:
            if each.name == name:
                return each, depth
    return tree.Modifier(str(path[0])), 1


def _with_part(old: tree.Expression, whole: Value, path: Path, value: tree.Expression) -> tree.Expression:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(whole, Record):
        fields = [(key, tree.Member(old, key), part) for key, part in whole.fields.items()]
        named = [(key, _with_part(x, part, rest, value) if key == step else x) for key, x, part in fields]
        return tree.Call(whole.type, (), tuple(named))
    assert isinstance(whole, ArrayValue) and isinstance(step, tuple)
    if isinstance(old, tree.Array) and not old.iterators and len(old.elements) == whole.shape[0]:
        elements = list(old.elements)
    else:
        elements = [tree.Index(old, (tree.Number(str(k + 1)),)) for k in range(whole.shape[0])]
    inner = ArrayValue(whole.shape[1:], whole.items) if step[1:] else whole.items[0]
    elements[step[0] - 1] = _with_part(elements[step[0] - 1], inner, (step[1:], *rest) if step[1:] else rest, value)
    return tree.Array(tuple(elements))
