"""Finished results on disk, one file each, so that an interrupted audit loses none."""

import hashlib
import json
import os
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import is_dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from sigmafix._audit.contents import Contents, source_files, stamps
from sigmafix._audit.job import AuditSettings, Result, Target, with_roots
from sigmafix._report.result import Report, plain
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.files import save
from sigmafix._util.version import VERSION

_ENTRY = re.compile(r"audit-[0-9a-f]{64}\.json")
_UNUSED_SECONDS = 30 * 24 * 3600
# These depend on the machine and its load, as errors may. So no result depends on the limits.
_PASSING = ("time-limit", "memory-limit", "run-timeout")
_hints = cache(get_type_hints)


class Cache:
    """A folder of results, each named by all that it depends on."""

    def __init__(self, folder: str | os.PathLike[str], settings: AuditSettings) -> None:
        self._folder = Path(folder)
        self._roots: dict[Path, list[str]] = {}  # the files and folders behind an entry, as the user names them now
        self._toolchain, self._simulates = settings.toolchain, settings.simulate
        overrides = sorted((name, str(value)) for name, value in settings.overrides)
        options = overrides, settings.toolchain, settings.method, settings.repairs, settings.simulate
        self._common = VERSION, _own_code(), options
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            message = f"the cache cannot be kept here: {error.strerror}"
            raise SigmafixError("unwritable", message, Location(str(folder))) from None

    def entry(self, target: Target, sources: Sequence[Contents]) -> Path:
        """The file for this model's result. A model that stands alone may move, or be checked out elsewhere."""
        places = [(each.digest, each.place(remote=False).below) for each in sources]
        entry = self._folder / f"audit-{_digest([self._common, target.model, target.source is None, places])}.json"
        self._roots[entry] = [each.place(remote=False).root.shown for each in sources]
        return entry

    def read(self, entry: Path, target: Target) -> Result | None:
        try:
            stored = json.loads(entry.read_bytes())
            if stored["compiler"] is not None and stored["compiler"] != self._compiler:
                return None
            report = replace(_revived(Report, stored["report"]), path=target.path)
            report = with_roots(report, dict(zip(stored["roots"], self._roots[entry])))
        except (OSError, ValueError, LookupError, TypeError, AttributeError, SigmafixError):
            return None
        with suppress(OSError):
            os.utime(entry)
        return Result(target, report)

    def write(self, entry: Path, result: Result) -> None:
        report = result.report
        if report.verdict == "error" or any(finding.code in _PASSING for finding in report.findings):
            return
        # A full disk costs time in the next run, which is no reason to end this one.
        with suppress(SigmafixError):
            compiler = self._compiler if report.flattened or self._simulates else None
            save(json.dumps({"compiler": compiler, "roots": self._roots[entry], "report": plain(report)}), entry)

    def prune(self) -> None:
        with suppress(OSError):
            for file in self._folder.iterdir():
                if _ENTRY.fullmatch(file.name) and file.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                    file.unlink()

    @cached_property
    def _compiler(self) -> str:
        """The toolchain, and the libraries that it finds without being given them."""
        from sigmafix._toolchain.choose import choose
        from sigmafix._toolchain.rumoca_libraries import installed_library_folders

        files = [file for folder in installed_library_folders() if folder.is_dir() for file in source_files(folder)]
        compiler = choose(self._toolchain)
        return _digest([compiler.name, compiler.version, stamps(files)])


def _own_code() -> str:
    """Two installations from a git URL can have the same version number."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _revived(kind: Any, value: Any) -> Any:
    """The inverse of `plain`. A pickle would run the code of whoever can write to a shared cache."""
    if value is None:
        return None
    if get_origin(kind) is UnionType:
        return _revived(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        item = get_args(kind)[0]
        return tuple(value) if item in (int, str) else tuple(_revived(item, each) for each in value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{name: _revived(hints[name], each) for name, each in value.items()})
    return value
