"""From files, folders and packages to the models in them."""

import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from sigmafix._audit.job import Listing, Result, Target, refused, without_analysis
from sigmafix._audit.supervise import examples
from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._toolchain.names import plain
from sigmafix._toolchain.outline import outline, read_source
from sigmafix._toolchain.sources import PACKAGE, Sources, file_of
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

# A folder with this file in it holds the repairs of an earlier audit.
REPAIRS_MARK = ".sigmafix-repairs"
# The codes of the entries that stand for a path with nothing to check.
NOTHING_FOUND = ("not-found", "nothing-to-audit")

_SUFFIXES = (".mo", ".bmo", ".mof", ".ssp")
_HEAD_BYTES = 4096

Found = Target | Result  # a result where it is already plain that there is nothing to analyse


def find(paths: Sequence[str], model: str | None, libraries: Sequence[str], toolchain: str) -> list[Found]:
    """The models in the order of `paths`, and by name within a folder. One that two paths lead to is there once."""
    finder = _Finder(model, libraries, toolchain)
    found = [each for path in paths for each in finder.at(path)] if paths else finder.in_package(None)
    unique: dict[tuple[str, str | None], Found] = {}
    for each in found:
        target = each if isinstance(each, Target) else each.target
        unique.setdefault((os.path.normcase(os.path.realpath(target.path)), target.model), each)
    return list(unique.values())


def shown_like(path: Path, given: str) -> str:
    """The absolute `path`, relative if the user's was."""
    return str(path) if os.path.isabs(given) else os.path.relpath(path)


class _Finder:
    def __init__(self, model: str | None, libraries: Sequence[str], toolchain: str) -> None:
        self._model = model
        self._libraries = libraries
        self._toolchain = toolchain

    def at(self, path: str) -> list[Found]:
        if os.path.isfile(path):
            is_package = os.path.basename(path) == PACKAGE
            return self.in_package(os.path.dirname(path) or os.curdir) if is_package else self._in_file(path)
        if os.path.isdir(path):
            advice = "An audit takes .mo, .bmo, .mof and .ssp files, and OpenModelica's XML dumps."
            return list(self._in_folder(path)) or [_fault(path, "nothing-to-audit", "It has no model files.", advice)]
        if os.path.exists(path):
            return [_fault(path, "not-found", "This is neither a file nor a folder.", "Save the model in a file.")]
        return [_fault(path, "not-found", "There is no such file or folder.")]

    def _in_folder(self, top: str) -> Iterator[Found]:
        pending, seen = [top], set()
        while pending:
            path = pending.pop()
            checkpoint("looking for models")
            if not os.path.isdir(path):
                if _is_model_file(path):
                    yield from self.at(path)
            elif os.path.isfile(os.path.join(path, PACKAGE)):
                yield from self.in_package(path, required=path == top)
            elif (real := os.path.realpath(path)) not in seen:
                seen.add(real)
                try:
                    names = os.listdir(path)
                except OSError as error:
                    yield _fault(path, "unreadable", f"The folder cannot be read: {error.strerror}.")
                    continue
                if path == top or REPAIRS_MARK not in names:
                    visible = sorted((name for name in names if not name.startswith(".")), reverse=True)
                    pending += (name if path == os.curdir else os.path.join(path, name) for name in visible)

    def _in_file(self, path: str) -> list[Found]:
        """The examples of a package that is stored as one file, or else the model that `check` would take."""
        whole = Target(path, path, self._model)
        try:
            text = read_source(Path(path)) if path.lower().endswith(".mo") else ""
        except SigmafixError:
            return [whole]
        if "experiment" not in text or not _opens_package(text):
            return [whole]
        models = [entry for entry in outline(text).classes if entry.is_model and not entry.nested]
        scope = f".{plain(self._model)}." if self._model else ""
        names = sorted(entry.name for entry in models if entry.is_example and scope in f".{plain(entry.name)}.")
        return [Target(path, path, name) for name in names] if names and len(models) > 1 else [whole]

    def in_package(self, folder: str | None, required: bool = True) -> list[Found]:
        """The examples of a package folder, or with none of the package of that name among the libraries."""
        whole = Target(folder or self._model or "", folder, self._model)
        checkpoint(f"listing the examples of {whole.path}")
        try:
            names = examples(Listing(folder, self._model, tuple(self._libraries), self._toolchain))
            root = Sources.of(folder, ()).root
        except SigmafixError as error:
            return [refused(whole, error)]
        if not names and self._model:
            return [whole]
        if not names:
            advice = "An example is a model with an experiment annotation. Name any other with --model."
            return [_fault(whole.path, "nothing-to-audit", "The package has no examples.", advice)] if required else []
        if folder is None or root is None:
            return [Target(plain(name), None, name) for name in names]
        return [Target(shown_like(file_of(root, name), folder), folder, name) for name in names]


def _fault(path: str, code: str, message: str, advice: str | None = None) -> Result:
    return without_analysis(Target(path, path), "error", code, message, advice)


def _is_model_file(path: str) -> bool:
    """Whether an audit takes the file. A folder has other XML than dumps, such as the last JUnit report."""
    if not path.lower().endswith(".xml") or not os.path.isfile(path):
        return path.lower().endswith(_SUFFIXES)
    try:
        with open(path, "rb") as file:
            return b"<dae" in file.read(_HEAD_BYTES).replace(b"\0", b"")
    except OSError:
        return True


def _opens_package(text: str) -> bool:
    """Whether the text begins with a package, other than the quoted one of Base Modelica. It reads the head alone."""
    words = [found[1] for found in itertools.islice(TOKEN.finditer(text), 64)]
    if words[:1] == ["within"] and ";" in words:
        words = words[words.index(";") + 1 :]
    return any(word == "package" and not name.startswith("'") for word, name in itertools.pairwise(words[:4]))
