"""OpenModelica's errors and logs."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sigmafix._toolchain.outcome import MOST_COMPLAINTS
from sigmafix._toolchain.outline import read_source
from sigmafix._util.errors import Location, SigmafixError

# [/a/M.mo:4:3-4:8:writable] Error: Variable y not found in scope M.
_PRINTED = re.compile(
    r"^(?:\[(?P<path>.*?):(?P<line>\d+):(?P<column>\d+)-\d+:\d+:\w+\] )?(?P<level>Error|Warning|Notification): ",
    re.MULTILINE,
)
# LOG_STDOUT        | warning | Solving linear system 7 fails at time 0.
_LOGGED = re.compile(r"^\w+ *\| (\w+) *\| (.*(?:\n\| +\| \|? +\| .*)*)", re.MULTILINE)
_ADVICE = re.compile(r"(?:That might raise performance issues, )?for more information (?:please )?use -lv \w+\.?", re.I)
_DIVISION = re.compile(r"division by zero|division leads to inf or nan", re.IGNORECASE)
_TELLING = re.compile(rf"{_DIVISION.pattern}|assertion has been violated", re.IGNORECASE)
_PACKAGE_INDEX = re.compile(r"\bpackage index\b|[/\\]index\.json\b")
_BUILD_FAULT = re.compile(r"^.*(?:\berror:|undefined reference|not found|No such file).*", re.MULTILINE)
_LONGEST = 400


class Message(NamedTuple):
    """An error of the compiler, with its place if it gives one."""

    text: str
    path: str = ""
    line: int = 0
    column: int = 0

    @property
    def is_internal(self) -> bool:
        """Whether it is a fault of the compiler, and not of the model."""
        return self.text.startswith(("Internal error", "Stack overflow", "Template error"))

    @property
    def is_about_index(self) -> bool:
        """Whether it can be ignored.

        Offline, omc logs errors about its index of downloadable libraries, and loads the installed ones anyway.
        """
        return self.path.endswith("index.json") or (not self.path and bool(_PACKAGE_INDEX.search(self.text)))

    def __str__(self) -> str:
        text = _brief(self.text)
        return f"{Path(self.path).name}:{self.line}: {text}" if self.path else text


def errors_in(text: str) -> tuple[Message, ...]:
    """The errors in a reply to `getErrorString`, without its warnings."""
    heads = list(_PRINTED.finditer(text))
    ends = [*(head.start() for head in heads[1:]), len(text)]
    return tuple(
        Message(text[head.end() : end].strip(), head["path"] or "", int(head["line"] or 0), int(head["column"] or 0))
        for head, end in zip(heads, ends)
        if head["level"] == "Error"
    )


def as_error(errors: Sequence[Message], otherwise: str) -> SigmafixError:
    """One error for the messages. The first error is the cause, and the next ones go into the help."""
    first, *others = errors or [Message(otherwise)]
    advice = [str(other) for other in others[: MOST_COMPLAINTS - 1]]
    if first.text.startswith("Failed to load package"):
        advice.append("Check the name, or give the library's folder with --library.")
    return SigmafixError("toolchain-error", f"OpenModelica: {_brief(first.text)}", _locate(first), "\n".join(advice))


def complaints_in(log: str) -> list[str]:
    """The complaints in a simulation's log.

    The run time logs some failures as `debug`, and an assert's message as `info`.
    """
    entries = _LOGGED.findall(log)
    texts = [text for level, text in entries if level in ("warning", "error", "debug") or _TELLING.search(text)]
    return [_brief(_ADVICE.sub("", re.sub(r"^\[.*:\w+\]$|\n[| ]*", " ", text, flags=re.MULTILINE))) for text in texts]


def divisions_by_zero(log: str) -> list[str]:
    """The complaints of that kind, after which a run can still be said to have finished."""
    return [complaint for complaint in complaints_in(log) if _DIVISION.search(complaint)]


def _brief(text: str) -> str:
    lead, mark, log = text.partition("Build log: ")
    if causes := _BUILD_FAULT.findall(log):  # the log begins with long command lines
        text = f"{lead}{mark}{causes[0]}"
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."


def _locate(message: Message) -> Location | None:
    if not message.path:
        return None
    try:
        source_line = read_source(Path(message.path)).split("\n")[message.line - 1] if message.line else ""
    except (SigmafixError, IndexError):
        source_line = ""
    return Location(message.path, message.line, message.column, source_line)
