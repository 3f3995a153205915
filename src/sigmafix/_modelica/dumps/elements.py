"""Names as dumps use them: an array or a record as a whole, though only its elements are declared.

A dump declares `a.b[1].c` and `a.b[2].c`, and then uses `a.b.c`, `a.b[i].c` or `a.b[1]`.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import Step, indexed, path_ref, ref
from sigmafix._modelica.syntax.print_expressions import element_name

_QUOTED = r"'(?:\\.|[^'\\])*'"
_STEP = re.compile(rf"\[(?:{_QUOTED}|[^\]'])*\]|[^.\[]+")
_INDEX = re.compile(rf"(?:{_QUOTED}|[^,'\[\] ])+")


class IncompleteArray(Exception):
    """An array is used whole, but not all of its elements are declared."""


@dataclass(slots=True)
class _NameNode:
    """A beginning of declared names."""

    name: str = ""
    component: t.Component | None = None
    fields: dict[str, _NameNode] = field(default_factory=dict)
    items: dict[str, _NameNode] = field(default_factory=dict)  # along one dimension, by the subscript's text


def first_step(name: str) -> str:
    """The name up to its first dot or subscript."""
    return name.partition(".")[0].partition("[")[0]


def _steps(parts: tuple[t.NamePart, ...]) -> list[Step]:
    steps: list[Step] = []
    for name, subscripts in parts:
        for step in _STEP.findall(name):
            steps.append(tuple(map(t.Number, _INDEX.findall(step))) if step[0] == "[" else step)
        if subscripts:
            steps.append(subscripts)
    return [step for step in steps if step]


def _text(subscript: t.Expression) -> str:
    return element_name([t.NamePart("", (subscript,))])[1:-1]


class Elements:
    """The components of one class, by the steps of their names."""

    def __init__(self, components: tuple[t.Component, ...], classes: Mapping[str, t.Class]) -> None:
        self.declared = {component.name: component for component in components}
        self._classes = classes
        self._root = _NameNode()

    @cached_property
    def _by_first_step(self) -> dict[str, list[t.Component]]:
        found: dict[str, list[t.Component]] = {}
        for name, component in self.declared.items():
            found.setdefault(first_step(name), []).append(component)
        return found

    def has_prefix(self, name: str) -> bool:
        """Whether this is the first step of a declared name."""
        return name in self._by_first_step

    def resolve(self, parts: tuple[t.NamePart, ...]) -> t.Expression | None:
        """The same value in terms of declared names, or None if it names nothing here. Raises `IncompleteArray`."""
        first = first_step(parts[0].name)
        if not first or not self.has_prefix(first):
            return None
        if first not in self._root.fields:
            for component in self._by_first_step[first]:
                self._insert(component)
        return self._select(self._root, _steps(parts))

    def _insert(self, component: t.Component) -> None:
        node = self._root
        for step in _STEP.finditer(component.name):
            name = component.name[: step.end()]
            if step[0].startswith("["):
                for index in _INDEX.findall(step[0]):
                    node = node.items.get(index) or node.items.setdefault(index, _NameNode(name))
            else:
                node = node.fields.get(step[0]) or node.fields.setdefault(step[0], _NameNode(name))
        node.component = component

    def _select(self, node: _NameNode, steps: list[Step]) -> t.Expression | None:
        step = steps[0] if steps else None
        if isinstance(step, str) and step in node.fields:
            return self._select(node.fields[step], steps[1:])
        if isinstance(step, tuple) and (item := node.items.get(_text(step[0]))):
            return self._select(item, [step[1:], *steps[1:]] if step[1:] else steps[1:])
        if node.component:
            return path_ref(None if steps else node.component.name, node.component.name, steps)
        if isinstance(step, tuple):
            whole = self._array(node, steps[1:])
            return whole and indexed(whole, step)
        if node.items:
            return self._array(node, steps)
        if steps:
            return None
        fields = ((name, self._select(below, [])) for name, below in node.fields.items())
        return t.Fields(node.name, tuple((name, value) for name, value in fields if value))

    def _array(self, node: _NameNode, steps: list[Step]) -> t.Expression | None:
        """The array of what the steps select in each item. An item that lacks it gives a name that is not declared."""
        ordinals = {self._ordinal(index, k): item for k, (index, item) in enumerate(node.items.items(), 1)}
        if sorted(ordinals) != list(range(1, len(node.items) + 1)):
            raise IncompleteArray
        items = [ordinals[k] for k in sorted(ordinals)]
        found = [self._select(item, steps) for item in items]
        if not any(found):
            return None
        fields = [step for step in steps if isinstance(step, str)]
        return t.Array(tuple(value or ref(".".join([item.name, *fields])) for item, value in zip(items, found)))

    def _ordinal(self, index: str, declared_as: int) -> int:
        """The position that a number, a Boolean or a literal stands for. If unknown, that among the declarations."""
        if index.isascii() and index.isdigit():
            return int(index[:18])
        kind, _, literal = index.rpartition(".")
        enumeration = self._classes.get(kind)
        names = [each.name for each in enumeration.literals or ()] if enumeration else ["false", "true"]
        return names.index(literal) + 1 if literal in names else declared_as
