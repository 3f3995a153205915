"""What every toolchain does, and the checks of input that they share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._modelica.hierarchy.instance import Instance
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._toolchain.names import class_name
from sigmafix._toolchain.outcome import Outcome, Stop
from sigmafix._toolchain.sources import PACKAGE, AnyPath, Sources
from sigmafix._util.errors import SigmafixError
from sigmafix._util.process import TimedOut, scratch_folder

INSTALL_OPENMODELICA = (
    "Install OpenModelica from https://openmodelica.org, and put omc on the PATH or set OPENMODELICAHOME."
)


class Settings(NamedTuple):
    """None leaves the value to the model's experiment annotation."""

    start: float | None = None
    stop: float | None = None
    tolerance: float | None = None
    intervals: int | None = None


class Toolchain(ABC):
    """Each call runs the compiler in other processes and a new folder, and removes both before it returns or raises.

    Only within `keep_compiler` may a process stay. A toolchain holds none itself, so it can be shared by threads or
    sent to a worker.
    """

    name: str
    title: str

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout

    @property
    @abstractmethod
    def version(self) -> str: ...

    def flatten(self, path: AnyPath | None, model: str | None = None, libraries: Sequence[AnyPath] = ()) -> FlatModel:
        """The flat model of a class of a file or package folder, or with no path one of a library."""
        return next(self.flattenings(path, model, libraries))

    def flattenings(self, path: AnyPath | None, model: str | None, libraries: Sequence[AnyPath]) -> Iterator[FlatModel]:
        """The flat models: at least one, and the best first. The others are for a reader who finds a fault in it."""
        sources = Sources.of(path, libraries)
        return self._flatten(sources, sources.model(model))

    def hierarchy(self, path: AnyPath | None, model: str | None, libraries: Sequence[AnyPath]) -> Hierarchy | None:
        """The components and classes of what `flatten` flattens, or None if this compiler does not tell them."""
        sources = Sources.of(path, libraries)
        root = self._instance(sources, sources.model(model))
        if root is None or not root.classes:
            return None
        own = sources.root or Path(root.classes[0].file)
        top = (own.parent if own.name == PACKAGE and sources.root else own).resolve()
        return Hierarchy(root, lambda file: Path(file).resolve().is_relative_to(top))

    def _instance(self, sources: Sources, model: str) -> Instance | None:
        return None

    def examples(
        self, path: AnyPath | None, package: str | None = None, libraries: Sequence[AnyPath] = ()
    ) -> list[str]:
        """The full names of a package's classes that have an experiment annotation with a stop time, sorted."""
        sources = Sources.of(path, libraries)
        if path is None and package is None:
            raise SigmafixError("no-model", "no package is given", help="Give its folder or its name.")
        return sorted(self._examples(sources, class_name(sources.complete(package)) if package else None))

    def simulate(
        self,
        text: str | None = None,
        *,
        path: AnyPath | None = None,
        model: str | None = None,
        libraries: Sequence[AnyPath] = (),
        start: float | None = None,
        stop: float | None = None,
        tolerance: float | None = None,
        intervals: int | None = None,
    ) -> Outcome:
        """The outcome of running the text of a flat model, or else an original as in `flatten`.

        A model that the compiler refuses, or that crashes it or runs out of time, is an outcome and not an error.
        """
        settings = Settings(start, stop, tolerance, intervals)
        check_settings(settings)
        with scratch_folder() as folder:
            sources = Sources.of(path if text is None else _save(self._adapt(text), folder), libraries)
            name = sources.model(model)
            try:
                return self._simulate(sources, name, settings)
            except TimedOut as late:
                return Outcome(False, (late.message,), stop=Stop("timeout"))

    def build_fmu(self, text: str, libraries: Sequence[AnyPath] = ()) -> bytes:
        """An FMI 2.0 unit for model exchange and co-simulation, from the text of a flat model."""
        with scratch_folder() as folder:
            sources = Sources.of(_save(self._adapt(text), folder), libraries)
            return self._build_fmu(sources, sources.model(None))

    def _adapt(self, text: str) -> str:
        """The text of a flat model, in a form that this compiler reads."""
        return text

    @abstractmethod
    def _flatten(self, sources: Sources, model: str) -> Iterator[FlatModel]: ...

    @abstractmethod
    def _examples(self, sources: Sources, package: str | None) -> list[str]: ...

    @abstractmethod
    def _simulate(self, sources: Sources, model: str, settings: Settings) -> Outcome: ...

    @abstractmethod
    def _build_fmu(self, sources: Sources, model: str) -> bytes: ...


def _save(text: str, folder: Path) -> Path:
    path = folder / "flat.mo"
    path.write_bytes(text.encode())
    return path


def check_settings(settings: Settings) -> None:
    """Raise `SigmafixError` unless a run can have these settings."""
    start, stop, tolerance, _ = settings
    if not all(math.isfinite(value) for value in settings if value is not None):
        raise SigmafixError("bad-settings", "the start time, stop time and tolerance must be finite numbers")
    if start is not None and stop is not None and stop < start:
        raise SigmafixError("bad-settings", f"the stop time {stop} is before the start time {start}")
    if tolerance is not None and tolerance <= 0:
        raise SigmafixError("bad-settings", f"the tolerance must be positive, not {tolerance}")
