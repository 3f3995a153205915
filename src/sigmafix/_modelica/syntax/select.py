"""From the classes of a file to the one flat model that is meant."""

import re
from collections.abc import Iterator

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.dialect import (
    join_elements,
    name_enumerations,
    pick_own_elements,
    restore_classes,
    unquote_builtins,
)
from sigmafix._modelica.syntax.elementwise import restore_dots
from sigmafix._modelica.syntax.parse_classes import Parser
from sigmafix._modelica.syntax.source import Source
from sigmafix._modelica.syntax.standard_library import CONSTANTS, unit_type
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.wording import some

BUILTIN_TYPES = frozenset({"Real", "Integer", "Boolean", "String", "Clock", "StateSelect", "AssertionLevel"})
_MODELS = ("model", "class", "block")
_ELEMENTARY = re.compile(r"Modelica\.Math\.(?:a?(?:sin|cos|tan)|sinh|cosh|tanh|atan2|exp|log|log10)")
_Chain = tuple[t.Class, ...]  # a class, after the packages around it


def select(parser: Parser, wanted: str | None) -> t.FlatModel:
    """The model with the wanted name in the parser's file, or else the last one. Raises if it is not flat."""
    within, top = parser.file()
    source = parser.source
    *packages, node = _choose(list(_models(top, ())), wanted, within, source)
    classes: dict[str, t.Class] = {}
    for scope in (top, *(each.classes.values() for each in (*packages, node))):
        for member in scope:
            _register(member, member.name, classes)
    constants = tuple(constant for package in packages for constant in package.components)
    if constants:
        own = {component.name for component in node.components}
        constants = tuple(constant for constant in constants if constant.name not in own)
    flat = t.FlatModel(
        node.name, source, classes, constants + node.components, node.sections, node.description, node.annotation
    )
    flat.package, flat.at = ".".join(package.name for package in packages) or None, node.at
    source.components = flat.components
    _read_as_dump(flat, node, packages, parser)
    _refuse_hierarchy(flat, node, packages)
    for key in [key for key, member in classes.items() if _is_model(member) or member.kind == "package"]:
        del classes[key]
    return flat


def _read_as_dump(flat: t.FlatModel, node: t.Class, packages: list[t.Class], parser: Parser) -> None:
    """Set the model's format, and restore the declarations that a dump of that format has garbled."""
    source, classes = flat.source, flat.classes
    if source.original_lines:
        flat.format = "xml"
        join_elements(flat.components, source.irregular)
        pick_own_elements(flat)
    elif _looks_base_modelica(node, packages, parser):
        flat.format = "base-modelica"
        restore_dots(classes, source)
        unquote_builtins(classes, source)
    elif node.kind == "class" and not packages:
        join_elements(flat.components, source.irregular)
        if _looks_instantiated(flat, parser):
            flat.format = "instantiated"
    if node.kind == "class" or parser.anonymous:
        restore_classes(classes)
        name_enumerations(flat, parser.anonymous, parser.dotted_names)


def _is_model(node: t.Class) -> bool:
    return node.kind in _MODELS and not any(clause.base == "ExternalObject" for clause in node.extends)


def _models(classes: list[t.Class], around: _Chain) -> Iterator[_Chain]:
    for node in classes:
        if _is_model(node):
            yield (*around, node)
        elif node.kind == "package":
            yield from _models(list(node.classes.values()), (*around, node))


def _choose(models: list[_Chain], wanted: str | None, within: str, source: Source) -> _Chain:
    if not models:
        raise SigmafixError("no-model", "the file has no model in it", Location(source.path))
    if wanted is None:
        return ([chain for chain in models if "partial" not in chain[-1].prefixes] or models)[-1]
    paths = {".".join(node.name for node in chain): chain for chain in models}
    key = wanted.replace("'", "")
    unquoted = [(path.replace("'", ""), chain) for path, chain in paths.items()]
    exact = [chain for path, chain in unquoted if key in (path, f"{within}.{path}")]
    if found := exact or [chain for path, chain in unquoted if path.endswith("." + key)]:
        return found[-1]
    last = key.rpartition(".")[2]
    if any(last in chain[-1].classes and _is_model(chain[-1].classes[last]) for chain in models):
        message = f"{wanted} is not flat: it is nested in another model"
        raise SigmafixError("not-flat", message, Location(source.path), "Flatten it first.")
    raise SigmafixError(
        "no-model", f"the file has no model {wanted}", Location(source.path), f"It has {some(list(paths))}."
    )


