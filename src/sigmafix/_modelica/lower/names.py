"""Find a declared name that is not written as it is declared.

A dump declares `a.b[1].c` and `a.b[2].c`, and then uses `a.b.c`, `a.b[i].c` or `a.b[1]`.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

from sigmafix._modelica.lower.arrays import stacked
from sigmafix._modelica.lower.classes import Classes
from sigmafix._modelica.lower.declarations import Declarations
from sigmafix._modelica.lower.problems import mismatch
from sigmafix._modelica.lower.values import Record, Value
from sigmafix._modelica.syntax import tree

# The name of a field, literal subscripts, or subscripts that are still to be evaluated.
Step: TypeAlias = str | tuple[int, ...] | list[tree.Expression]
_Node: TypeAlias = dict[str | tuple[int, ...], "_Node | tree.Component"]

_STEP = re.compile(r"\[(\d{1,9}(?:,\d{1,9})*)\]|\.?((?:[^.\[]|\[(?!\d{1,9}(?:,\d{1,9})*\]))+)")
_LITERALS = re.compile(r"\[([\d,]*[^\d,\]][^\]]*)\]")


def split(name: str) -> list[str | tuple[int, ...]]:
    if "." not in name and "[" not in name:
        return [name]
    return [field or tuple(map(int, numbers.split(","))) for numbers, field in _STEP.findall(name)] or [name]


def steps_of(parts: Sequence[tree.Part]) -> list[Step]:
    steps: list[Step] = []
    for name, subscripts in parts:
        steps += split(name)
        if subscripts:
            steps.append(list(subscripts))
    return steps


class Names:
    def __init__(self, declarations: Declarations, classes: Classes) -> None:
        self._classes = classes
        self._declarations = declarations
        self._wholes: dict[int, Value] = {}

    @cached_property
    def _root(self) -> _Node:
        root: _Node = {}
        for name, component in self._declarations.components.items():
            *leading, last = split(_LITERALS.sub(self._ordinals, name))
            node: _Node | tree.Component = root
            for step in leading:
                node = node.setdefault(step, {}) if isinstance(node, dict) else node
            if isinstance(node, dict):
                node.setdefault(last, component)
        return root

    def _ordinals(self, subscripts: re.Match[str]) -> str:
        def ordinal(index: str) -> str:
            literal = self._classes.literal(index)
            return str(literal.ordinal) if literal else {"false": "1", "true": "2"}.get(index, index)

        return f"[{','.join(map(ordinal, subscripts[1].split(',')))}]"

    def _descend(self, steps: Sequence[Step]) -> tuple[_Node | tree.Component, int] | None:
        node: _Node | tree.Component = self._root
        for taken, step in enumerate(steps):
            if not isinstance(node, dict) or isinstance(step, list):
                return node, taken
            if step not in node:
                is_array = isinstance(next(iter(node), ""), tuple)
                return (node, taken) if is_array else None
            node = node[step]
        return node, len(steps)

    def exists(self, steps: Sequence[Step]) -> bool:
        return self._descend(steps) is not None

    def find(self, steps: Sequence[Step]) -> tuple[Value, Sequence[Step]] | None:
        """The value of as many leading steps as the declared names share, and the other steps."""
        found = self._descend(steps)
        return found and (self._whole(found[0]), steps[found[1] :])

    def _whole(self, node: _Node | tree.Component) -> Value:
        if not isinstance(node, dict):
            return self._declarations.value(node)
        if id(node) not in self._wholes:
            self._wholes[id(node)] = self._assemble(node)
        return self._wholes[id(node)]

    def _assemble(self, node: _Node) -> Value:
        places = sorted(step for step in node if isinstance(step, tuple))
        if not places:
            return Record("", {str(step): self._whole(inner) for step, inner in node.items()})
        shape = tuple(map(max, zip(*places)))
        if math.prod(shape) != len(places):
            raise mismatch("an array is used whole, but not all of its elements are declared")
        return stacked([self._whole(node[place]) for place in places], shape)
