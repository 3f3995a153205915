"""The files behind a model: their digest for the cache, and their archive for a worker on another machine."""

import hashlib
import io
import os
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from sigmafix._audit.find import shown_like
from sigmafix._audit.job import Place, Root
from sigmafix._modelica.syntax.decode import load
from sigmafix._toolchain.sources import PACKAGE, Sources
from sigmafix._util.errors import SigmafixError


class Contents:
    """A given file or folder, with the top package around it if there is one."""

    def __init__(self, given: str) -> None:
        self._path = Path(os.path.abspath(given))
        self._top = _top(self._path)
        self._shown = given if self._top == self._path else shown_like(self._top, given)
        self.files = list(source_files(self._top))
        self._stamps = stamps(self.files)

    @property
    def size(self) -> int:
        return sum(size for size, _ in self._stamps)

    def is_unchanged(self) -> bool:
        return stamps(self.files) == self._stamps

    @cached_property
    def digest(self) -> str:
        """A hash of the files. Raises `SigmafixError` for one that cannot be read, as does a remote `place`."""
        digest = hashlib.sha256()
        for file in self.files:
            digest.update(os.fsencode(file.relative_to(self._top).as_posix()) + hashlib.sha256(load(file)).digest())
        return digest.hexdigest()

    def place(self, remote: bool) -> Place:
        root = Root(self._shown, str(self._top), self._archive if remote else None)
        return Place(root, _portable(self._top.name), self._path.relative_to(self._top).parts)

    @cached_property
    def _archive(self) -> bytes:
        buffer = io.BytesIO()
        # Modelica text shrinks about tenfold even at the quickest level.
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in self.files:
                archive.writestr(_portable(file.relative_to(self._top.parent).as_posix()), load(file))
        return buffer.getvalue()


def unpacked(places: Sequence[Place], folder: Path) -> list[Path]:
    """Where each root is on this machine. The archives go into `folder`, and what is there of others is removed."""
    homes = {place: _home(number, place, folder) for number, place in enumerate(places) if place.root.archive}
    for stale in set(folder.glob("*")) - set(homes.values()):
        shutil.rmtree(stale, ignore_errors=True)
    for place, home in homes.items():
        if not home.exists():
            _extract(place, home)
    return [homes[place] / place.name if place in homes else Path(place.root.path) for place in places]


def _home(number: int, place: Place, folder: Path) -> Path:
    digest = hashlib.sha256(place.name.encode() + (place.root.archive or b"")).hexdigest()
    return folder / f"{number}-{digest[:16]}"


def _extract(place: Place, home: Path) -> None:
    """`home` exists only once it is complete."""
    partial = home.with_suffix(".partial")
    with zipfile.ZipFile(io.BytesIO(place.root.archive or b"")) as archive:
        archive.extractall(partial)
        if not archive.namelist():
            (partial / place.name).mkdir(parents=True)
    partial.rename(home)


def source_files(top: Path) -> Iterator[Path]:
    """The file itself, or what a compiler loads of a folder."""
    if not top.is_dir():
        yield top
        return
    seen = set()
    for folder, folders, names in os.walk(top, followlinks=True):
        seen.add(os.path.realpath(folder))
        visible = (name for name in sorted(folders) if not name.startswith("."))
        folders[:] = [name for name in visible if os.path.realpath(os.path.join(folder, name)) not in seen]
        for name in sorted(names):
            if (name.endswith(".mo") or name == "package.order") and os.path.isfile(os.path.join(folder, name)):
                yield Path(folder, name)


def stamps(files: list[Path]) -> list[tuple[int, int]]:
    """The size and the time of the last change of those that exist."""
    found = []
    for file in files:
        with suppress(OSError):
            status = file.stat()
            found.append((status.st_size, status.st_mtime_ns))
    return found


def _top(path: Path) -> Path:
    # To look for a `within` line costs a pass over the file, and it matters only inside a package.
    if os.path.isfile((path if os.path.isdir(path) else path.parent) / PACKAGE):
        with suppress(SigmafixError):
            root = Sources.of(path, ()).root
            if root and root.name == PACKAGE:
                return root.parent
    return path


def _portable(name: str) -> str:
    """The name in UTF-8, as an archive needs it."""
    return name.encode(errors="replace").decode()
