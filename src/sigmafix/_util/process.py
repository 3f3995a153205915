"""Child processes that end with their caller's `with` block, and with all that they have started."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

# A wait is this share longer than it has to be, within these bounds in seconds on one pause.
_OVERSHOOT, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.02, 0.001, 0.02


class TimedOut(SigmafixError):
    """A child process gave no answer in time."""


class Deadline:
    """The time that a child process has for its answer."""

    def __init__(self, who: str, seconds: float) -> None:
        self._message = f"{who} gave no answer within {seconds:g} s and was stopped"
        self._start = time.monotonic()
        self._end = self._start + seconds

    @property
    def has_passed(self) -> bool:
        return time.monotonic() > self._end

    def pause(self) -> None:
        """Sleep between two polls. Raises `TimedOut` once the time has passed."""
        checkpoint()
        if self.has_passed:
            raise TimedOut("toolchain-timeout", self._message, help="A large model may need a longer time-out.")
        waited = time.monotonic() - self._start
        time.sleep(min(max(_OVERSHOOT * waited, _SHORTEST_PAUSE), _LONGEST_PAUSE))


class Child:
    """A started process, whose output goes to a file."""

    def __init__(self, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self._process = process
        self._log = log

    @property
    def status(self) -> int | None:
        """The exit status, or None while it runs."""
        return self._process.poll()

    def tell(self) -> None:
        """Send a line to a process that `listens`. One that has ended shows that by its `status`."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(b"\n")

    def megabytes(self) -> float:
        """The resident memory, or 0 once the process is gone."""
        import psutil

        try:
            return psutil.Process(self._process.pid).memory_info().rss / 1e6
        except psutil.Error:
            return 0.0

    def output(self) -> str:
        """All that it has written so far, to either stream."""
        return self._log.read_text(encoding="utf-8", errors="replace")

    def ending(self, last_words: str) -> str:
        """How it ended, for a process that gave no answer."""
        status = self.status or 0
        ending = f"signal {-status}" if status < 0 else f"exit status {status}"
        lines = [line.strip()[:200] for line in last_words.splitlines() if line.strip()]
        return f"{ending}: {' / '.join(lines[-3:])}" if lines else ending


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder for the block."""
    with tempfile.TemporaryDirectory(prefix="sigmafix-", ignore_cleanup_errors=True) as folder:
        yield Path(folder).resolve()


@contextlib.contextmanager
def started(
    command: Sequence[str], folder: Path, listens: bool = False, defaults: Mapping[str, str] | None = None
) -> Iterator[Child]:
    """The running command. If it `listens`, its standard input stays open for as long as this process lives.

    The folder is its working and temporary directory, so it also takes what a killed C compiler leaves. `defaults` are
    environment variables for which the user's own go first.
    """
    environment = dict(defaults or {}) | dict(os.environ) | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    # A file and not a pipe: nobody has to drain it, and a grandchild that holds it open blocks nothing.
    handle, log = tempfile.mkstemp(".out", dir=folder)
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            bufsize=0,
            stdin=subprocess.PIPE if listens else subprocess.DEVNULL,
            stdout=handle,
            stderr=handle,
            start_new_session=True,
        )
    except OSError as fault:
        raise SigmafixError("no-toolchain", f"cannot start {command[0]}: {fault.strerror}") from fault
    finally:
        os.close(handle)
    try:
        yield Child(process, Path(log))
    finally:
        _kill_tree(process)
        if process.stdin:
            process.stdin.close()


def run(command: Sequence[str], folder: Path, deadline: Deadline) -> Child:
    """The command's process, once it has ended. Raises `TimedOut`."""
    with started(command, folder) as child:
        while child.status is None:
            deadline.pause()
    return child


def python_script(script: Path) -> list[str]:
    """The command that runs a script. `-P` keeps a module beside it, such as our rumoca.py, from hiding another."""
    return [sys.executable, "-P", str(script)]


def _kill_tree(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        # macOS answers PermissionError for a group that has only zombies.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
