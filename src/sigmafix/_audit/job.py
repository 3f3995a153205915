"""What goes to a worker, and what comes back."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath

from sigmafix._report.result import Equation, Finding, Report, with_files
from sigmafix._util.errors import SigmafixError


@dataclass(frozen=True)
class AuditSettings:
    """What is the same for all models of an audit."""

    overrides: tuple[tuple[str, str | float | bool], ...]
    toolchain: str
    method: str
    repairs: bool
    seconds: float
    megabytes: float
    simulate: bool = False


@dataclass(frozen=True)
class Target:
    """One model. `source` is the file or package folder to load, and `path` the file to name, as the user would."""

    path: str
    source: str | None
    model: str | None = None

    @property
    def name(self) -> str:
        """For a report on a model that was not read."""
        return self.model.replace("'", "") if self.model else PurePath(self.path).stem or self.path


@dataclass(frozen=True)
class Root:
    """A file or folder that a model is read from. With an `archive` of its contents, `path` need not exist here."""

    shown: str
    path: str
    archive: bytes | None = None


@dataclass(frozen=True)
class Place:
    """A file or folder at or below a root. It is told in parts, since a worker may have another operating system."""

    root: Root
    name: str
    below: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """All that a worker needs for one model. `version` is that of the sigmafix that asks."""

    target: Target
    source: Place | None
    libraries: tuple[Place, ...]
    settings: AuditSettings
    version: str
    keeps_compiler: bool = True

    @property
    def places(self) -> tuple[Place, ...]:
        return (self.source, *self.libraries) if self.source else self.libraries


@dataclass(frozen=True)
class Listing:
    """A request for the examples of a package. A worker answers it, so that its compiler has the package loaded."""

    folder: str | None
    package: str | None
    libraries: tuple[str, ...]
    toolchain: str


@dataclass(frozen=True)
class Result:
    """The report on a target."""

    target: Target
    report: Report


def with_roots(report: Report, roots: Mapping[str, str]) -> Report:
    """The report with the files of its sources under new names. `roots` gives those of files and whole folders."""

    def rename(file: str) -> str:
        for old in sorted(roots, key=len, reverse=True):
            if PurePath(file).is_relative_to(old) and os.path.isabs(file) == os.path.isabs(old):
                below = PurePath(file).relative_to(old)
                return str(roots[old] / below) if below.parts else roots[old]
        return file

    return with_files(report, rename)


def without_analysis(target: Target, verdict: str, code: str, message: str, advice: str | None = None) -> Result:
    """A result with one finding, for a model whose analysis did not end."""
    return _result(target, verdict, Finding(code=code, message=message, advice=advice))


def refused(target: Target, error: SigmafixError) -> Result:
    """The result for a model that cannot be read.

    A fault in the model's own file is cited as its equations are. Any other place goes into the message.
    """
    place, message, cited = error.location, error.message, []
    if place and os.path.normpath(place.path) != os.path.normpath(target.path):
        message = f"{place}: {message}"
    elif place and place.line:
        # A dump can have lines of a megabyte.
        first = max(0, place.column - 100)
        cited = [Equation(line=place.line, text=place.source_line[first : first + 200].strip())]
    finding = Finding(
        code=error.code, message=message.removesuffix(".") + ".", equations=tuple(cited), advice=error.help or None
    )
    return _result(target, "error", finding)


def _result(target: Target, verdict: str, finding: Finding) -> Result:
    return Result(target, Report(model=target.name, path=target.path, verdict=verdict, findings=(finding,)))
