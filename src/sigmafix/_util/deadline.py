"""A time limit and a progress report, which long loops serve by calling `checkpoint`."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from sigmafix._util.errors import SigmafixError


class OutOfTime(BaseException):
    """The time limit ran out. It is no `Exception`, so that no fallback takes it for a failed attempt."""

    def __init__(self, seconds: float, activity: str) -> None:
        super().__init__(seconds, activity)
        self.reason = f"the time limit of {seconds:g} s ran out while {activity}"


@dataclass
class Watch:
    """The limit in force, and what is being done. Another thread may read `activity` at any time."""

    activity: str = "starting"
    seconds: float = math.inf
    deadline: float = math.inf


_current: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(seconds: float | None = None) -> Iterator[Watch]:
    """A watch for the block. Inside another it is that one's, and can only shorten its limit."""
    if seconds is not None and not seconds > 0:
        raise SigmafixError("bad-time-limit", f"the time limit must be a positive number of seconds, not {seconds}")
    watch = _current.get() or Watch()
    before = watch.seconds, watch.deadline
    if seconds is not None and time.monotonic() + seconds < watch.deadline:
        watch.seconds, watch.deadline = seconds, time.monotonic() + seconds
    token = _current.set(watch)
    try:
        yield watch
    finally:
        _current.reset(token)
        watch.seconds, watch.deadline = before


def checkpoint(activity: str | None = None) -> None:
    """Raise `OutOfTime` if the limit has run out. `activity` completes "while ..."."""
    if (watch := _current.get()) is not None:
        if time.monotonic() > watch.deadline:
            raise OutOfTime(watch.seconds, watch.activity)
        watch.activity = activity or watch.activity
