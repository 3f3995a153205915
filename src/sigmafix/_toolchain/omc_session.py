"""A compiler with its sources loaded, and the rules by which it may serve another model.

It serves only requests that load the same, unchanged files, so it never holds a class that a new one would not.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sigmafix._toolchain import omc_commands as commands
from sigmafix._toolchain.keeping import keeper
from sigmafix._toolchain.omc_link import Reply, linked
from sigmafix._toolchain.sources import Sources
from sigmafix._util.process import Deadline

# The heap of omc never shrinks. Once it has grown by this much since the sources were loaded, the compiler is replaced.
MOST_GROWTH_MB = 1000.0


class Purpose(Enum):
    READ = auto()
    # More about the model that was just flattened, which needs the same libraries.
    FOLLOW_UP = auto()
    # The back end has counters and files that no command resets, so this is a compiler's last request.
    BUILD = auto()


@dataclass(frozen=True)
class Request:
    """Commands about the class `name`, with `folder` as their working directory."""

    sources: Sources
    name: str | None
    asked: Sequence[str]
    folder: Path
    purpose: Purpose

    @cached_property
    def loading(self) -> list[str]:
        return commands.load(self.sources, self.name)


class Answer(NamedTuple):
    loaded: dict[str, Reply]  # by the command
    replies: list[Reply]


def answered(omc: Sequence[str], request: Request, seconds: float) -> Answer:
    """The answer, from the kept compiler if that is as good as a new one. Raises `TimedOut`."""
    shelf = keeper()
    key = (omc, request.loading, request.sources.stamps() if shelf.is_open else None)
    kept = shelf.take()
    if kept and kept.key == key and kept.can_serve(request):
        answer = _use(kept, request, Deadline("OpenModelica", seconds))
        # An earlier model may be to blame for a fault of the compiler.
        if not _has_fault(answer.replies):
            return answer
    elif kept and request.purpose is Purpose.BUILD and kept.key != key:
        shelf.put(kept)  # a written model is to be run, and the library is needed again after it
    elif kept:
        kept.close()
    deadline = Deadline("OpenModelica", seconds)
    return _use(Session(omc, key, deadline), request, deadline)


def _use(session: "Session", request: Request, deadline: Deadline) -> Answer:
    is_sound = False
    try:
        answer, is_sound = session.ask(request, deadline)
        return answer
    finally:
        if is_sound:
            keeper().put(session)
        else:
            session.close()


def _has_fault(replies: Sequence[Reply]) -> bool:
    return any(reply.crashed or any(error.is_internal for error in reply.errors) for reply in replies)


class Session:
    """A running compiler. `key` stands for what it loads."""

    def __init__(self, omc: Sequence[str], key: object, deadline: Deadline) -> None:
        self.key = key
        self._stack = ExitStack()
        self._link = self._stack.enter_context(linked(omc, deadline))
        self._loaded: dict[str, Reply] | None = None
        self._state: list[Reply] = []
        self._megabytes = 0.0
        # The model that has left the compiler in another state, as by a library that no `uses` annotation names.
        self._changed_by: str | None = None

    def can_serve(self, request: Request) -> bool:
        is_follow_up = request.purpose is Purpose.FOLLOW_UP and request.name == self._changed_by
        return self._link.is_alive and (self._changed_by is None or is_follow_up)

    def ask(self, request: Request, deadline: Deadline) -> tuple[Answer, bool]:
        """The answer, and whether the compiler is worth keeping."""
        loaded = self._load(request, deadline) if self._loaded is None else self._loaded
        if self._state[0].crashed:
            return Answer(loaded, [self._state[0]] * len(request.asked)), False
        if request.purpose is Purpose.BUILD or not keeper().is_open:
            return Answer(loaded, self._link.send(request.asked, request.folder, deadline)), False
        tidying = [*commands.reset_options(self._state[0].text), *commands.STATE]
        replies = self._link.send([*request.asked, *tidying], request.folder, deadline)
        if replies[-len(commands.STATE) :] != self._state:
            self._changed_by = request.name or ""
        is_loaded = not any(reply.is_failure for reply in loaded.values())
        is_small = self._link.megabytes() < self._megabytes + MOST_GROWTH_MB
        return Answer(loaded, replies[: len(request.asked)]), is_loaded and is_small and not _has_fault(replies)

    def close(self) -> None:
        self._stack.close()

    def _load(self, request: Request, deadline: Deadline) -> dict[str, Reply]:
        replies = self._link.send([*request.loading, *commands.STATE], request.folder, deadline)
        self._loaded = dict(zip(request.loading, replies))
        self._state = replies[len(request.loading) :]
        self._megabytes = self._link.megabytes()
        return self._loaded
