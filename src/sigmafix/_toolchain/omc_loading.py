"""What a compiler loads for a request, in the terms that decide whether another request can use it."""

from typing import NamedTuple

from sigmafix._toolchain import omc_commands as commands
from sigmafix._toolchain.names import identifiers
from sigmafix._toolchain.outline import outline_file
from sigmafix._toolchain.sources import PACKAGE, Sources, Stamp


class LooseFile(NamedTuple):
    """A file that is no part of a package, and is loaded last."""

    classes: tuple[str, ...]  # those at the top level
    uses: tuple[tuple[str, str], ...]  # libraries with their versions


class Loading(NamedTuple):
    """Two are equal if they load the same, unchanged files."""

    commands: list[str]
    of_libraries: list[Stamp]
    of_model: list[Stamp]
    loose: LooseFile | None

    def has_libraries_of(self, other: "Loading") -> bool:
        """Whether the two differ in a loose file alone."""
        if self.loose is None or other.loose is None or self.loose.uses != other.loose.uses:
            return False
        return self.commands[:-1] == other.commands[:-1] and self.of_libraries == other.of_libraries


def loading_of(sources: Sources, name: str | None, is_compared: bool) -> Loading:
    """The loading for the class `name`. The files are looked at only if it `is_compared` with another."""
    loading = commands.load(sources, name)
    if not is_compared:
        return Loading(loading, [], [], None)
    return Loading(loading, sources.library_stamps(), sources.model_stamps(), _loose_file(sources))


def _loose_file(sources: Sources) -> LooseFile | None:
    if sources.root is None or sources.root.name == PACKAGE:
        return None
    found = outline_file(sources.root)
    top = [entry for entry in found.classes if len(identifiers(entry.name)) == 1]
    names = tuple(entry.name for entry in top)
    if found.within or not names or not sources.library_names.isdisjoint(names):
        return None
    return LooseFile(names, tuple(used for entry in top for used in entry.uses.items()))
