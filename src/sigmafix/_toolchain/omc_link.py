"""Two ways to have `omc` evaluate a list of commands: as a server for OMPython, and from a `.mos` script."""

import contextlib
import json
import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sigmafix._toolchain.names import unescape
from sigmafix._toolchain.omc_messages import Message, errors_in
from sigmafix._util.process import Child, Deadline, TimedOut, python_script, run, started

_CLIENT = Path(__file__).with_name("omc_client.py")
# The messages are matched in English.
_FLAGS = ["--locale=C"]
_STRING = re.compile(r'^"([^"\\]*+(?:\\.[^"\\]*+)*+)"\s*\Z', re.MULTILINE | re.DOTALL)
_PORT_FILE = re.compile(r"Dumped server port in file: (.+)")
_LOOPBACK = re.compile(r"tcp://127\.0\.0\.1:\d+")
# A server is up within a second. One that a firewall holds back never is.
SECONDS_TO_SERVE = 20.0


class Reply(NamedTuple):
    """`text` is the value as omc prints it. From the command at which omc died, all replies are `crashed`."""

    text: str
    errors: tuple[Message, ...] = ()
    crashed: bool = False

    @property
    def string(self) -> str:
        """The value if it is a string. What a model prints while it is compiled can stand before it."""
        found = _STRING.search(self.text)
        return unescape(found[1]) if found else ""


def by_script(omc: Sequence[str], commands: Sequence[str], folder: Path, deadline: Deadline) -> list[Reply]:
    mark = f'"{uuid.uuid4().hex}"'
    script = "".join(f"{command};\n{mark};\ngetErrorString();\n{mark};\n" for command in commands)
    (folder / "run.mos").write_bytes(script.encode(errors="surrogateescape"))
    child = run([*omc, *_FLAGS, "run.mos"], folder, deadline)
    *parts, rest = child.output().split(mark)
    replies = [Reply(text.strip(), _printed(log)) for text, log in zip(parts[::2], parts[1::2])]
    return _completed(replies, len(commands), child.ending(rest))


def by_server(omc: Sequence[str], commands: Sequence[str], folder: Path, deadline: Deadline) -> list[Reply] | None:
    """The replies. None where no server starts, as for root, or OMPython cannot reach it, or drops a good value.

    We start the server, because OMPython's own launcher waits out its whole time-out for an omc that has already
    refused. And OMPython gets a process of its own, because it waits for a reply for ever, also from a dead server.
    """
    suffix = uuid.uuid4().hex  # ends the server's greeting
    with started([*omc, *_FLAGS, "--interactive=zmq", f"-z={suffix}"], folder) as server:
        address = _address(server, deadline)
        if address is None:
            return None
        request, answers = folder / "commands.json", folder / "replies.jsonl"
        request.write_text(json.dumps({"address": address, "seconds": SECONDS_TO_SERVE, "commands": commands}))
        with started([*python_script(_CLIENT), str(request), str(answers)], folder) as client:
            while client.status is None and server.status is None:
                deadline.pause()
            ended = client if server.status is None else server
            ending = ended.ending(ended.output().rpartition(suffix)[2])
    if not answers.exists():
        return None
    records = [json.loads(line) for line in answers.read_text().split("\n")[:-1]]
    replies = [Reply(text.strip(), _raised(raised)) for text, raised in records]
    if any(error.is_about_index for reply in replies for error in reply.errors):
        return None
    return _completed(replies, len(commands), ending)


def _address(server: Child, deadline: Deadline) -> str | None:
    patience = Deadline("The server", SECONDS_TO_SERVE)
    while server.status is None:
        announced = _PORT_FILE.search(server.output())
        if announced:
            with contextlib.suppress(OSError):
                address = Path(announced[1]).read_text().strip()
                return address if _LOOPBACK.fullmatch(address) else None
        deadline.pause()
        try:
            patience.pause()
        except TimedOut:
            break
    return None


def _printed(log: str) -> tuple[Message, ...]:
    return tuple(error for error in errors_in(Reply(log).string) if not error.is_about_index)


def _raised(text: str) -> tuple[Message, ...]:
    errors = tuple(error._replace(text=_as_sent(error.text)) for error in errors_in(text))
    return errors or ((Message(text),) if text else ())


def _as_sent(text: str) -> str:
    """The message in its own encoding. OMPython reads the UTF-8 bytes of a message as Latin-1."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _completed(replies: list[Reply], count: int, ending: str) -> list[Reply]:
    crash = Reply("", (Message(f"omc ended without an answer, with {ending}"),), crashed=True)
    return replies + [crash] * (count - len(replies))
