"""The errors that reach a user."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Location:
    """A place in a file. Line and column count from 1; 0 means that it is not known."""

    path: str
    line: int = 0
    column: int = 0
    source_line: str = ""

    def __str__(self) -> str:
        return ":".join([self.path, *(str(n) for n in (self.line, self.column) if n)])


class SigmafixError(Exception):
    """Bad input or usage: the cause, where it is, and what to do about it."""

    def __init__(self, code: str, message: str, location: Location | None = None, help: str = "") -> None:
        super().__init__(code, message, location, help)
        self.code = code
        self.message = message
        self.location = location
        self.help = help

    def __str__(self) -> str:
        place = self.location
        lines = [f"{place}: {self.message}" if place else self.message]
        if place and place.source_line.strip():
            lines += _excerpt(place.source_line, place.column)
        if self.help:
            lines.append(self.help)
        return "\n".join(lines)


class Undecided(Exception):
    """The analysis cannot go on. It becomes the verdict "undecided", with this reason."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(code, reason)
        self.code = code
        self.reason = reason


def _excerpt(line: str, column: int, reach: int = 70) -> list[str]:
    """The line around the column, and a caret below it. A dump can have lines of a megabyte."""
    first = max(0, column - 1 - reach)
    lead = "..." if first else ""
    shown = "".join(c if c.isprintable() else " " for c in line[first : first + 2 * reach])
    tail = "..." if len(line) > first + 2 * reach else ""
    caret = ["  " + " " * (len(lead) + column - 1 - first) + "^"] if column else []
    return [f"  {lead}{shown.rstrip()}{tail}", *caret]
