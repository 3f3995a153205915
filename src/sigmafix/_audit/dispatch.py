"""Get a result for each target, from the cache or from an executor."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sigmafix._audit.cache import Cache
from sigmafix._audit.contents import Contents
from sigmafix._audit.job import AuditSettings, Job, Result, Target, refused, without_analysis
from sigmafix._audit.supervise import dismiss_idle, supervise
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError
from sigmafix._util.version import VERSION

# Each example of a package is sent with the whole package, and a scheduler holds all that waits.
_BYTES_UNDER_WAY = 256_000_000
# On Windows, Ctrl-C does not end a wait.
_WAKE_SECONDS = 0.5

_Submit = Callable[[Job], Future[Result]]


@dataclass(frozen=True)
class ModelFiles:
    """A model, with the files that it is read from."""

    target: Target
    source: Contents | None
    libraries: Sequence[Contents]

    @property
    def contents(self) -> list[Contents]:
        return [self.source, *self.libraries] if self.source else list(self.libraries)


def files_of(targets: Sequence[Target], libraries: Sequence[str]) -> list[ModelFiles]:
    """Each target with its files. Targets with one source share its `Contents`."""
    shared = [Contents(library) for library in libraries]
    sources = {source: Contents(source) for source in {target.source for target in targets} if source}
    return [ModelFiles(target, sources.get(target.source or ""), shared) for target in targets]


def dispatch(
    all_files: Sequence[ModelFiles],
    settings: AuditSettings,
    executor: Executor | None,
    jobs: int | None,
    cache: Cache | None,
) -> dict[Target, Result]:
    """The result for each target. Without an `executor`, `jobs` local workers make them."""
    # With the large ones first, no worker is left alone with one at the end.
    ordered = sorted(all_files, key=lambda model_files: -model_files.source.size if model_files.source else 0)
    with _submitter(executor, jobs) as submit:
        run = _Run(len(all_files), settings, cache, submit, remote=executor is not None)
        try:
            for model_files in ordered:
                run.start(model_files)
            while run.pending:
                run.collect()
        finally:
            for future in run.pending:
                future.cancel()
    return run.results


@contextmanager
def _submitter(executor: Executor | None, jobs: int | None) -> Iterator[_Submit]:
    """The function that starts a job. Our own threads only wait, each for its worker process."""
    stop = threading.Event()
    try:
        if executor is not None:
            yield lambda job: executor.submit(supervise, job)
            return
        with ThreadPoolExecutor(jobs or _cores(), "sigmafix-audit") as threads:
            try:
                yield lambda job: threads.submit(supervise, job, stop)
            finally:
                stop.set()
    finally:
        dismiss_idle()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Run:
    def __init__(self, total: int, settings: AuditSettings, cache: Cache | None, submit: _Submit, remote: bool) -> None:
        self.results: dict[Target, Result] = {}
        self.pending: dict[Future[Result], tuple[ModelFiles, Path | None, int]] = {}
        self._total = total
        self._settings = settings
        self._cache = cache
        self._submit = submit
        self._remote = remote
        self._bytes = 0

    def start(self, model_files: ModelFiles) -> None:
        target, entry = model_files.target, None
        try:
            if self._cache:
                entry = self._cache.entry(target, model_files.contents)
                if known := self._cache.read(entry, target):
                    return self._record(known)
            source = model_files.source.place(self._remote) if model_files.source else None
            libraries = tuple(library.place(self._remote) for library in model_files.libraries)
        except SigmafixError as error:
            return self._record(refused(target, error))
        job = Job(target, source, libraries, self._settings, VERSION)
        size = sum(len(place.root.archive or b"") for place in job.places)
        while self.pending and self._bytes + size > _BYTES_UNDER_WAY:
            self.collect()
        try:
            self.pending[self._submit(job)] = model_files, entry, size
        except Exception as fault:
            return self._record(_lost(target, fault))
        self._bytes += size
        return None

    def collect(self) -> None:
        self._show()
        wait(self.pending, _WAKE_SECONDS, FIRST_COMPLETED)
        # `wait` overlooks a future that an executor cancelled as it shut down.
        for future in [future for future in self.pending if future.done()]:
            model_files, entry, size = self.pending.pop(future)
            self._bytes -= size
            try:
                result = future.result()
            except Exception as fault:
                result = _lost(model_files.target, fault)
            # A file that was saved in the meantime may not be what the entry's name stands for.
            if self._cache and entry and all(each.is_unchanged() for each in model_files.contents):
                self._cache.write(entry, result)
            self._record(result)

    def _record(self, result: Result) -> None:
        self.results[result.target] = result
        self._show()

    def _show(self) -> None:
        checkpoint(f"auditing, {len(self.results)} of {self._total} models done")


def _lost(target: Target, fault: BaseException) -> Result:
    reason = f"{type(fault).__name__}: {str(fault)[:300]}".removesuffix(": ").removesuffix(".")
    advice = "Check that its workers run and have sigmafix installed."
    return without_analysis(target, "error", "executor-failed", f"The executor gave no result: {reason}.", advice)
