"""A position in the tokens, and the errors that are found there."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from sigmafix._modelica.syntax.lexer import KEYWORDS, NAME_START, is_name, is_unclosed, unquote
from sigmafix._modelica.syntax.source import Source
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

# Of brackets, calls, modifiers, statements and classes together. The standard library's dumps stay below 100.
MAX_NESTING = 400
_FRAMES_PER_LEVEL = 25
_TOKENS_PER_CHECKPOINT = 5000


@contextmanager
def room_to_nest() -> Iterator[None]:
    """Lets a pass recurse over the nesting of any tree that the parser accepts."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + MAX_NESTING * _FRAMES_PER_LEVEL)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector. Nearly all of a tree or a graph stays, and its passes would double the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class Cursor:
    """The tokens of a source, and `i`, the position of the next one."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = source.tokens
        self.i = 0
        self.depth = 0
        self.next_checkpoint = 0
        last = max(self.tokens.index("") - 1, 0)
        if is_unclosed(token := self.tokens[last]):
            what = {"/": "comment", "'": "quoted name", '"': "string"}[token[0]]
            raise self.error(f"this {what} is never closed", last)

    def accept(self, token: str) -> bool:
        """Whether this token comes next. If so, it is taken."""
        if self.tokens[self.i] == token:
            self.i += 1
            return True
        return False

    def expect(self, token: str) -> None:
        """Take this token, or raise."""
        if self.tokens[self.i] != token:
            raise self.expected(f"'{token}'")
        self.i += 1

    def at_name(self) -> bool:
        return is_name(self.tokens[self.i])

    def identifier(self) -> str:
        """The next identifier, without its quotes."""
        token = self.tokens[self.i]
        if token[:1] not in NAME_START or token in KEYWORDS or token == "''":
            raise self.expected("a name")
        self.i += 1
        if token[0] == "'":
            return unquote(token)
        if "$" in token:
            self.irregular("a name with $", self.i - 1)
        return token

    def name(self) -> str:
        """The next dotted name, as a plain key."""
        if self.tokens[self.i] == ".":
            self.i += 1
        name = self.identifier()
        while self.tokens[self.i] == ".":
            self.i += 1
            name += "." + self.identifier()
        return name

    def check_time(self) -> None:
        checkpoint()
        self.next_checkpoint = self.i + _TOKENS_PER_CHECKPOINT

    def enter(self) -> None:
        """Go one level deeper, or raise. The caller takes the level off `depth` again."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            message = f"the text is nested more than {MAX_NESTING} levels deep"
            advice = "Give the inner parts variables of their own."
            raise SigmafixError("too-deep", message, self.source.location(self.i), advice)

    def irregular(self, what: str, at: int) -> None:
        """Notes syntax that dumps use and Modelica does not have."""
        self.source.irregular[at] = what

    def error(self, message: str, at: int | None = None, help: str = "") -> SigmafixError:
        """A syntax error at a position, by default that of the next token."""
        return SigmafixError("syntax", message, self.source.location(self.i if at is None else at), help)

    def expected(self, what: str) -> SigmafixError:
        """The syntax error for a next token that is not `what`."""
        token = self.tokens[self.i]
        if not token:
            place = self.source.location_of_offset(len(self.source.text.rstrip()))
            return SigmafixError("syntax", f"expected {what}, but the text ends here", place, "Is the file cut off?")
        shown = token if token[0] in "'\"" else f"'{token}'"
        return self.error(f"expected {what}, found {shown if len(shown) < 60 else shown[:57] + '...'}")
