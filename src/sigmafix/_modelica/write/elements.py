"""Names as dumps use them: an array or a record as a whole, though only its elements are declared."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.print_expressions import element_name

_QUOTED = r"'(?:\\.|[^'\\])*'"
_STEP = re.compile(rf"\[(?:{_QUOTED}|[^\]'])*\]|[^.\[]+")
_INDEX = re.compile(rf"(?:{_QUOTED}|[^,'\[\] ])+")
# A field's name, or the subscripts of an array.
_Step = str | tuple[t.Expression, ...]


@dataclass(slots=True)
class _Node:
    component: t.Component | None = None
    fields: dict[str, _Node] = field(default_factory=dict)
    items: dict[str, _Node] = field(default_factory=dict)  # along one dimension, by the subscript's text


def ref(name: str, *subscripts: t.Expression) -> t.Ref:
    return t.Ref(None if subscripts else name, (t.Part(name, subscripts),))


def indexed(value: t.Expression, subscripts: tuple[t.Expression, ...]) -> t.Expression:
    """`value[subscripts]`, with the element picked out where it can be seen."""
    while subscripts and type(value) is t.Array and not value.iterators:
        first = subscripts[0]
        if not (type(first) is t.Number and first.text.isdigit() and 1 <= int(first.text) <= len(value.elements)):
            break
        value, subscripts = value.elements[int(first.text) - 1], subscripts[1:]
    if all(type(subscript) is t.Colon for subscript in subscripts):
        return value
    if type(value) is t.Ref and not any(part.subscripts for part in value.parts):
        return t.Ref(None, (*value.parts[:-1], t.Part(value.parts[-1].name, subscripts)))
    return t.Index(value, subscripts)


def _steps(parts: tuple[t.Part, ...]) -> list[_Step]:
    steps: list[_Step] = []
    for name, subscripts in parts:
        for step in _STEP.findall(name):
            steps.append(tuple(map(t.Number, _INDEX.findall(step))) if step[0] == "[" else step)
        if subscripts:
            steps.append(subscripts)
    return steps


def _text(subscript: t.Expression) -> str:
    return element_name([t.Part("", (subscript,))])[1:-1]


class Elements:
    """The components of one class, by the steps of their names."""

    def __init__(self, components: tuple[t.Component, ...], classes: dict[str, t.Class]) -> None:
        self.declared = {component.name: component for component in components}
        self._classes = classes

    @cached_property
    def _root(self) -> _Node:
        root = _Node()
        for name, component in self.declared.items():
            node = root
            for step in _STEP.findall(name):
                for table, key in (
                    [("items", i) for i in _INDEX.findall(step)] if step[0] == "[" else [("fields", step)]
                ):
                    below = getattr(node, table)
                    node = below.get(key) or below.setdefault(key, _Node())
            node.component = component
        return root

    def has_prefix(self, name: str) -> bool:
        return name in self._root.fields

    def resolve(self, parts: tuple[t.Part, ...]) -> t.Expression | None:
        """The same value in terms of declared names, or None if it names nothing here."""
        return self._select(self._root, _steps(parts))

    def _select(self, node: _Node, steps: list[_Step]) -> t.Expression | None:
        step = steps[0] if steps else None
        if isinstance(step, str) and step in node.fields:
            return self._select(node.fields[step], steps[1:])
        if isinstance(step, tuple) and (item := node.items.get(_text(step[0]))):
            return self._select(item, [step[1:], *steps[1:]] if step[1:] else steps[1:])
        if node.component:
            return _reference(node.component, steps)
        if isinstance(step, tuple):
            whole = self._array(node, steps[1:])
            return whole and indexed(whole, step)
        if node.items:
            return self._array(node, steps)
        return None if steps else self._record(node)

    def _array(self, node: _Node, steps: list[_Step]) -> t.Expression | None:
        keys = sorted(node.items, key=int) if all(map(str.isdigit, node.items)) else list(node.items)
        found = [self._select(node.items[key], steps) for key in keys]
        return t.Array(tuple(filter(None, found))) if found and all(found) else None

    def _record(self, node: _Node) -> t.Expression | None:
        """A dump leaves out empty arrays, so the record meant is the smallest that has all these fields."""
        fitting = [
            (len(record.components), key)
            for key, record in self._classes.items()
            if record.kind == "record"
            and sum(_fits(c, node.fields.get(c.name)) for c in record.components) == len(node.fields)
        ]
        if not fitting:
            return None
        key = min(fitting)[1]
        given = []
        for component in self._classes[key].components:
            if component.binding and (component.variability == "constant" or "final" in component.prefixes):
                continue
            if component.name in node.fields:
                value = self._select(node.fields[component.name], [])
                if value is None:
                    return None
                given.append((component.name, value))
            elif component.dimensions:
                given.append((component.name, empty(len(component.dimensions))))
        if len(given) == len(self._classes[key].components):
            return t.Call(key, tuple(value for _, value in given))
        return t.Call(key, (), tuple(given))


def _fits(component: t.Component, node: _Node | None) -> bool:
    size = component.dimensions[0] if component.dimensions else None
    return node is not None and not (node.items and type(size) is t.Number and size.text != str(len(node.items)))


def empty(rank: int = 1) -> t.Call:
    return t.Call("fill", tuple(t.Number("0") for _ in range(rank + 1)))


def _reference(component: t.Component, steps: list[_Step]) -> t.Ref:
    parts = [t.Part(component.name)]
    for step in steps:
        if isinstance(step, str):
            parts.append(t.Part(step))
        else:
            parts[-1] = t.Part(parts[-1].name, parts[-1].subscripts + step)
    return t.Ref(None if steps else component.name, tuple(parts))
