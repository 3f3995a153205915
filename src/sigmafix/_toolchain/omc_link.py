"""A running `omc` that evaluates lists of commands: as a server for OMPython, or in a script's loop.

Either way a list is a file for `runScript`, and the replies come back as a file. Sent one by one, a good value would be
lost whenever omc also logs an error, since OMPython then raises.
"""

import contextlib
import re
import sys
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from sigmafix._modelica.syntax.lexer import string
from sigmafix._toolchain.names import unescape
from sigmafix._toolchain.omc_messages import Message, errors_in
from sigmafix._util.process import Child, Deadline, python_script, run, scratch_folder, started

_CLIENT = Path(__file__).with_name("omc_client.py")
# The messages are matched in English.
_FLAGS = ["--locale=C"]
# Each collection of garbage passes over the loaded libraries. This makes them fewer than the default of 3 does.
# With 1 they would be fewer still, and a large model could take twice the memory.
_COLLECTOR = {"GC_FREE_SPACE_DIVISOR": "2"}
_STRING = re.compile(r'^"([^"\\]*+(?:\\.[^"\\]*+)*+)"\s*\Z', re.MULTILINE | re.DOTALL)
_PORT_FILE = re.compile(r"Dumped server port in file: (.+)")
_LOOPBACK = re.compile(r"tcp://127\.0\.0\.1:\d+")
# A server is up within a second. One that a firewall holds back never is.
SECONDS_TO_SERVE = 20.0
# A script can wait only by way of the shell's `read`.
CAN_LOOP = sys.platform != "win32"
# In full, since a user's class may be called `system`.
_API = "OpenModelica.Scripting"
_VARIABLE = "sigmafixReplies"
_REQUEST, _REPLIES = "request.mos", "replies.txt"
# Ends the file of replies, which may be seen while it is being written. No printed value has bare quotes.
_END = '\n"end of the replies"\n'


class Reply(NamedTuple):
    """`text` is the value as omc prints it. If omc dies, all replies to that list of commands are `crashed`."""

    text: str
    errors: tuple[Message, ...] = ()
    crashed: bool = False

    @property
    def is_failure(self) -> bool:
        return bool(self.errors) or self.text == "false"

    @property
    def string(self) -> str:
        """The value if it is a string. What a model prints while it is compiled can stand before it."""
        found = _STRING.search(self.text)
        return unescape(found[1]) if found else ""


class Link(Protocol):
    """A compiler that takes commands."""

    @property
    def is_alive(self) -> bool:
        """Whether the compiler still runs."""

    def megabytes(self) -> float: ...

    def send(self, commands: Sequence[str], folder: Path, deadline: Deadline) -> list[Reply]:
        """The replies, with `folder` as the working directory. After an exception the link is of no further use."""


@contextlib.contextmanager
def linked(omc: Sequence[str], deadline: Deadline) -> Iterator[Link]:
    """A link to a new compiler, which ends with the block."""
    with scratch_folder() as home:
        with _served(omc, home, deadline) as link:
            if link:
                yield link
                return
        if not CAN_LOOP:
            yield _Rerun(omc)
            return
        loop = f'while {_API}.system("read line") == 0 loop {_answering(home)} end while;\n'
        _write(home / "loop.mos", loop)
        with started([*omc, *_FLAGS, "loop.mos"], home, listens=True, defaults=_COLLECTOR) as compiler:
            yield _Waiting(home, compiler, compiler)


class _Waiting:
    """A compiler in the folder `home` that answers the request there whenever `listener` gets a line."""

    def __init__(self, home: Path, compiler: Child, listener: Child) -> None:
        self._home, self._compiler, self._listener = home, compiler, listener

    @property
    def is_alive(self) -> bool:
        return self._compiler.status is None and self._listener.status is None

    def megabytes(self) -> float:
        return self._compiler.megabytes()

    def send(self, commands: Sequence[str], folder: Path, deadline: Deadline) -> list[Reply]:
        mark, answer = _mark(), self._home / _REPLIES
        answer.unlink(missing_ok=True)
        _write(self._home / _REQUEST, f"{_cd(folder)}{_script(commands, mark)}{_cd(self._home)}")
        said_before = len(self._compiler.output())
        self._listener.tell()
        while not (text := _whole(answer)) and self.is_alive:
            deadline.pause()
        if text:
            return _replies(text, mark, len(commands), f"a request that it could not run: {text[:200].strip()}")
        if self._compiler.status is None:
            return _crashed(len(commands), self._listener.ending(self._listener.output()))
        return _crashed(len(commands), self._compiler.ending(self._compiler.output()[said_before:]))


