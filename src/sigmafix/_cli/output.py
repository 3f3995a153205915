"""What the commands print, and their exit status."""

import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sigmafix._util.deadline import watching
from sigmafix._util.errors import SigmafixError
from sigmafix._util.wording import printable

FINE, FINDING, BAD_INPUT, UNDECIDED = range(4)
STATUS = {"regular": FINE, "repairable": FINDING, "ill-posed": FINDING, "error": BAD_INPUT, "undecided": UNDECIDED}

_QUIET_SECONDS = 2.0


def complain(message: str) -> None:
    """Write to standard error."""
    shown = "\n".join(map(printable, message.split("\n")))
    print(f"sigmafix: {shown}", file=sys.stderr)


def print_text(result: object) -> None:
    """Write to standard output. Raises `SigmafixError` if that fails, and `BrokenPipeError` if its reader has gone."""
    try:
        print(result, flush=True)
    except OSError as error:
        # The text is still in the buffer, and the interpreter would fail on it again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise SigmafixError("unwritable", f"standard output cannot be written: {error.strerror}") from None


def print_json(document: Any) -> None:
    """Write one JSON document to standard output."""
    print_text(json.dumps(document, allow_nan=False, indent=2 if sys.stdout.isatty() else None))


@contextmanager
def progress(time_limit: float | None = None) -> Iterator[None]:
    """A context that applies the time limit, and shows on a terminal what is being done."""
    with watching(time_limit) as watch:
        if not sys.stderr.isatty():
            yield
            return
        done, began = threading.Event(), time.monotonic()

        def show() -> None:
            width = 0
            while not done.wait(0.25 if width else _QUIET_SECONDS):
                line = f"sigmafix: {watch.activity} ({time.monotonic() - began:.0f} s)"[:79]
                print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
                width = max(width, len(line))
            if width:
                print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

        shower = threading.Thread(target=show, daemon=True)
        shower.start()
        try:
            yield
        finally:
            done.set()
            shower.join()
