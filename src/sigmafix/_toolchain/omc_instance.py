"""The instance tree from the JSON of OpenModelica's `getModelInstance`.

Its schema is doc/instanceAPI/getModelInstance.schema.json in OpenModelica's repository.
"""

from typing import Any

from sigmafix._modelica.hierarchy.instance import ClassPosition, Connection, Instance
from sigmafix._toolchain import omc_graphics as graphics
from sigmafix._toolchain.class_finder import ClassFinder
from sigmafix._toolchain.names import identifiers, plain

Json = dict[str, Any]


def read_instance(document: Json, find: ClassFinder) -> Instance:
    """The model's instance."""
    return _instance(document, False, find)


def _instance(definition: Json | str, is_parameter: bool, find: ClassFinder) -> Instance:
    if isinstance(definition, str):
        return Instance(definition, "type", is_parameter=is_parameter)
    instance = Instance(definition.get("name", ""), definition.get("restriction", ""), is_parameter=is_parameter)
    source, name = definition.get("source", {}), identifiers(instance.type)
    if name and source.get("filename") and source.get("lineStart"):
        instance.classes.append(ClassPosition(name[-1], source["filename"], source["lineStart"], source["lineEnd"]))
    _add_class(instance, definition, find)
    return instance


def _add_class(instance: Instance, definition: Json, find: ClassFinder) -> None:
    """Add what the class and those that it extends declare."""
    instance.is_input |= definition.get("prefixes", {}).get("direction") == "input"
    for element in definition.get("elements", ()):
        if element.get("$kind") == "extends" and isinstance(base := element.get("baseClass"), dict):
            # Its own "source" is that of the extends clause.
            if (
                instance.kind != "type"
                and (position := find(base.get("name", "")))
                and position not in instance.classes
            ):
                instance.classes.append(position)
            _add_class(instance, base, find)
        elif element.get("$kind") == "component" and instance.kind != "type" and _exists(element):
            instance.children[plain(element["name"])] = _component(element, instance, find)
    for each in definition.get("connections", ()):
        points = graphics.points(each.get("annotation", {}).get("Line", {}).get("points"))
        instance.connections.append(Connection(_path(each["lhs"]), _path(each["rhs"]), points))
    if instance.has_equations or instance.is_connector:
        graphics.add_icon(instance, definition.get("annotation", {}).get("Icon", {}))


def _exists(element: Json) -> bool:
    condition = element.get("condition", True)
    return (condition.get("binding") if isinstance(condition, dict) else condition) is not False


def _component(element: Json, parent: Instance, find: ClassFinder) -> Instance:
    prefixes = element.get("prefixes", {})
    is_parameter = parent.is_parameter or prefixes.get("variability") in ("parameter", "constant")
    instance = _instance(element.get("type", ""), is_parameter, find)
    instance.is_input |= prefixes.get("direction") == "input"
    instance.is_flow = prefixes.get("connector") == "flow"
    instance.is_public = prefixes.get("public", True)
    instance.is_outer = bool(prefixes.get("outer")) and not prefixes.get("inner")
    placement = element.get("annotation", {}).get("Placement", {})
    instance.placement = graphics.placement(placement.get("transformation"))
    instance.icon_placement = graphics.placement(placement.get("iconTransformation")) or instance.placement
    return instance


def _path(reference: Json) -> tuple[str, ...]:
    return tuple(plain(part["name"]) for part in reference.get("parts", ()))
