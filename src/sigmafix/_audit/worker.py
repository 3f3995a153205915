"""A process that analyses models, and that is killed when one takes too much time or memory.

It is a plain subprocess and not one of `multiprocessing`. So the caller's script needs no `__main__` guard, and a
thread, a pool's process or Dask's daemonic worker can all have one.
"""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from sigmafix._audit.job import Job, Listing
from sigmafix._audit.serve import Request, descendants, kill

_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from sigmafix._audit.serve import serve; serve(sys.argv[1])"
_START_SECONDS = 120.0
# A look at the process table takes a few milliseconds, and Python fills some 100 MB between two.
_POLL_SECONDS = 0.2
# The analysis stops by itself at the time limit, and says what it knows. This is how long it gets to do so.
_GRACE_SECONDS = 3.0
_ENDED = object()


class Stopped(Exception):
    """The worker gave no answer, and is of no further use."""


class TooSlow(Stopped):
    """The worker was stopped at the time limit."""


class TooLarge(Stopped):
    """The worker was stopped at the memory limit."""

    def __init__(self, had_compiler: bool) -> None:
        super().__init__(had_compiler)
        self.had_compiler = had_compiler


class Died(Stopped):
    """The worker ended by itself, or was killed from outside."""


class Worker:
    """A child process that takes one job at a time."""

    def __init__(self) -> None:
        self._folder = tempfile.mkdtemp(prefix="sigmafix-")
        self._log = Path(self._folder, "worker.log")
        self._answers: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._is_ready = False
        # The matrices are small or sparse, and idle BLAS threads spin.
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        try:
            with self._log.open("wb") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _PROGRAM, self._folder, *map(str, sys.path)],
                    env=threads | dict(os.environ) | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    # Ctrl-C is for the parent, which would otherwise take it for a crash.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise Died(f"it cannot be started: {error.strerror}") from error
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, job: Job | Listing, seconds: float, megabytes: float, stop: threading.Event) -> object:
        """The answer that `serve` gives. Raises `Stopped`, also when `stop` is set."""
        if isinstance(job, Job) and not self._is_ready:
            self._send(None)
            try:
                self._answer(_START_SECONDS, float("inf"), stop)
            except TooSlow:
                raise Died(f"it did not start within {_START_SECONDS:g} s") from None
            self._is_ready = True
        self._send(job)
        return self._answer(seconds + _GRACE_SECONDS, megabytes, stop)

    def _send(self, request: Request) -> None:
        assert self._process.stdin is not None
        # If it has died, its output has ended too, and `_answer` reports that.
        with suppress(OSError):
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def megabytes(self) -> float:
        """The resident memory, without that of a compiler."""
        try:
            return _megabytes([psutil.Process(self._process.pid)])
        except psutil.Error:
            return 0.0

    def close(self) -> None:
        # Once it has been waited for, its number may be another process's.
        compilers = descendants(self._process.pid) if self._process.returncode is None else []
        self._process.kill()
        kill(compilers)
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(Exception), self._process.stdout as answers:
            while True:
                self._answers.put(pickle.load(answers))
        self._answers.put(_ENDED)

    def _answer(self, seconds: float, megabytes: float, stop: threading.Event) -> object:
        deadline = time.monotonic() + seconds
        while not stop.is_set():
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=_POLL_SECONDS)
                if answer is _ENDED:
                    raise Died(self._ending())
                return answer
            compilers = descendants(self._process.pid)
            if self.megabytes() + _megabytes(compilers) > megabytes:
                raise TooLarge(had_compiler=bool(compilers))
            if time.monotonic() > deadline:
                raise TooSlow
        raise Stopped

    def _ending(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_SECONDS)
        status = self._process.returncode or 0
        ending = f"it ended with signal {-status}" if status < 0 else f"it ended with exit status {status}"
        with suppress(OSError):
            if last_words := self._log.read_text(encoding="utf-8", errors="replace").strip():
                return f"{ending}: {last_words.splitlines()[-1][:200]}"
        return ending


def _megabytes(processes: list[psutil.Process]) -> float:
    total = 0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e6