class _Rerun:
    """For Windows without a server. Each list of commands gets a new compiler, which first repeats the earlier ones."""

    is_alive = False

    def __init__(self, omc: Sequence[str]) -> None:
        self._omc = omc
        self._earlier: list[str] = []

    def megabytes(self) -> float:
        return 0.0

    def send(self, commands: Sequence[str], folder: Path, deadline: Deadline) -> list[Reply]:
        mark = _mark()
        _write(folder / _REQUEST, "".join(f"{each};\n" for each in self._earlier) + _script(commands, mark))
        self._earlier += [*commands, "getErrorString()"]
        child = run([*self._omc, *_FLAGS, _REQUEST], folder, deadline)
        text = child.output()
        return _replies(text, mark, len(commands), child.ending(text.rpartition(f'{mark}"')[2]))


@contextlib.contextmanager
def _served(omc: Sequence[str], home: Path, deadline: Deadline) -> Iterator[Link | None]:
    """None where no server starts, as for root, or OMPython cannot reach it.

    We start the server, because OMPython's own launcher waits out its whole time-out for an omc that has already
    refused. And OMPython gets a process of its own, because it waits for a reply for ever, also from a dead server.
    """
    with started([*omc, *_FLAGS, "--interactive=zmq", f"-z={uuid.uuid4().hex}"], home, defaults=_COLLECTOR) as server:
        address = _address(server, deadline)
        if address is None:
            yield None
            return
        ready = home / "ready"
        arguments = [address, str(SECONDS_TO_SERVE), str(ready), _answering(home)]
        with started([*python_script(_CLIENT), *arguments], home, listens=True) as client:
            link, patience = _Waiting(home, server, client), Deadline("The server", SECONDS_TO_SERVE)
            while link.is_alive and not ready.exists() and not patience.has_passed:
                deadline.pause()
            yield link if ready.exists() else None


def _address(server: Child, deadline: Deadline) -> str | None:
    patience = Deadline("The server", SECONDS_TO_SERVE)
    while server.status is None and not patience.has_passed:
        announced = _PORT_FILE.search(server.output())
        if announced:
            with contextlib.suppress(OSError):
                if address := Path(announced[1]).read_text().strip():
                    return address if _LOOPBACK.fullmatch(address) else None
        deadline.pause()
    return None


def _answering(home: Path) -> str:
    """Two statements, since omc evaluates a call twice where it is the argument of another."""
    request, replies = (string((home / name).as_posix()) for name in (_REQUEST, _REPLIES))
    # Without the last semicolon a server would send the replies as well.
    return f"{_VARIABLE} := {_API}.runScript({request}); {_API}.writeFile({replies}, {_VARIABLE} + {string(_END)});"


def _whole(answer: Path) -> str:
    with contextlib.suppress(FileNotFoundError):
        text = answer.read_text(encoding="utf-8", errors="replace")
        return text if text.endswith(_END) else ""
    return ""


def _mark() -> str:
    return uuid.uuid4().hex


def _cd(folder: Path) -> str:
    return f"{_API}.cd({string(folder.as_posix())});\n"


def _script(commands: Sequence[str], mark: str) -> str:
    """Each value is followed by one string, with the messages between two marks. A statement costs a millisecond."""
    return f'"{mark}";\n' + "".join(f'{command};\n"{mark}" + getErrorString() + "{mark}";\n' for command in commands)


def _write(file: Path, script: str) -> None:
    file.write_bytes(script.encode(errors="surrogateescape"))


def _replies(text: str, mark: str, count: int, otherwise: str) -> list[Reply]:
    parts = text.split(mark)[1:-1]
    if len(parts) < 2 * count:
        return _crashed(count, otherwise)
    # The quotes around a value are those of the marks.
    return [Reply(value[1:-1].strip(), _errors(log)) for value, log in zip(parts[::2], parts[1::2])]


def _errors(log: str) -> tuple[Message, ...]:
    return tuple(error for error in errors_in(unescape(log)) if not error.is_about_index)


def _crashed(count: int, ending: str) -> list[Reply]:
    return [Reply("", (Message(f"omc ended without an answer, with {ending}"),), crashed=True)] * count
