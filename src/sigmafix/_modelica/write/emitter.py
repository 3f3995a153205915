"""The lines of the output. What has not changed is copied from the input, with the comments around it."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

from sigmafix._modelica.syntax import print_statements
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.print_statements import INDENT
from sigmafix._modelica.syntax.source import Source
from sigmafix._modelica.syntax.walk import same
from sigmafix._modelica.write.legalize_statements import StatementLegalizer

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_ON_THIS_LINE = re.compile(r"(?:[ \t]*(?://[^\n]*|/\*.*?\*/))*", re.DOTALL)
_BLANK_LINE = re.compile(r"\n[ \t]*\n")
# After these tokens, the comments have no statement or declaration that follows them.
_CLOSERS = frozenset({"end", "equation", "algorithm", "initial", "public", "protected", "annotation", "external", ""})
# For each declaration that changes, the new one and the comments that say why.
Declarations = dict[t.Component, tuple[t.Component, list[str]]]


class Emitter:
    """Collects lines at one depth of indentation."""

    def __init__(self, source: Source, legalizer: StatementLegalizer, depth: int) -> None:
        self.lines: list[str] = []
        self._source = source
        self._legalizer = legalizer
        self._names = legalizer.scope.names
        self._indent = INDENT * depth

    def add(self, *lines: str) -> None:
        self.lines += [self._indent + line for line in lines]

    def heading(self, text: str) -> None:
        """Write a line such as `equation`, one level further out."""
        self.lines.append(self._indent.removesuffix(INDENT) + text)

    def comment(self, text: str) -> None:
        self.add(*print_statements.comment_lines(text))

    def printed(self, statements: Iterable[t.Statement]) -> None:
        """Write statements that are legal already, from their trees."""
        for statement in statements:
            self.add(*print_statements.statement(statement, self._names))

    def statement(self, node: t.Statement, replacement: tuple[t.Statement, ...] | None = None) -> None:
        """Write a statement of the input, or its replacement, as legal Modelica with its comments."""
        legal = self._legalizer.body(replacement or (node,))
        is_copy = len(legal) == 1 and legal[0] is node and self._can_copy(node.at, node.end)
        self.before(node.at, node.at if is_copy else node.end)
        if is_copy:
            self._copy(node.at, node.end)
        else:
            self.printed(legal)
        self.after(node.end)

    def components(self, nodes: Sequence[t.Component], edited: Declarations, hidden: set[t.Component]) -> None:
        """Write declarations with their edits. The `hidden` ones go under `protected`."""
        is_hidden = False
        for start, declaration in groupby(nodes, attrgetter("start")):
            group = list(declaration)
            end = group[-1].end
            changed = [edited.get(node) or (node, []) for node in group]
            legal = [self._legalizer.component(node) for node, _ in changed]
            is_copy = same(group, legal) and self._can_copy(start, end) and all(node.end == end for node in group)
            for node, new, (_, comments) in zip(group, legal, changed):
                if is_hidden != (node in hidden):
                    is_hidden = not is_hidden
                    self.heading("protected" if is_hidden else "public")
                if node is group[0]:
                    self.before(start, start if is_copy else end)
                if not is_copy:
                    for comment in comments:
                        self.comment(comment)
                    self.add(print_statements.component(new, self._names))
            if is_copy:
                self._copy(start, end)
            self.after(end)

    def before(self, at: int, end: int) -> None:
        """Write the comments above a position, and those from there to `end`, in text that is not copied."""
        if at < 0:
            return
        gap = self._source.gap(at)
        if at and self._source.tokens[at - 1] == ";":
            gap = gap[_same_line(gap) :]
        if gap.count("\n") > 1 and _BLANK_LINE.search(gap) and self.lines and self.lines[-1].endswith(";"):
            self.lines.append("")
        if self._source.has_comments:
            for each in (gap, *map(self._source.gap, range(at + 1, end))):
                self.add(*(found for found in _COMMENT.findall(each) if not found.startswith("//! base")))

    def after(self, end: int) -> None:
        """Write the comments on the line that ends here, and those below it if nothing else follows them."""
        if end < 0 or not self._source.has_comments:
            return
        gap = self._source.gap(end)
        split = _same_line(gap)
        if self.lines:
            self.lines[-1] += gap[:split]
        if self._source.tokens[end] in _CLOSERS:
            self.add(*_COMMENT.findall(gap[split:]))

    def _can_copy(self, at: int, end: int) -> bool:
        flaws = self._source.irregular_positions
        return 0 <= at < end and not self._names.respells and bisect_left(flaws, at) == bisect_left(flaws, end)

    def _copy(self, at: int, end: int) -> None:
        """Copy the input's text, with its later lines indented anew unless a token spans lines."""
        text = self._source.between(at, end)
        if "\n" in text and not any("\n" in token for token in self._source.tokens[at:end]):
            was = self._source.gap(at).rpartition("\n")[2]
            text = re.sub(f"\n{was}(?=.)", "\n" + self._indent, text) if not was.strip(" \t") else text
        self.add(text)


def _same_line(gap: str) -> int:
    found = _ON_THIS_LINE.match(gap)
    return found.end() if found else 0
