"""The libraries that `uses` annotations ask for. OpenModelica finds them itself; rumoca must be given each."""

import itertools
import os
import re
from pathlib import Path

from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._toolchain.names import identifiers
from sigmafix._toolchain.outline import outline_file, read_source
from sigmafix._toolchain.sources import PACKAGE, Sources
from sigmafix._util.errors import Location, SigmafixError


def top_classes(sources: Sources, name: str | None) -> dict[str, Path]:
    """The file of each top-level class that the sources define or need, with that of the class `name`."""
    library_folders = [*sources.library_folders, *installed_library_folders()]
    found = {identifiers(entry.name)[0]: file for file in sources.files for entry in outline_file(file).classes}
    pending = list(sources.files)

    def need(library: str, version: str, user: Path | None) -> None:
        if library in found:
            return
        file = _find(library, version, library_folders)
        if file is None:
            raise SigmafixError(
                "no-library",
                f"{f'{library} {version}'.strip()} is not among the given classes and libraries",
                Location(str(user)) if user else None,
                "Check the name, or give the library's folder with --library or in MODELICAPATH.",
            )
        found[library] = file
        pending.append(file)

    if name:
        need(identifiers(name)[0], "", sources.given)
    # Small models often use the standard library without saying so.
    if sources.root and not any(entry.uses for entry in outline_file(sources.root).classes):
        tokens = TOKEN.findall(read_source(sources.root))
        if ("Modelica", ".") in itertools.pairwise(tokens):
            need("Modelica", "", sources.root)
    while pending:
        file = pending.pop()
        for entry in outline_file(file).classes:
            for library, version in entry.uses.items():
                need(library, version, file)
    return found


def installed_library_folders() -> list[Path]:
    """The folders in which OpenModelica would look for libraries."""
    listed = [os.environ.get(variable, "") for variable in ("MODELICAPATH", "OPENMODELICALIBRARY")]
    folders = [folder for value in listed for folder in value.split(os.pathsep) if folder]
    home = os.environ.get("APPDATA") or os.path.expanduser("~")
    return [*(Path(folder).absolute() for folder in folders), Path(home, ".openmodelica", "libraries")]


def _find(library: str, version: str, library_folders: list[Path]) -> Path | None:
    """`Name`, `Name 1.2.3` or either with `.mo`: the version asked for, else an unnumbered one, else the newest."""
    candidates = []
    for folder in filter(os.path.isdir, library_folders):
        for entry in sorted(folder.iterdir()):
            name, _, has = entry.name.removesuffix(".mo").partition(" ")
            file = entry if entry.suffix == ".mo" else entry / PACKAGE
            if name == library and file.is_file():
                numbers = [int(number) for number in re.findall(r"\d+", has)]
                candidates.append(((has.partition("+")[0] == version, not has, numbers), file))
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None
