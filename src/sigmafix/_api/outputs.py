"""Outputs that take long to make: their paths are checked before the work, and they may be binary."""

import os
from collections.abc import Sequence
from pathlib import Path

from sigmafix._api.load import AnyPath
from sigmafix._errors import Location, SigmafixError
from sigmafix._export.save import _is_same, _replace


def check_outputs(paths: Sequence[AnyPath], inputs: Sequence[Path]) -> None:
    taken = set()
    for path in paths:
        place = Location(os.fspath(path))
        if any(_is_same(path, source) for source in inputs):
            advice = "Choose another name for the output."
            raise SigmafixError("overwrites-input", "the output would overwrite an input", place, advice)
        target = os.path.realpath(path)
        if os.path.isdir(target):
            raise _unwritable(path, "this is a folder")
        if not os.path.exists(path) and not os.path.isdir(os.path.dirname(target)):
            raise _unwritable(path, "its folder does not exist")
        if target in taken:
            raise _unwritable(path, "two outputs have this name")
        taken.add(target)


def save_bytes(data: bytes, path: AnyPath) -> None:
    """Whole or not at all, to a path that has passed `check_outputs`."""
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise _unwritable(path, error.strerror or str(error)) from None


def _unwritable(path: AnyPath, reason: str) -> SigmafixError:
    return SigmafixError("unwritable", f"the output cannot be written: {reason}", Location(os.fspath(path)))
