"""Where a compiler waits between two calls, since to load a library takes it longer than to flatten most models."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sigmafix._toolchain.omc_session import Session


class Keeper:
    """Holds at most one idle compiler. Whoever uses it takes it out, so no two threads ever have the same one."""

    def __init__(self, is_open: bool) -> None:
        self.versions: dict[tuple[str, ...], str] = {}
        self._is_open = is_open
        self._session: Session | None = None
        self._lock = threading.Lock()
        self._owner = os.getpid()

    @property
    def is_open(self) -> bool:
        """Whether it keeps anything. The copy in a forked process does not."""
        return self._is_open and self._owner == os.getpid()

    def take(self) -> "Session | None":
        if self._owner != os.getpid():
            return None
        with self._lock:
            session, self._session = self._session, None
        return session

    def put(self, session: "Session") -> None:
        """Keep the session, or else end it."""
        with self._lock:
            if self.is_open and self._session is None:
                self._session = session
                return
        session.close()

    def close(self) -> None:
        self._is_open = False
        if session := self.take():
            session.close()


_current: ContextVar[Keeper | None] = ContextVar("keeper", default=None)


def keeper() -> Keeper:
    """The keeper of the enclosing `keep_compiler`, or one that keeps nothing."""
    return _current.get() or Keeper(is_open=False)


@contextmanager
def keep_compiler() -> Iterator[None]:
    """A block whose calls share one OpenModelica process, so that a library is loaded once for all its models.

    The process starts when it is first needed, and ends with the outermost block. The results are the same as without.
    """
    if keeper().is_open:
        yield
        return
    own = Keeper(is_open=True)
    token = _current.set(own)
    try:
        yield
    finally:
        _current.reset(token)
        own.close()
