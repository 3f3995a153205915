"""A compiler with its sources loaded, and the rules by which it may serve another model.

It never holds a class or an option that a new compiler for the same request would not.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from sigmafix._toolchain import omc_commands as commands
from sigmafix._toolchain.keeping import keeper
from sigmafix._toolchain.names import class_names
from sigmafix._toolchain.omc_link import Reply, linked
from sigmafix._toolchain.omc_loading import Loading, loading_of
from sigmafix._toolchain.sources import Sources
from sigmafix._util.process import Deadline

# The heap of omc never shrinks. Once it has grown by this much since the sources were loaded, the compiler is replaced.
MOST_GROWTH_MB = 1000.0


class Purpose(Enum):
    """What a request is for, which decides what the compiler can serve after it."""

    READ = auto()
    # More about the model that was just flattened, which needs the same libraries.
    FOLLOW_UP = auto()
    # The back end has counters and files that no command resets, so this is a compiler's last request.
    BUILD = auto()


class Request(NamedTuple):
    """Commands about the class `name`, with `folder` as their working directory."""

    sources: Sources
    name: str | None
    asked: Sequence[str]
    folder: Path
    purpose: Purpose


class Answer(NamedTuple):
    """The replies to the commands that loaded the sources, and to those that were asked."""

    loaded: dict[str, Reply]  # by the command
    replies: list[Reply]


def answered(omc: Sequence[str], request: Request, seconds: float) -> Answer:
    """The answer, from the kept compiler if that is as good as a new one. Raises `TimedOut`."""
    loading = loading_of(request.sources, request.name, is_compared=keeper().is_open)
    kept = keeper().take()
    if kept and kept.can_serve(omc, loading, request):
        answer = _use(kept, loading, request, Deadline("OpenModelica", seconds))
        # An earlier model may be to blame for a fault of the compiler.
        if not _has_fault(answer.replies):
            return answer
    elif kept and request.purpose is Purpose.BUILD and kept.loading != loading:
        keeper().put(kept)  # a written model is to be run, and the library is needed again after it
    elif kept:
        kept.close()
    deadline = Deadline("OpenModelica", seconds)
    return _use(Session(omc, deadline), loading, request, deadline)


def _use(session: "Session", loading: Loading, request: Request, deadline: Deadline) -> Answer:
    is_sound = False
    try:
        answer, is_sound = session.ask(loading, request, deadline)
        return answer
    finally:
        if is_sound:
            keeper().put(session)
        else:
            session.close()


def _has_fault(replies: Sequence[Reply]) -> bool:
    return any(reply.crashed or any(error.is_internal for error in reply.errors) for reply in replies)


class Session:
    """A running compiler."""

    def __init__(self, omc: Sequence[str], deadline: Deadline) -> None:
        self.loading: Loading | None = None
        self._omc = omc
        self._stack = ExitStack()
        self._link = self._stack.enter_context(linked(omc, deadline))
        self._loaded: dict[str, Reply] = {}
        self._options = self._classes = Reply("")  # as they were after loading
        self._library_names: set[str] = set()  # of all that it could load
        self._megabytes = 0.0
        # The model that has left the compiler in another state, as by a library that no `uses` annotation names.
        self._changed_by: str | None = None

    def can_serve(self, omc: Sequence[str], loading: Loading, request: Request) -> bool:
        if omc != self._omc or not self._link.is_alive:
            return False
        if self._changed_by is not None:
            return request.purpose is Purpose.FOLLOW_UP and (request.name, loading) == (self._changed_by, self.loading)
        return loading == self.loading or (request.purpose is not Purpose.BUILD and self._can_exchange(loading))

    def _can_exchange(self, loading: Loading) -> bool:
        """Whether its loose file can give way to another. One that defines a library decides what else is loaded."""
        if not (self.loading and self.loading.loose and loading.loose and loading.has_libraries_of(self.loading)):
            return False
        own = set(self.loading.loose.classes)
        # The outline is ours, and only the compiler's own list shows that it has missed no class.
        if own != set(class_names(self._classes.text)) - self._library_names:
            return False
        return self._library_names.isdisjoint(loading.loose.classes)

    def ask(self, loading: Loading, request: Request, deadline: Deadline) -> tuple[Answer, bool]:
        """The answer, and whether the compiler is worth keeping."""
        if loading != self.loading:
            self._load(loading, request, deadline)
        if self._options.crashed:
            return Answer(self._loaded, [self._options] * len(request.asked)), False
        if request.purpose is Purpose.BUILD or not keeper().is_open:
            return Answer(self._loaded, self._link.send(request.asked, request.folder, deadline)), False
        tidying = commands.together([*commands.reset_options(self._options.text), *commands.STATE])
        *replies, state = self._link.send([*request.asked, tidying], request.folder, deadline)
        if state.errors or not state.text.endswith(f"{self._options.text}\n{self._classes.text}"):
            self._changed_by = request.name or ""
        is_loaded = not any(reply.is_failure for reply in self._loaded.values())
        is_small = self._link.megabytes() < self._megabytes + MOST_GROWTH_MB
        return Answer(self._loaded, replies), is_loaded and is_small and not _has_fault([*replies, state])

    def close(self) -> None:
        self._stack.close()

    def _load(self, loading: Loading, request: Request, deadline: Deadline) -> None:
        needed = loading.commands
        if self.loading and self.loading.loose:
            needed = [*map(commands.delete, self.loading.loose.classes), loading.commands[-1]]
        has_libraries = loading.loose and (loading.loose.uses or request.sources.libraries)
        further = [commands.AVAILABLE_LIBRARIES] if has_libraries and self.loading is None else []
        *replies, self._options, self._classes = self._link.send(
            [*needed, *further, *commands.STATE], request.folder, deadline
        )
        self._loaded = dict(zip(needed, replies))
        if further:
            self._library_names = {*commands.read_strings(replies[-1].text), *request.sources.library_names}
        if self.loading is None:
            self._megabytes = self._link.megabytes()
        self.loading = loading
