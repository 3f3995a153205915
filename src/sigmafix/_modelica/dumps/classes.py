"""The classes that short names stand for."""

from collections.abc import Mapping
from itertools import takewhile

from sigmafix._modelica.syntax import tree as t


def package_of(key: str, node: t.Class) -> str:
    """The path of the package around a class. The dots in a dump's names are no scopes, so there it is empty."""
    return key.removesuffix(node.name).rstrip(".")


def class_key(classes: Mapping[str, t.Class], name: str, package: str) -> str | None:
    """The key of the class that has this name inside the package: there, or else in the nearest package around it."""
    while package and f"{package}.{name}" not in classes:
        package = package.rpartition(".")[0]
    key = f"{package}.{name}" if package else name
    return key if key in classes else None


def key_by_ending(classes: Mapping[str, t.Class], name: str, user: str) -> str | None:
    """The key that ends in this name and is nearest to that of its user. A dump names a function's types so."""
    candidates = [key for key in classes if key.endswith("." + name)]
    return max(candidates, key=lambda key: _common_length(key, user), default=None)


def _common_length(a: str, b: str) -> int:
    """The number of characters with which both begin."""
    return sum(takewhile(bool, map(str.__eq__, a, b)))


def inputs(function: t.Class) -> list[t.Component]:
    """The inputs of a function, or of a record's constructor."""
    return [each for each in function.components if each.causality == "input" or function.kind == "record"]


def outputs(function: t.Class) -> list[t.Component]:
    """The outputs of a function, in their order."""
    return [component for component in function.components if component.causality == "output"]
