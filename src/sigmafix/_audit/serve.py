"""The life of a worker process: it answers each job on its standard input, and ends when that closes."""

import gc
import os
import pickle
import queue
import shutil
import sys
import threading
from contextlib import suppress
from contextvars import Context
from importlib import import_module
from pathlib import Path

import psutil

from sigmafix._audit.job import Job, Listing
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._util.errors import SigmafixError

# None asks for an answer once the analysis has been imported, so that this counts against no model's time.
Request = Job | Listing | None
_ANALYSIS = "sigmafix._audit.examine"


@keep_compiler()
def serve(folder: str) -> None:
    """Answer jobs for ever. `folder` is the temporary directory of this process alone."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # What a library prints must not get among the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # A model is millions of objects that all stay alive, and each pass of the collector over them is wasted.
    gc.set_threshold(1_000_000, 50, 100)
    # On Windows, to load a DLL blocks while another thread reads standard input. So there this comes first.
    if sys.platform == "win32":
        import_module(_ANALYSIS)
    requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, folder), daemon=True).start()
    while True:
        answer = _answer(requests.get(), folder)
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            _leave(folder)
        gc.collect()
        # What outlives a model is modules and caches, and to pass over SymPy alone takes longer than most models do.
        gc.freeze()


def _answer(request: Request, folder: str) -> object:
    if isinstance(request, Listing):
        return _examples(request)
    from sigmafix._audit.examine import examine

    if request is None:
        return None
    if request.keeps_compiler:
        return examine(request, Path(folder, "archives"))
    return Context().run(examine, request)


def _examples(listing: Listing) -> list[str] | SigmafixError:
    from sigmafix._toolchain.choose import choose

    # The analysis is imported while the compiler loads the library. Each takes about as long as 20 small models.
    importing = threading.Thread(target=import_module, args=(_ANALYSIS,))
    importing.start()
    try:
        return choose(listing.toolchain).examples(listing.folder, listing.package, listing.libraries)
    except SigmafixError as error:
        return error
    finally:
        importing.join()


def _listen(requests: "queue.SimpleQueue[Request]", folder: str) -> None:
    """A thread of its own, so that a worker also ends in the middle of a model when its parent is killed."""
    try:
        # A thread that is blocked in `sys.stdin` would abort the interpreter's exit.
        with os.fdopen(os.dup(sys.stdin.fileno()), "rb") as stream:
            while True:
                requests.put(pickle.load(stream))
    finally:
        _leave(folder)


def _leave(folder: str) -> None:
    kill(descendants(os.getpid()))
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def descendants(pid: int) -> list[psutil.Process]:
    """All processes below this one, and none if it has ended."""
    try:
        return psutil.Process(pid).children(recursive=True)
    except psutil.Error:
        return []


def kill(processes: list[psutil.Process]) -> None:
    """End those of the processes that still run."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
