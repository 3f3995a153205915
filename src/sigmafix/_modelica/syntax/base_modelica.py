"""Base Modelica's own syntax (MCP-0031, grammar.md), respelled as Modelica. Every line keeps its number.

Only `guess` is left, since its meaning needs the declarations.
"""

import re

from sigmafix._modelica.syntax.lexer import CLOSING, OPENING, TOKEN

# Apart, and each beginning with its letters, they are searched ten times as fast as one pattern.
_WORDS = (r"pure\s+constant", "constsize", "realParameterEqual", "prioritize", "partition")
_MARKS = [re.compile(r"@\s*\d"), *(re.compile(rf"{word}\b") for word in _WORDS)]
_SECTIONS = frozenset({"equation", "algorithm"})


def as_modelica(text: str) -> str:
    """The text without decorations, priorities and partitions, and without the functions that Modelica lacks."""
    if not text.lstrip().startswith("//! base") or not any(mark.search(text) for mark in _MARKS):
        return text
    return _Respelling(text).text()


class _Respelling:
    def __init__(self, text: str) -> None:
        self._text = text
        self._spans = [found.span(1) for found in TOKEN.finditer(text)]
        self._tokens = [text[start:end] for start, end in self._spans] + ["", "", ""]
        self._new: dict[int, str] = {}  # by position
        self._clock = ""  # of the subpartition at hand
        self._is_in_when = False
        self._is_partitioned = False

    def text(self) -> str:
        for at, token in enumerate(self._tokens[:-3]):
            if token == "@" and self._tokens[at + 1].isdigit():
                self._drop(at, at + 2)
            elif token == "constant" and self._tokens[at - 1] == "pure":
                self._drop(at, at + 1)
            elif token in ("constsize", "realParameterEqual", "prioritize") and self._tokens[at + 1] == "(":
                self._call(at)
            elif token == "partition" or self._is_partitioned:
                self._partition(at)
        pieces: list[str] = []
        done = 0
        for at in sorted(each for each in self._new if each < len(self._spans)):
            start, end = self._spans[at]
            pieces += self._text[done:start], self._new[at], "\n" * self._tokens[at].count("\n")
            done = end
        return "".join(pieces) + self._text[done:]

    def _drop(self, at: int, end: int) -> None:
        self._new |= dict.fromkeys(range(at, end), "")

    def _separators(self, opening: int) -> list[int]:
        """The positions of the commas in a list, and last that of its closing bracket."""
        found, depth = [], 0
        for at in range(opening, len(self._tokens)):
            token = self._tokens[at]
            depth += (token in OPENING) - (token in CLOSING)
            if not depth or (depth == 1 and token == ","):
                found.append(at)
            if not depth:
                return found
        return [opening]  # never closed, which the parser reports

    def _call(self, at: int) -> None:
        name, separators = self._tokens[at], self._separators(at + 1)
        first, last = separators[0], separators[-1]
        if first == last:
            return
        if name == "realParameterEqual":  # Modelica has no == for Reals outside functions
            self._new |= {at: "(abs(", first: ") - (", last: ")) <= 0)"}
        elif name == "prioritize" and self._tokens[at - 1] != "=":
            self._drop(at, self._after_semicolon(last))
        else:
            self._drop(at, at + 1)
            self._drop(first, last)

    def _after_semicolon(self, at: int) -> int:
        while self._tokens[at] not in (";", ""):
            at = self._separators(at)[-1] + 1 if self._tokens[at] in OPENING else at + 1
        return at + 1

    def _partition(self, at: int) -> None:
        """The equations of a subpartition go into a clocked when clause, and its clocks among the declarations."""
        token, tokens = self._tokens[at], self._tokens
        is_end = token == "end" and tokens[at + 1] not in ("if", "for", "when", "while") and tokens[at + 2] == ";"
        is_annotation = token == "annotation" and tokens[at - 1] == ";" and at not in self._new
        if token not in ("partition", "subpartition", *_SECTIONS) and not is_end and not is_annotation:
            return
        closing = "end when; " if self._is_in_when else ""
        self._is_in_when = token == "equation"
        self._is_partitioned = not is_end
        if token == "partition":
            self._drop_comment(at + 1)
            token = "public"
        elif token == "subpartition":
            end = self._separators(at + 1)[-1] + 1
            given = {tokens[k]: tokens[k + 2] for k in range(at + 2, end) if tokens[k + 1] == "="}
            clock, method = given.get("clock", ""), given.get("solverMethod")
            self._clock = f"Clock({clock}, {method})" if method else clock
            self._drop(at + 1, end)
            self._drop_comment(end)
            token = ""
        elif token == "equation":
            token = f"equation when {self._clock} then"
        self._new[at] = closing + token

    def _drop_comment(self, at: int) -> None:
        end = at
        while self._tokens[end].startswith('"') or self._tokens[end] == "+":
            end += 1
        self._drop(at, self._after_semicolon(end) if self._tokens[end] == "annotation" else end)