def _register(node: t.Class, key: str, classes: dict[str, t.Class]) -> None:
    classes[key] = node
    if node.kind == "package":
        for member in node.classes.values():
            _register(member, f"{key}.{member.name}", classes)


def _looks_base_modelica(node: t.Class, packages: list[t.Class], parser: Parser) -> bool:
    """Whether the text is Base Modelica.

    OpenModelica 1.23 writes no header. 1.22 writes no package either, and only its quotes on every name tell.
    """
    if parser.source.text.lstrip().startswith("//! base"):
        return True
    if not parser.tokens[node.end - 2].startswith("'"):
        return False
    functions = [each for each in node.classes.values() if each.kind == "function"]
    names = [*(each.at for each in node.components), *(each.end - 2 for each in functions)]
    return bool(packages) or node.kind == "class" or all(parser.tokens[at].startswith("'") for at in names)


def _looks_instantiated(flat: t.FlatModel, parser: Parser) -> bool:
    """Whether the text is a dump of `instantiateModel`. A hand-written `class` has none of the marks of a dump."""
    marks = ("a dotted name in a declaration", "an element in a declaration", "an enumeration with no name")
    return bool(parser.anonymous) or any(what in marks for what in flat.source.irregular.values())


def _beyond_units(flat: t.FlatModel, node: t.Class) -> dict[int, str]:
    """What else a model takes from the library, if it takes constants or units.

    Without those it can be a dump that sigmafix has written, whose missing functions are generic. With them a
    person wrote it, and a flattener can supply the functions.
    """
    if "Modelica." not in flat.source.text:
        return {}
    tokens, paths = flat.source.tokens, {}
    for at in range(node.at, node.end):
        if tokens[at] == "Modelica" and tokens[at + 1] == ".":
            end = at + 1
            while tokens[end] == ".":
                end += 2
            paths[at] = "".join(tokens[at:end])
    if not any(path.startswith("Modelica.Constants.") or unit_type(path) for path in paths.values()):
        return {}
    others = {at: path for at, path in paths.items() if path not in CONSTANTS and not unit_type(path)}
    return {at: f"the library's {path}" for at, path in others.items() if not _ELEMENTARY.fullmatch(path)}


def _derived_classes(flat: t.FlatModel, node: t.Class) -> dict[int, str]:
    """The words for each function or record that extends another, by its position, if the model can come to use it."""
    members = [each for each in flat.classes.values() if not _is_model(each) and each.kind != "package"]
    derived = [
        (each, x) for each in members for x in each.extends if x.base != "ExternalObject" and "Icons" not in x.base
    ]
    if not derived:
        return {}
    used, pending = set(), [node]
    for user in pending:
        names = {token.strip("'") for token in flat.source.tokens[user.at : user.end]}
        pending += [each for each in members if each.name in names and each not in used]
        used.update(pending)
    return {x.at: f"the {each.kind} {each.name}, which extends {x.base}" for each, x in derived if each in used}


def _hierarchical_components(flat: t.FlatModel) -> dict[int, str]:
    """The words for each component that needs a flattener, by its position."""
    found = {}
    for component in flat.components:
        if component.condition or "outer" in component.prefixes:
            found[component.at] = f"the {'conditional' if component.condition else 'outer'} component {component.name}"
        elif component.type not in BUILTIN_TYPES:
            kind = flat.classes.get(component.type)
            if kind is None:
                if "." in component.type and flat.format == "modelica" and not unit_type(component.type):
                    found[component.start] = f"the component {component.name} of the library class {component.type}"
            elif _is_model(kind) or (kind.kind == "connector" and kind.base is None):
                found[component.start] = f"the component {component.name} of the {kind.kind} {component.type}"
    return found


def _refuse_hierarchy(flat: t.FlatModel, node: t.Class, packages: list[t.Class]) -> None:
    found = {at: what for at, what in flat.source.hierarchical.items() if node.at <= at < node.end}
    found |= {at: "an import" for scope in (*packages, node) for at in scope.imports}
    found |= {clause.at: f"extends {clause.base}" for scope in (*packages, node) for clause in scope.extends}
    if node.base:
        found[node.at] = f"a definition in terms of {node.base}"
    if flat.format == "modelica":
        found |= _beyond_units(flat, node) | _derived_classes(flat, node)
    found |= _hierarchical_components(flat)
    if found:
        at = min(found)
        advice = "Flatten it first, for example with OpenModelica's instantiateModel."
        raise SigmafixError(
            "not-flat", f"{flat.name} is not flat: it has {found[at]}", flat.source.location(at), advice
        )
