"""Where the repairs of an audit go."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sigmafix._audit.find import REPAIRS_MARK
from sigmafix._audit.job import Result, Target
from sigmafix._toolchain.sources import PACKAGE
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.files import save

_UNSAFE = re.compile(r"[^\w.\- ]")


class Repairs:
    """The files for the repairs. It is made before the analysis, so that a wrong folder is refused at once."""

    def __init__(self, folder: str, targets: Sequence[Target], paths: Sequence[str], inputs: Sequence[Path]) -> None:
        self._inputs = inputs
        self._files = {target: Path(folder, name) for target, name in _names(targets, paths).items()}
        taken = set(map(_identity, inputs)) - {None}
        for file in self._files.values():
            if _identity(file) in taken:
                advice = "Choose a folder for the repairs that has none of the audited models."
                raise SigmafixError(
                    "overwrites-input", "a repair would overwrite an input", Location(str(file)), advice
                )
        here = Path(os.path.realpath(folder))
        if os.path.isfile(here / PACKAGE):
            message = "the repairs would become a part of this package"
            raise SigmafixError("overwrites-input", message, Location(folder), "Choose another folder.")
        _make(Path(folder))
        # A folder with the user's own files is never marked, which would hide those from the next audit.
        if any(Path(os.path.realpath(path)) in here.parents for path in paths) and not any(here.iterdir()):
            save("sigmafix audit writes repairs here, and does not look for models here.\n", here / REPAIRS_MARK)

    def saved(self, result: Result) -> Result:
        if result.report.text is None:
            return result
        file = self._files[result.target]
        _make(file.parent)
        save(result.report.text, file, self._inputs if file.exists() else ())
        return replace(result, report=replace(result.report, output=str(file)))


def _names(targets: Sequence[Target], paths: Sequence[str]) -> dict[Target, str]:
    """The name of each target's repair. It does not depend on the verdicts, so it stays from run to run."""
    folders = [os.path.abspath(path if os.path.isdir(path) else os.path.dirname(path)) for path in paths]
    try:
        base = os.path.commonpath(folders)
    except ValueError:  # no paths, or on several drives
        base = None
    names, taken = {}, set()
    for target in targets:
        if target.model or target.source is None:
            name = _UNSAFE.sub("_", target.name).lstrip(".")
        else:
            name = os.path.relpath(target.path, base) if base else os.path.basename(target.path)
            name = name.removesuffix(".mo")
        # Many file systems do not tell capitals from small letters.
        unique, count = name, 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{name}-{count}"
        taken.add(unique.casefold())
        names[target] = f"{unique}.mo"
    return names


def _identity(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SigmafixError(
            "unwritable", f"the folder cannot be made: {error.strerror}", Location(str(folder))
        ) from None
