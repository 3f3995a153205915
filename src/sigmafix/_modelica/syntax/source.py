"""Positions in a text. A position is a token's index; offsets and lines are worked out when first asked for."""

import re
from array import array
from bisect import bisect_right
from functools import cached_property
from itertools import chain, islice
from operator import methodcaller
from typing import Protocol

from sigmafix._modelica.syntax.lexer import MAX_TOKENS, PIECE, RUN_LENGTH, RUN_OF_TOKENS, TOKEN, tokenize
from sigmafix._util.errors import Location, SigmafixError


class Spanned(Protocol):
    """A statement or a component."""

    @property
    def at(self) -> int: ...

    @property
    def body_end(self) -> int: ...


class Source:
    """A text with its tokens, and what its reader has noted about them."""

    def __init__(self, text: str, path: str) -> None:
        self.text = text
        self.path = path
        self.irregular: dict[int, str] = {}  # by position: what dumps write and Modelica's grammar does not have
        self.rewritten: set[int] = set()  # the statements and declarations that mean more than their text says
        self.hierarchical: dict[int, str] = {}  # by position: what needs a flattener
        self.ambiguous: dict[int, str] = {}  # by position: the function of a product that may have lost its dot
        self.components: tuple[object, ...] = ()  # the model's, as read: any other is not what the text says
        self.original_lines: list[int] = []  # where the text was made from XML, each line's line in the file
        self._hosts: dict[int, int] = {}
        self._run_starts = [0]  # the offset of each run of tokens, as far as anyone has asked
        self._bounds: dict[int, array[int]] = {}  # by run: where each token begins and ends, in turn

    def location(self, at: int) -> Location:
        """The place of a token in the file. That of a negative position is the file alone."""
        if at < 0:
            return Location(self.path)
        return self.location_of_offset(self.offset(at))

    def location_of_offset(self, offset: int) -> Location:
        line = self.text.count("\n", 0, offset) + 1
        first, last = self.text.rfind("\n", 0, offset) + 1, self.text.find("\n", offset)
        text = self.text[first : last if last >= 0 else None]
        return Location(self.path, self._in_file(line), offset - first + 1, text)

    def line(self, at: int) -> int:
        """The token's line in the file, or 0 for a negative position."""
        return self._in_file(bisect_right(self._line_starts, self.offset(at))) if at >= 0 else 0

    def extent(self, at: int, end: int) -> tuple[int, int, int, int]:
        """The line and column where the tokens from `at` up to `end` begin, and those just after them."""
        if at < 0:
            return 0, 0, 0, 0
        return *self._line_and_column(self.offset(at)), *self._line_and_column(self._bound(2 * max(end, at + 1) - 1))

    def _line_and_column(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self._line_starts, offset)
        return self._in_file(line), offset - self._line_starts[line - 1] + 1

    def _in_file(self, line: int) -> int:
        return self.original_lines[line - 1] if self.original_lines else line

    def one_line(self, node: Spanned) -> str:
        """A statement, or a declaration from its name on, without comments, description, annotation and `;`."""
        if node.at < 0:
            return ""
        pieces = PIECE.findall(self.between(node.at, node.body_end))
        return "".join((" " if gap else "") + token.replace("\n", " ") for gap, token in pieces if token)

    def between(self, at: int, end: int) -> str:
        """The text of the tokens from `at` up to `end`, with all that stands between them."""
        return self.text[self.offset(at) : self._bound(2 * end - 1)] if at < end else ""

    def gap(self, at: int) -> str:
        """The white space and comments before a token."""
        return self.text[self._bound(2 * at - 1) if at else 0 : self.offset(at)]

    def embed(self, text: str, at: int) -> int:
        """Append the tokens of a text that stands inside the token `at`, and return the position of the first."""
        first = len(self.tokens)
        self.tokens += tokenize(text)
        self._hosts |= dict.fromkeys(range(first, len(self.tokens)), self._hosts.get(at, at))
        return first

    def offset(self, at: int) -> int:
        """The index in the text at which a token begins."""
        return self._bound(2 * self._hosts.get(at, at))

    def _bound(self, k: int) -> int:
        """The offset where token `k // 2` begins, or for an odd `k` where it ends."""
        run, within = divmod(k, 2 * RUN_LENGTH)
        if run not in self._bounds:
            found = islice(TOKEN.finditer(self.text, self._run_start(run)), RUN_LENGTH)
            self._bounds[run] = array("q", chain.from_iterable(map(methodcaller("span", 1), found)))
        bounds = self._bounds[run]
        return bounds[within] if within < len(bounds) else len(self.text)

    def _run_start(self, run: int) -> int:
        """The offset of a run. To pass over one in a single match is much faster than token by token."""
        starts = self._run_starts
        while len(starts) <= run:
            passed = RUN_OF_TOKENS.match(self.text, starts[-1])
            starts.append(passed.end() if passed else len(self.text))
        return starts[run]

    @cached_property
    def tokens(self) -> list[str]:
        tokens = tokenize(self.text)
        if len(tokens) > MAX_TOKENS:
            message = f"the file has more than {MAX_TOKENS:,} names, numbers and signs"
            raise SigmafixError("too-large", message, Location(self.path))
        return tokens

    @cached_property
    def has_comments(self) -> bool:
        """Whether the text can have a comment beside the header of Base Modelica."""
        headers = 1 if self.text.startswith("//! base") else 0
        return "/*" in self.text or self.text.count("//") > headers

    @cached_property
    def irregular_positions(self) -> list[int]:
        """Where the text cannot be copied into a legal model."""
        return sorted({*self.irregular, *self.rewritten})

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(found.end() for found in re.finditer("\n", self.text))]
