"""The task that an executor runs: hand a job to a worker process, and make a result of however that ends."""

import atexit
import math
import os
import threading
from dataclasses import replace

from sigmafix._audit.job import Job, Listing, Result, without_analysis
from sigmafix._audit.worker import Died, TooLarge, TooSlow, Worker
from sigmafix._util.errors import SigmafixError

# To start a worker takes longer than to check most models, so one is kept for the next job. On another machine
# nobody says when the audit is over.
_IDLE_SECONDS = 10.0

_idle: dict[Worker, threading.Timer] = {}
_lock = threading.Lock()


def supervise(job: Job, stop: threading.Event | None = None) -> Result:
    """The worker's result, or one that says why it gave none. Raises `Stopped` once `stop` is set."""
    stop = stop or threading.Event()
    target, settings = job.target, job.settings
    try:
        try:
            return _result(_take() or Worker(), job, stop)
        except Died:
            # It may have been killed from outside, or for what an earlier model left in it.
            return _result(Worker(), job, stop)
        except TooLarge as fault:
            if not fault.had_compiler:
                raise
            # A compiler that is kept for speed must not decide whether the model fits.
            return _result(Worker(), replace(job, keeps_compiler=False), stop)
    except TooSlow:
        message = f"The time limit of {settings.seconds:g} s ran out, and the analysis was stopped."
        return without_analysis(target, "undecided", "time-limit", message, "Try a higher --time-limit.")
    except TooLarge:
        message = f"The analysis took more than {settings.megabytes:g} MB of memory, and was stopped."
        return without_analysis(target, "undecided", "memory-limit", message, "Try a higher --memory-limit.")
    except Died as death:
        message = f"The process that analysed this model failed twice: {death}."
        return without_analysis(target, "error", "worker-died", message, "If memory is short, try fewer --jobs.")


def examples(listing: Listing) -> list[str]:
    """The names of the package's examples. Raises `SigmafixError`."""
    try:
        # The toolchain has a time-out of its own.
        answer = _ask(_take() or Worker(), listing, math.inf, math.inf, threading.Event())
    except Died as death:
        raise SigmafixError("worker-died", f"The process that listed the examples failed: {death}") from None
    if isinstance(answer, Exception):
        raise answer
    assert isinstance(answer, list)
    return answer


@atexit.register
def dismiss_idle() -> None:
    """End the workers that wait for a job."""
    while worker := _take():
        worker.close()


def _result(worker: Worker, job: Job, stop: threading.Event) -> Result:
    result = _ask(worker, job, job.settings.seconds, job.settings.megabytes, stop)
    assert isinstance(result, Result)
    return result


def _ask(worker: Worker, job: Job | Listing, seconds: float, megabytes: float, stop: threading.Event) -> object:
    try:
        answer = worker.ask(job, seconds, megabytes, stop)
    except BaseException:
        worker.close()
        raise
    # Python keeps much of the memory that it has freed, which would count against the next model.
    if worker.megabytes() > megabytes / 2:
        worker.close()
    else:
        _keep(worker)
    return answer


def _keep(worker: Worker) -> None:
    def dismiss() -> None:
        with _lock:
            if _idle.get(worker) is timer:
                del _idle[worker]
                worker.close()

    timer = threading.Timer(_IDLE_SECONDS, dismiss)
    timer.daemon = True
    with _lock:
        _idle[worker] = timer
        timer.start()


def _take() -> Worker | None:
    with _lock:
        if not _idle:
            return None
        worker, timer = _idle.popitem()
    timer.cancel()
    return worker


def _forget_parents_workers() -> None:
    global _lock
    _lock = threading.Lock()
    _idle.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_parents_workers)
