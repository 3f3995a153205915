"""The declarations, modifiers and equations of a class, with their lines, from its tokens alone.

A compiler has accepted the class, so nothing is checked, and what is not understood is passed over.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from sigmafix._modelica.hierarchy.instance import ClassPosition
from sigmafix._modelica.hierarchy.names import Gist, after_brackets, identifiers, read_name
from sigmafix._modelica.syntax.lexer import PIECE, is_name

_KINDS = frozenset({"model", "block", "class", "package", "function", "record", "connector", "type", "operator"})
_SECTION_ENDS = frozenset({"public", "protected", "equation", "algorithm", "external", "end", ""})
_OPENERS = {"if": "then", "when": "then", "for": "loop", "while": "loop"}
_LAST = [";", "annotation"]  # the class's own annotation, after its last statement
_AFTER_VALUE = frozenset({"annotation", "constrainedby"})


@dataclass(frozen=True)
class Excerpt:
    """A piece of a file, on one line and without comments."""

    file: str
    line: int
    text: str


@dataclass
class Modification:
    """A declaration, an extends clause or a modifier: `path(inner) = value`."""

    path: list[str]
    excerpt: Excerpt
    inner: list[Modification] = field(default_factory=list)
    value: list[str] = field(default_factory=list)
    assignment: Excerpt | None = None  # from the name on, where it has a value


@dataclass
class ClassStatement:
    """An equation, also one inside another, or a whole algorithm."""

    excerpt: Excerpt
    gist: Gist
    is_initial: bool = False


class ClassText:
    """One class, without those nested in it. `lines` are those of its file."""

    def __init__(self, position: ClassPosition, lines: list[str]) -> None:
        self.declarations: dict[str, Modification] = {}
        self.extends: list[Modification] = []
        self.statements: list[ClassStatement] = []
        self._position = position
        pieces = PIECE.findall("\n".join(lines[position.first - 1 : position.last]))
        self._gaps = [gap for gap, _ in pieces]
        self._tokens = [token for _, token in pieces]
        # The number of line ends before each gap.
        self._breaks = [0, *accumulate(gap.count("\n") + token.count("\n") for gap, token in pieces)]
        self._read()

    def _token(self, at: int) -> str:
        return self._tokens[at] if at < len(self._tokens) else ""

    def _excerpt(self, at: int, end: int) -> Excerpt:
        words = ((" " if gap else "") + token for gap, token in zip(self._gaps[at:end], self._tokens[at:end]))
        line = self._position.first + self._breaks[at] + self._gaps[at].count("\n")
        return Excerpt(self._position.file, line, " ".join("".join(words).split()))

    def _outside_brackets(self, at: int, end: int) -> Iterator[int]:
        while at < end:
            yield at
            at = after_brackets(self._tokens, at)

    def _find(self, wanted: str, at: int) -> int:
        """The next position of this token outside brackets, or else that of the end."""
        end = len(self._tokens)
        return next((k for k in self._outside_brackets(at, end) if self._tokens[k] == wanted), end)

    def _parts(self, at: int, end: int) -> Iterator[tuple[int, int]]:
        """The start and end of each stretch between commas."""
        commas = [k for k in self._outside_brackets(at, end) if self._tokens[k] == ","]
        return zip([at, *(k + 1 for k in commas)], [*commas, end])

    def _without_comment(self, at: int, end: int) -> int:
        """Where the description or annotation of a stretch begins."""
        for k in self._outside_brackets(at + 1, end):
            before = self._tokens[k - 1]
            ends_operand = is_name(before) or before[-1:] in ')]}".' or before[:1].isdigit() or before[-1:].isdigit()
            is_description = self._tokens[k].startswith('"') and (ends_operand or before in ("true", "false"))
            if is_description or self._tokens[k] in _AFTER_VALUE:
                return k
        return end

    def _read(self) -> None:
        tokens, name = self._tokens, self._position.name
        heads = (k for k in range(1, len(tokens)) if tokens[k] == name and tokens[k - 1] in (*_KINDS, "extends"))
        at = next(heads, len(tokens)) + 1
        if self._token(at) == "=":
            self.extends.append(self._modification(at + 1, self._find(";", at)))
            return
        if self._token(at) == "(":  # `model extends A(modifiers)`
            closed = after_brackets(tokens, at)
            self.extends.append(self._modification(at - 1, closed))
            at = closed
        while self._token(at).startswith('"') or self._token(at) == "+":
            at += 1
        while (token := self._token(at)) not in ("end", "external", ""):
            if token in ("public", "protected", "initial"):
                at += 1
            elif token == "equation":
                count, is_initial = len(self.statements), tokens[at - 1] == "initial"
                at = self._equations(at + 1, self.statements)
                for statement in self.statements[count:]:
                    statement.is_initial = is_initial
            elif token == "algorithm":
                at = self._algorithm(at)
            else:
                at = self._element(at)

    def _element(self, at: int) -> int:
        """Note the element that begins here, and return the position after it."""
        tokens, end = self._tokens, self._find(";", at)
        first = next((k for k in range(at, end) if is_name(tokens[k])), end)
        prefixes = tokens[at:first]
        if _KINDS.intersection(prefixes) and self._token(first + 1) != "=":
            closing = ["end", self._token(first)]
            return next((k + 3 for k in range(first, len(tokens)) if tokens[k : k + 2] == closing), len(tokens))
        if first == end or _KINDS.intersection(prefixes) or tokens[at] in ("import", "annotation"):
            return end + 1
        if tokens[at] == "extends":
            self.extends.append(self._modification(first, end))
            return end + 1
        after_type = read_name(tokens, first)[1]
        head = self._excerpt(at, after_type).text
        for start, stop in self._parts(after_type, end):
            found = self._modification(start, stop)
            found.excerpt = Excerpt(found.excerpt.file, found.excerpt.line, f"{head} {found.excerpt.text}")
            self.declarations[".".join(found.path)] = found
        return end + 1

    def _modification(self, at: int, end: int) -> Modification:
        tokens, path = self._tokens, []
        first = at = min(at, len(tokens) - 1)
        # The last name before the modifiers, which skips `each`, `final`, and `redeclare` with its type.
        while at < end and tokens[at] not in ("(", "=", "if", *_AFTER_VALUE) and not tokens[at].startswith('"'):
            if is_name(tokens[at]):
                first = at
                name, at = read_name(tokens, first)
                path = identifiers(name)
            else:
                at += 1
        end = self._without_comment(first, end)
        found = Modification(path, self._excerpt(first, end))
        if at < end and tokens[at] == "(":
            closed = after_brackets(tokens, at)
            found.inner = [self._modification(*part) for part in self._parts(at + 1, closed - 1) if part[0] < part[1]]
            at = closed
        if at < end and tokens[at] == "=":
            found.value = tokens[at + 1 : end]
            text = f"{'.'.join(path)} {self._excerpt(at, end).text.replace('=', '= ', 1)}"
            found.assignment = Excerpt(found.excerpt.file, found.excerpt.line, " ".join(text.split()))
        return found

    def _ends_section(self, at: int) -> bool:
        return self._token(at) in _SECTION_ENDS or (self._token(at) == "initial" and self._token(at + 1) != "(")

    def _equations(self, at: int, found: list[ClassStatement]) -> int:
        """Add the statements up to the end of the section or branch, and return that position."""
        while not self._ends_section(at) and self._token(at) not in ("else", "elseif", "elsewhen"):
            start, token = at, self._token(at)
            if token in _OPENERS:
                inner = [] if token == "when" else found  # flattening keeps a when clause whole
                at = self._equations(self._find(_OPENERS[token], at) + 1, inner)
                while self._token(at) in ("else", "elseif", "elsewhen"):
                    at = self._equations(at + 1 if self._token(at) == "else" else self._find("then", at) + 1, inner)
                end = at + 2
            else:
                end = self._without_comment(at, self._find(";", at))
            if token != "annotation":
                found.append(ClassStatement(self._excerpt(start, end), Gist(self._tokens[start:end])))
            at = self._find(";", at) + 1
        return at

    def _algorithm(self, at: int) -> int:
        end = self._equations(at + 1, [])
        if end > at + 1:
            annotations = (k for k in self._outside_brackets(at + 2, end) if self._tokens[k - 1 : k + 1] == _LAST)
            last = next(annotations, end)
            self.statements.append(ClassStatement(self._excerpt(at + 1, last), Gist(self._tokens[at:last])))
        return end
