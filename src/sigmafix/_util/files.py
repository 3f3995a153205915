"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from sigmafix._util.errors import Location, SigmafixError


def save(content: str | bytes, path: str | os.PathLike[str], protected: Iterable[Path] = ()) -> None:
    """Write the file. `protected` are the inputs, which no name or link may lead it to overwrite."""
    data = content.encode("utf-8", errors="replace") if isinstance(content, str) else content
    try:
        _check_target(path, protected)
        if Path(path).exists() and not Path(path).is_file():
            # A pipe or a device has to stay what it is.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise _unwritable(path, getattr(error, "strerror", "") or str(error)) from None


def check_outputs(paths: Iterable[str | os.PathLike[str] | None], inputs: Sequence[Path] = ()) -> None:
    """Refuse outputs that cannot be written, before long work. None is one that is not asked for."""
    taken = set()
    for path in (path for path in paths if path is not None):
        _check_target(path, inputs)
        target = os.path.normcase(os.path.realpath(path))
        if target in taken:
            raise _unwritable(path, "two outputs have this name")
        taken.add(target)


def _check_target(path: str | os.PathLike[str], protected: Iterable[Path]) -> None:
    """Refuse what can be seen without writing."""
    if any(_is_same(path, source) for source in protected):
        advice = "Choose another name for the output."
        raise SigmafixError("overwrites-input", "the output would overwrite an input", Location(str(path)), advice)
    if os.path.isdir(path):
        raise _unwritable(path, "this is a folder")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise _unwritable(path, "its folder does not exist")


def _unwritable(path: str | os.PathLike[str], reason: str) -> SigmafixError:
    return SigmafixError("unwritable", f"the output cannot be written: {reason}", Location(str(path)))


def _is_same(a: str | os.PathLike[str], b: Path) -> bool:
    try:
        return os.path.samefile(a, b)
    except OSError:
        return False


def _replace(target: Path, data: bytes) -> None:
    exists = target.exists()
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(0, "the file is read-only")
    draft = target.with_name(f".sigmafix-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if exists:
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
