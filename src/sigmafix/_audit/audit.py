"""`audit`."""

import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path

from sigmafix._audit.baseline import Baseline
from sigmafix._audit.cache import Cache
from sigmafix._audit.dispatch import dispatch, files_of
from sigmafix._audit.find import find
from sigmafix._audit.job import AuditSettings, Target
from sigmafix._audit.judge import THRESHOLDS, judge
from sigmafix._audit.repairs import Repairs
from sigmafix._audit.result import Audit
from sigmafix._util.choices import METHODS, TOOLCHAINS
from sigmafix._util.errors import Location, SigmafixError

# `_pipeline` is for the workers to import: here it would delay the start of the first one.
_Path = str | os.PathLike[str]


def audit(
    paths: _Path | Iterable[_Path] = (),
    *,
    model: str | None = None,
    libraries: Iterable[_Path] = (),
    overrides: Mapping[str, str | float | bool] | None = None,
    toolchain: str = "auto",
    method: str = "auto",
    simulate: bool = False,
    time_limit: float | None = 300,
    memory_limit: float | None = 4000,
    fail_on: str = "undecided",
    baseline: _Path | None = None,
    repair_to: _Path | None = None,
    cache: _Path | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Audit:
    """The reports on files, folders and the examples of packages, or with no path on those of the package `model`.

    Each model is analysed in a worker process, within `time_limit` seconds and `memory_limit` MB. One that cannot be
    read gets the verdict "error"; `SigmafixError` is raised only for bad options and for repairs that cannot be saved.
    `jobs` models run at a time, by default one for each core. An `executor` decides that instead, is sent the contents
    of the files, and is left open. With a folder as `cache`, results are kept there and used again.
    With `simulate`, each model is also run as given, and a failure is diagnosed.
    """
    given, library_paths = _as_list(paths), _as_list(libraries)
    _check_sources(given, model, library_paths)
    _check_jobs(jobs, executor)
    _one_of(THRESHOLDS, fail_on, "threshold", "bad-threshold")
    settings = AuditSettings(
        overrides=tuple((overrides or {}).items()),
        toolchain=_one_of(TOOLCHAINS, toolchain, "toolchain", "unknown-toolchain"),
        method=_one_of(METHODS, method, "method", "bad-method"),
        repairs=repair_to is not None,
        seconds=_limit(time_limit, "time", "seconds"),
        megabytes=_limit(memory_limit, "memory", "MB"),
        simulate=simulate,
    )
    known = None if baseline is None else Baseline.read(baseline)
    store = None if cache is None else Cache(cache, settings)

    found = find(given, model, library_paths, toolchain)
    targets = [each for each in found if isinstance(each, Target)]
    all_files = files_of(targets, library_paths)
    sources = dict.fromkeys(each for model_files in all_files for each in model_files.contents)
    inputs = (*map(Path, given), *(file for each in sources for file in each.files))
    repairs = None if repair_to is None else Repairs(os.fspath(repair_to), targets, given, inputs)

    analysed = dispatch(all_files, settings, executor, jobs, store)
    results = [analysed[each] if isinstance(each, Target) else each for each in found]
    if repairs:
        results = [repairs.saved(result) for result in results]
    if store:
        store.prune()
    return Audit(judge(results, known, fail_on), inputs)


def _check_sources(given: list[str], model: str | None, library_paths: list[str]) -> None:
    if not given and not model:
        raise SigmafixError("no-model", "nothing is given to audit", help="Give a path, or a package with --model.")
    for library in library_paths:
        if not os.path.exists(library):
            raise SigmafixError("not-found", "there is no such library", Location(library))


def _check_jobs(jobs: int | None, executor: Executor | None) -> None:
    if jobs is not None and executor is not None:
        raise SigmafixError("bad-jobs", "an executor or a scheduler has its own number of jobs", help="Give only one.")
    if jobs is not None and jobs < 1:
        raise SigmafixError("bad-jobs", f"the number of jobs must be at least 1, not {jobs}")


def _as_list(paths: _Path | Iterable[_Path]) -> list[str]:
    if isinstance(paths, str | os.PathLike):
        return [os.fspath(paths)]
    return [os.fspath(path) for path in paths]


def _one_of(choices: tuple[str, ...], value: str, what: str, code: str) -> str:
    if value not in choices:
        raise SigmafixError(code, f"there is no {what} {value!r}", help=f"Use {', '.join(choices)}.")
    return value


def _limit(value: float | None, what: str, unit: str) -> float:
    if value is not None and not value > 0:
        raise SigmafixError(f"bad-{what}-limit", f"the {what} limit must be a positive number of {unit}, not {value}")
    return math.inf if value is None else value
