"""The classes of a hierarchical file, from its tokens alone. What is wrong with the file is for the compiler to say."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sigmafix._modelica.syntax.decode import decode, load
from sigmafix._modelica.syntax.lexer import TOKEN

_KINDS = {"model", "block", "class", "package", "function", "record", "connector", "type", "operator"}
_OPENING, _CLOSING = {"(", "[", "{"}, {")", "]", "}"}


@dataclass
class Entry:
    """`name` is the full one, with its quotes. `nested` is whether a class other than a package encloses it."""

    name: str
    kind: str
    partial: bool
    nested: bool
    experiment: dict[str, float] = field(default_factory=dict)
    uses: dict[str, str] = field(default_factory=dict)
    first: int = 0  # the position of the token for its kind
    last: int = 0  # and that of its last one

    @property
    def is_model(self) -> bool:
        return self.kind in ("model", "block", "class") and not self.partial

    @property
    def is_example(self) -> bool:
        return self.is_model and "StopTime" in self.experiment


@dataclass
class Outline:
    """The classes of a file, and the package that it says it lies `within`."""

    within: str
    classes: list[Entry]


def read_source(path: Path) -> str:
    """The text of a file, in whichever encoding it was saved."""
    return decode(load(path), str(path)).removeprefix("\ufeff")


def outline_file(path: Path) -> Outline:
    """The outline of a file."""
    return outline(read_source(path))


def outline(text: str) -> Outline:
    """The classes of a text, in the order in which they begin."""
    tokens = [*TOKEN.findall(text), ";", ";", ";", ";"]
    within = "".join(tokens[1 : tokens.index(";")]) if tokens[0] == "within" else ""
    classes: list[Entry] = []
    enclosing: list[tuple[str, Entry]] = []
    short: Entry | None = None  # `model A = B annotation(...)`, until its semicolon
    begin = 0
    for at, token in _outside_brackets(tokens):
        if token == ";":
            if short:
                short.last = at
            short, begin = None, at + 1
        elif token in _KINDS and tokens[at + 1] not in _KINDS:
            name = tokens[at + 2] if tokens[at + 1] == "extends" else tokens[at + 1]
            outer = enclosing[-1][1] if enclosing else None
            classes.append(_entry(name, token, "partial" in tokens[begin:at], outer, within))
            classes[-1].first = begin = at
            if tokens[at + 2] == "=":
                short = classes[-1]
            else:
                enclosing.append((name, classes[-1]))
        elif token == "end" and enclosing and tokens[at + 1] == enclosing[-1][0]:
            enclosing.pop()[1].last = at + 1
        elif token == "annotation" and (short or enclosing):
            _note_annotation(short or enclosing[-1][1], tokens, at + 1)
    return Outline(within, classes)


def class_lines(path: Path) -> dict[str, tuple[int, int]]:
    """The first and last line of each class in a file, by its full name."""
    text = read_source(path).replace("\r\n", "\n")
    starts = [found.start(1) for found in TOKEN.finditer(text)]
    breaks = [found.start() for found in re.finditer("\n", text)]
    return {
        entry.name: (bisect_left(breaks, starts[entry.first]) + 1, bisect_left(breaks, starts[entry.last]) + 1)
        for entry in outline(text).classes
        if entry.first < entry.last < len(starts)
    }


def _outside_brackets(tokens: list[str]) -> Iterator[tuple[int, str]]:
    depth = 0
    for at, token in enumerate(tokens):
        if token in _OPENING or token in _CLOSING:
            depth += 1 if token in _OPENING else -1
        elif not depth:
            yield at, token


def _entry(name: str, kind: str, partial: bool, outer: Entry | None, within: str) -> Entry:
    if outer is None:
        return Entry(f"{within}.{name}" if within else name, kind, partial, nested=False)
    return Entry(f"{outer.name}.{name}", kind, partial, nested=outer.nested or outer.kind != "package")


def _note_annotation(entry: Entry, tokens: list[str], opening: int) -> None:
    for at in _arguments(tokens, opening):
        if tokens[at] == "experiment":
            for key in _arguments(tokens, at + 1):
                value = _number(tokens, key + 2)
                if value is not None and tokens[key] in ("StartTime", "StopTime", "Tolerance", "Interval"):
                    entry.experiment[tokens[key]] = value
        elif tokens[at] == "uses":
            for library in _arguments(tokens, at + 1):
                versions = [tokens[key + 2] for key in _arguments(tokens, library + 1) if tokens[key] == "version"]
                entry.uses[tokens[library]] = versions[0].strip('"') if versions else ""


def _arguments(tokens: list[str], opening: int) -> Iterator[int]:
    """Where each argument of the list at `opening` begins."""
    return (first for first, _ in argument_spans(tokens, opening))


def argument_spans(tokens: Sequence[str], opening: int) -> Iterator[tuple[int, int]]:
    """For each argument of the list at `opening`, where it begins and where the comma or bracket after it stands."""
    if tokens[opening] != "(":
        return
    depth, first = 0, opening + 1
    for at in range(opening, len(tokens)):
        if depth == 1 and tokens[at] in (",", ")"):
            if first < at:
                yield first, at
            first = at + 1
        if tokens[at] in _OPENING:
            depth += 1
        elif tokens[at] in _CLOSING:
            depth -= 1
        if not depth:
            return


def _number(tokens: list[str], at: int) -> float | None:
    """The value of a literal with or without a sign, and None for anything else."""
    end = at + (2 if tokens[at] in ("+", "-") else 1)
    if tokens[end - 1].lstrip(".")[:1].isdecimal() and tokens[end] in (",", ")"):
        return float("".join(tokens[at:end]))
    return None
