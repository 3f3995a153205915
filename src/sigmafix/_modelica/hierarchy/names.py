"""The names in a piece of text, hierarchical or flat, in a form in which they can be compared."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sigmafix._modelica.syntax.lexer import CLOSING, OPENING, is_name, unquote

_STEP = re.compile(r"([^.\[\]]+)(?:\[([^\]]*)\])?")
_LITERAL_SUBSCRIPTS = re.compile(r"\d+(,\d+)*")


class NameStep(NamedTuple):
    """An identifier with its subscripts. Those are empty unless all are numbers."""

    name: str
    subscripts: str = ""

    def __str__(self) -> str:
        return f"{self.name}[{self.subscripts}]" if self.subscripts else self.name


DottedName = tuple[NameStep, ...]


def dotted(name: str) -> DottedName:
    """The steps of a flat name such as `a.b[1].c`."""
    return tuple(NameStep(each, _literal(subscripts)) for each, subscripts in _STEP.findall(name))


def identifiers(name: DottedName) -> list[str]:
    """The identifiers of a name, without their subscripts."""
    return [step.name for step in name]


def spelled(name: DottedName) -> str:
    """The name as flat text, such as `a.b[1].c`."""
    return ".".join(map(str, name))


def overlap(a: DottedName, b: DottedName) -> bool:
    """Whether one name can be the other, or a part of it."""
    return all(
        x.name == y.name and (x.subscripts == y.subscripts or not (x.subscripts and y.subscripts)) for x, y in zip(a, b)
    )


def _literal(subscripts: str) -> str:
    return subscripts if _LITERAL_SUBSCRIPTS.fullmatch(subscripts) else ""


def after_brackets(tokens: Sequence[str], at: int) -> int:
    """The position after the bracket that closes the one at `at`."""
    depth = 0
    for position in range(at, len(tokens)):
        depth += (tokens[position] in OPENING) - (tokens[position] in CLOSING)
        if depth <= 0:
            return position + 1
    return len(tokens)


def read_name(tokens: Sequence[str], at: int) -> tuple[DottedName, int]:
    """The name that begins at a position, and the position after it."""
    steps: list[NameStep] = []
    while True:
        token = tokens[at]
        steps += dotted(unquote(token) if token.startswith("'") else token) or [NameStep(token)]
        at += 1
        if tokens[at : at + 1] == ["["]:
            end = after_brackets(tokens, at)
            steps[-1] = NameStep(steps[-1].name, _literal("".join(tokens[at + 1 : end - 1])))
            at = end
        if at + 1 >= len(tokens) or tokens[at] != "." or not is_name(tokens[at + 1]):
            return tuple(steps), at
        at += 1


@dataclass
class Gist:
    """What an equation, algorithm or binding is known by: its names, and its words in their order."""

    tokens: list[str]

    @cached_property
    def kind(self) -> str:
        """`if`, `when`, `for`, `algorithm` or `connect`, or nothing for an equality."""
        first = self.tokens[0] if self.tokens else ""
        return first if first in ("if", "when", "for", "algorithm", "connect") else ""

    @cached_property
    def names(self) -> list[DottedName]:
        """The names that it uses, each once, without those of functions."""
        return _names(self.tokens)

    @cached_property
    def left_names(self) -> list[DottedName]:
        """The names on the left side of an equality; none for another kind."""
        at = 0
        while at < len(self.tokens) and self.tokens[at] != "=":
            at = after_brackets(self.tokens, at)
        return [] if self.kind else _names(self.tokens[:at])

    @cached_property
    def words(self) -> list[str]:
        """The operators, the numbers, and the last identifier of each name. Flattening changes these least."""
        found, at = [], 0
        while at < len(self.tokens):
            token = self.tokens[at]
            if is_name(token):
                name, at = read_name(self.tokens, at)
                found.append(name[-1].name)
                continue
            if token not in OPENING and token not in CLOSING:
                found.append(token.removesuffix(".0") if token[:1].isdigit() else token.removeprefix("."))
            at += 1
        return found

    @cached_property
    def is_signed_sum(self) -> bool:
        """Whether it has the form of what a connection gives."""
        return all(word in ("+", "-", "=", "0") or is_name(word) for word in self.words)


def _names(tokens: list[str]) -> list[DottedName]:
    """The names that are not those of functions or of their arguments, each once."""
    found, at, depth = [], 0, 0
    while at < len(tokens):
        if not is_name(tokens[at]):
            depth += (tokens[at] in OPENING) - (tokens[at] in CLOSING)
            at += 1
            continue
        name, end = read_name(tokens, at)
        following = tokens[end] if end < len(tokens) else ""
        if following != "(" and not (depth and following == "="):
            found.append(name)
        found += _names_in_subscripts(tokens[at:end])
        at = end
    return list(dict.fromkeys(found))


def _names_in_subscripts(name: list[str]) -> list[DottedName]:
    return _names(name[name.index("[") + 1 : after_brackets(name, name.index("[")) - 1]) if "[" in name else []
