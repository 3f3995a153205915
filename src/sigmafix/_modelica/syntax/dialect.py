"""What OpenModelica's dumps have in place of arrays, records, enumerations and external objects."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.print_expressions import element_name
from sigmafix._modelica.syntax.source import Source

BUILTIN_ENUMERATIONS = {
    "StateSelect": ("never", "avoid", "default", "prefer", "always"),
    "AssertionLevel": ("warning", "error"),
}
_LAST_SUBSCRIPTS = re.compile(r"\[([0-9]+(?:,[0-9]+)*)\]$")
_CONSTRUCTOR = "Automatically generated record constructor"


def join_elements(components: tuple[t.Component, ...], irregular: dict[int, str]) -> None:
    """Move subscripts into the names.

    `Real x[1]; Real x[2];` declares two scalars, whose subscripts belong to their names.
    """
    times = Counter(component.name for component in components if component.dimensions)
    for component in components:
        is_single = all(type(size) is t.Number and size.text == "1" for size in component.dimensions)
        is_literal = all(type(size) in (t.Number, t.Boolean, t.Ref) for size in component.dimensions)
        if component.dimensions and is_literal and (times[component.name] > 1 or is_single):
            if times[component.name] == 1 and _has_array_values(component):
                continue
            component.name = element_name([t.NamePart(component.name, component.dimensions)])
            component.dimensions = ()
            irregular[component.at] = "an element in a declaration"


def pick_own_elements(model: t.FlatModel) -> None:
    """Subscript the bindings of elements.

    The XML dump binds each element of an array to the call that gives the whole array.
    """
    for component in model.components:
        call, own = component.binding, _LAST_SUBSCRIPTS.search(component.name)
        if own and type(call) is t.Call and call.name in model.classes:
            indices = tuple(map(t.Number, own[1].split(",")))
            result = next((c for c in model.classes[call.name].components if c.causality == "output"), None)
            if result and len(result.dimensions) == len(indices):
                component.binding = t.Index(call, indices, call.at)
                model.source.irregular[call.at] = "an array as the value of its element"


def _has_array_values(component: t.Component) -> bool:
    values = [component.binding, *(modifier.value for modifier in component.modifiers)]
    return any(map(_is_plainly_array, values)) or any(m.each for m in component.modifiers)


def _is_plainly_array(value: t.Expression | None) -> bool:
    """Whether it is a constructor, or arithmetic on one. A dump has worked such arithmetic out."""
    if isinstance(value, t.Sum | t.Product):
        return any(map(_is_plainly_array, value.operands))
    return _is_plainly_array(value.operand) if type(value) is t.Unary else isinstance(value, t.Array | t.Matrix)


def restore_classes(classes: dict[str, t.Class]) -> None:
    """Restore records and external objects.

    A record is there as its constructor function, and an external object as two functions.
    """
    for key, node in list(classes.items()):
        owner, _, member = key.rpartition(".")
        if node.kind != "function":
            continue
        if " ".join(node.description.split()).startswith(_CONSTRUCTOR):
            inputs = [c for c in node.components if c.causality != "output"]
            fields = tuple(replace(c, causality="", protected=False, start=-1, end=-1) for c in inputs)
            classes[key] = t.Class(key, "record", components=fields)
        elif member in ("constructor", "destructor") and node.external and owner:
            holder = classes.setdefault(owner, t.Class(owner, "class", extends=(t.Extends("ExternalObject"),)))
            holder.classes.setdefault(member, node)


def unquote_builtins(classes: dict[str, t.Class], source: Source) -> None:
    """Remove the dump's copies of built-in enumerations.

    OpenModelica 1.22 and 1.23 declare `'StateSelect'` as a type of its own, which no attribute would accept.
    """
    for name, literals in BUILTIN_ENUMERATIONS.items():
        if name in classes and tuple(each.name for each in classes[name].literals or ()) == literals:
            del classes[name]
            places = (at for at, token in enumerate(source.tokens) if token == f"'{name}'")
            source.irregular |= dict.fromkeys(places, "a built-in type in quotes")


def name_enumerations(
    model: t.FlatModel, anonymous: Mapping[str, tuple[t.Literal, ...]], dotted: Mapping[str, tuple[t.NamePart, ...]]
) -> None:
    """Give each enumeration that a declaration spells out a class, under the path that its literals are used with."""
    components = [*model.components, *(c for node in model.classes.values() for c in node.components)]
    spelled = {name: tuple(literal.name for literal in literals) for name, literals in anonymous.items()}
    built_in = {literals: name for name, literals in BUILTIN_ENUMERATIONS.items()}
    renamed = {old: built_in[literals] for old, literals in spelled.items() if literals in built_in}
    for path, old in _enumeration_paths(model, components, spelled, dotted):
        model.classes[path] = t.Class(path, "type", literals=anonymous[old])
        renamed.setdefault(old, path)
    for old, literals in anonymous.items():
        if old not in renamed:
            model.classes[old] = t.Class(old, "type", literals=literals)
    for component in components:
        component.type = renamed.get(component.type, component.type)


def _enumeration_paths(
    model: t.FlatModel,
    components: Sequence[t.Component],
    spelled: Mapping[str, tuple[str, ...]],
    dotted: Mapping[str, tuple[t.NamePart, ...]],
) -> Iterator[tuple[str, str]]:
    """Each path that stands before literals, with the anonymous enumeration that it names."""
    declared = {component.name for component in model.components}
    variables = {component.name.partition(".")[0].partition("[")[0] for component in components}
    # A declaration that is bound to a literal settles it.
    bound = {}
    for each in components:
        if each.type in spelled and type(each.binding) is t.Ref and each.binding.key not in declared:
            bound[(each.binding.key or "").rpartition(".")[0]] = each.type
    for path, seen in _undeclared_endings(model, declared, dotted).items():
        fitting = [name for name, literals in spelled.items() if seen.issubset(literals)]
        if path in BUILTIN_ENUMERATIONS or not fitting:
            continue
        if path in bound:
            yield path, bound[path]
        elif path.rpartition(".")[2][:1].isupper() and "[" not in path and path.partition(".")[0] not in variables:
            yield path, fitting[0]


def _undeclared_endings(
    model: t.FlatModel, declared: set[str], dotted: Mapping[str, tuple[t.NamePart, ...]]
) -> dict[str, set[str]]:
    """The last identifiers of the dotted names that nothing declares, by the path before them."""
    endings: dict[str, set[str]] = {}
    for key, parts in dotted.items():
        path = key.rpartition(".")[0]
        if key not in declared and key not in model.classes and not parts[-1].subscripts and path not in model.classes:
            endings.setdefault(path, set()).add(parts[-1].name)
    return endings
