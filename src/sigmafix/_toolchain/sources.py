"""The files that a compiler must load, and the class in them that is meant."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sigmafix._toolchain.names import class_name, identifiers, plain
from sigmafix._toolchain.outline import Entry, outline_file
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.wording import some

AnyPath = str | os.PathLike[str]
PACKAGE = "package.mo"
Stamp = tuple[str, int, int]  # the path, size and time of a file, which differ after an edit


@dataclass(frozen=True)
class Sources:
    """All paths are absolute, and a package folder stands as its package.mo."""

    given: Path | None
    root: Path | None  # the top package that `given` lies within, or else `given`
    libraries: tuple[Path, ...]
    library_folders: tuple[Path, ...]  # folders that hold libraries, as those on the MODELICAPATH do

    @classmethod
    def of(cls, path: AnyPath | None, libraries: Sequence[AnyPath]) -> "Sources":
        given = None if path is None else _existing(path)
        if given and given.is_dir():
            raise SigmafixError(
                "not-a-package",
                f"this folder has no {PACKAGE}, so it is not a Modelica package",
                Location(str(path)),
                "Give one of its files.",
            )
        found = [_existing(library) for library in libraries]
        files = dict.fromkeys(_root(library) for library in found if not library.is_dir())
        return cls(given, given and _root(given), tuple(files), tuple(folder for folder in found if folder.is_dir()))

    @property
    def files(self) -> list[Path]:
        """The files, in the order of loading."""
        return [*(library for library in self.libraries if library != self.root), *filter(None, [self.root])]

    @property
    def library_names(self) -> set[str]:
        """The classes that the given libraries define, without those in further files."""
        return {entry.name for library in self.libraries for entry in outline_file(library).classes}

    def library_stamps(self) -> list[Stamp]:
        return _stamps(self.libraries, self.library_folders)

    def model_stamps(self) -> list[Stamp]:
        return _stamps([self.root], ()) if self.root else []

    def model(self, name: str | None) -> str:
        """The full name of the model, fit to be sent in a command."""
        if name is not None:
            return class_name(self.complete(name))
        if self.given is None:
            raise SigmafixError("no-model", "no model is given", help="Give a file, or a library class with --model.")
        classes = list(classes_under(self.given))
        models = [entry for entry in classes if entry.is_model and not entry.nested]
        for candidates in (models, [entry for entry in models if entry.experiment]):
            if len(candidates) == 1:
                return class_name(candidates[0].name)
        place = Location(str(self.given))
        if not models:
            raise SigmafixError("no-model", "there is no model in it that is not partial", place)
        names = [entry.name for entry in sorted(models, key=lambda entry: not entry.experiment)]
        raise SigmafixError(
            "several-models", f"it has {len(names)} models: {some(names)}", place, "Choose with --model."
        )

    def complete(self, name: str) -> str:
        """The class's full name.

        `Plant` is enough for `Lib.Examples.Plant` where no other class of the given file or folder ends so.
        """
        if self.given is None:
            return name
        own = [entry.name for entry in outline_file(self.given).classes]
        if name in own or (own and name.startswith(identifiers(own[0])[0] + ".")):
            return name
        endings = (f".{name}", f".{plain(name)}")
        matches = [entry for entry in classes_under(self.given) if f".{plain(entry.name)}".endswith(endings)]
        # An exported model has the name of the package around it.
        names = [entry.name for entry in [entry for entry in matches if entry.is_model] or matches]
        if len(names) > 1:
            message = f"{name} can mean {some(names)}"
            raise SigmafixError("several-models", message, Location(str(self.given)), "Give the full name.")
        return names[0] if names else name


def classes_under(file: Path) -> Iterator[Entry]:
    """The classes of a file, and for a package.mo also those of its folder."""
    pending, seen = [file], set()
    while pending:
        file = pending.pop()
        if file.resolve() not in seen:
            seen.add(file.resolve())
            yield from outline_file(file).classes
            if file.name == PACKAGE:
                pending += sorted([*file.parent.glob("*.mo"), *file.parent.glob(f"*/{PACKAGE}")], reverse=True)


def file_of(root: Path, name: str) -> Path:
    """The file under a top package that defines the class, if any does."""
    for identifier in identifiers(name)[1:]:
        inner = [root.parent / identifier / PACKAGE, root.parent / f"{identifier}.mo"]
        found = [file for file in inner if root.name == PACKAGE and os.path.isfile(file)]
        if not found:
            break
        root = found[0]
    return root


def _stamps(files: Sequence[Path], library_folders: Sequence[Path]) -> list[Stamp]:
    """The stamps of the files, and of all that may be loaded from their packages and from the folders."""
    folders = [*library_folders, *(file.parent for file in files if file.name == PACKAGE)]
    pending, seen = list(map(os.fspath, folders)), set()
    paths = list(map(os.fspath, files))
    while pending:
        folder = pending.pop()
        with suppress(OSError):
            status = os.stat(folder)
            if (status.st_dev, status.st_ino) in seen:
                continue
            seen.add((status.st_dev, status.st_ino))
            for entry in list(os.scandir(folder)):
                if entry.name.endswith(".mo") or entry.name == "package.order":
                    paths.append(entry.path)
                elif entry.is_dir() and os.path.isfile(os.path.join(entry.path, PACKAGE)):
                    pending.append(entry.path)
    return [_stamp(path) for path in paths]


def _stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return path, 0, 0
    return path, status.st_size, status.st_mtime_ns


def _existing(path: AnyPath) -> Path:
    found = Path(os.path.abspath(path))
    if not os.path.exists(found):
        raise SigmafixError("not-found", "there is no such file or folder", Location(os.fspath(path)))
    return found / PACKAGE if os.path.isfile(found / PACKAGE) else found


def _root(file: Path) -> Path:
    for _ in identifiers(outline_file(file).within):
        above = (file.parent.parent if file.name == PACKAGE else file.parent) / PACKAGE
        if not above.is_file():
            break
        file = above
    return file
