"""Where a class of a loaded library is written. `getModelInstance` does not say that of a base class."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from sigmafix._modelica.hierarchy.instance import ClassPosition
from sigmafix._toolchain.names import identifiers
from sigmafix._toolchain.outline import class_lines
from sigmafix._toolchain.sources import PACKAGE, file_of
from sigmafix._util.errors import SigmafixError


class ClassFinder:
    """`folders` has that of each top-level class, and `files` are those that were loaded by their path."""

    def __init__(self, folders: Mapping[str, Path], files: Sequence[Path]) -> None:
        self._folders, self._files = folders, files
        self._lines: dict[Path, dict[str, tuple[int, int]]] = {}
        self._found: dict[str, ClassPosition | None] = {}

    def __call__(self, name: str) -> ClassPosition | None:
        if name not in self._found:
            self._found[name] = self._find(name) if identifiers(name) else None
        return self._found[name]

    def _find(self, name: str) -> ClassPosition | None:
        top, roots = identifiers(name)[0], list(reversed(self._files))
        if folder := self._folders.get(top):
            roots += [folder / PACKAGE, *folder.glob(f"{top}.mo"), *folder.glob(f"{top} *.mo")]
        for file in (file_of(root, name) for root in roots):
            if file not in self._lines:
                self._lines[file] = {}
                with suppress(SigmafixError):
                    self._lines[file] = class_lines(file)
            if name in self._lines[file]:
                return ClassPosition(identifiers(name)[-1], str(file), *self._lines[file][name])
        return None
