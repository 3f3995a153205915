"""Read a model, through a toolchain if it is not flat."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path

from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._modelica.lower.lower import FAULTS_OF_DUMPS, lower
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax.read import read_bytes, read_file
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._pipeline.sources import Flattening
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

AnyPath = str | os.PathLike[str]
Value = str | float | bool


class Model:
    """A model that has been read. Get one from `load`."""

    def __init__(self, lowered: Lowered, path: str, inputs: Sequence[Path] = (), flattened: bool = False) -> None:
        self._lowered = lowered
        self._path = path
        self._inputs = tuple(inputs)  # never to be overwritten
        # The path and class that a toolchain can run in its place: set if one flattened it, with no value overridden.
        self._source: tuple[AnyPath | None, str | None] | None = None
        self._flattening: Flattening | None = None
        self._overridden: Collection[str] = ()  # the parameters whose values are not those of the source
        self._flattened = flattened  # by a toolchain, so that line numbers are not those of the user's file

    @property
    def name(self) -> str:
        return self._lowered.dae.name

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The continuous Real variables, as scalars."""
        return tuple(unknown.name for unknown in self._lowered.dae.unknowns)

    @property
    def _hierarchy(self) -> Hierarchy | None:
        return self._flattening.hierarchy if self._flattening else None

    def __repr__(self) -> str:
        dae = self._lowered.dae
        return f"<sigmafix.Model {dae.name}: {len(dae.equations)} equations, {len(dae.unknowns)} unknowns>"


@keep_compiler()
def load(
    path: AnyPath | None = None,
    *,
    model: str | None = None,
    libraries: Sequence[AnyPath] = (),
    overrides: Mapping[str, Value] | None = None,
    toolchain: str = "auto",
) -> Model:
    """Read a file or package folder, or with no path the class `model` of a library. Raises `SigmafixError`.

    `overrides` gives parameters other values: numbers, Booleans or Modelica expressions as text.
    """
    checkpoint("reading the model")
    libraries = [libraries] if isinstance(libraries, str | os.PathLike) else libraries
    inputs = [Path(each) for each in (path, *libraries) if each is not None]
    flattened = partial(_flattened, path, model, libraries, overrides, toolchain, inputs)
    if path is None or Path(path).is_dir():
        return flattened()
    flat = None
    try:
        flat = read_file(path, model)
        own = _lowered(flat, overrides, os.fspath(path), inputs)
    except SigmafixError as error:
        if error.code in _NEEDS_TOOLCHAIN or (libraries and error.code in _MAY_BE_IN_LIBRARY):
            return flattened()
        if flat and _may_be_valid(flat, error) and (found := _second_opinion(flat, flattened, toolchain)):
            return found
        raise
    return own if _is_whole(own) else _second_opinion(flat, flattened, toolchain) or own


def _may_be_valid(flat: FlatModel, error: SigmafixError) -> bool:
    """Whether an overloaded operator, or a library that only a function uses, can be behind the error."""
    uses_library = not {"import", "Complex", "Modelica"}.isdisjoint(flat.source.tokens)
    return error.code in ("arguments", "mismatch") or (error.code == "undeclared" and uses_library)


def _is_whole(model: Model) -> bool:
    """Whether all of the text was understood."""
    flat = model._lowered.flat
    has_complex = flat.format == "modelica" and "Complex" in flat.source.text and "Complex" in flat.source.tokens
    lacks_complex = has_complex and "Complex" not in flat.classes
    return not lacks_complex and all(each.code != "not-lowered" for each in model._lowered.dae.diagnostics)


def _second_opinion(flat: FlatModel, flattened: Callable[[], Model], toolchain: str) -> Model | None:
    """The model as OpenModelica flattens it, if it is no dump and that helps."""
    from sigmafix._toolchain.choose import find_omc

    if flat.format != "modelica" or toolchain == "rumoca" or find_omc() is None:
        return None
    try:
        found = flattened()
    except SigmafixError:
        return None
    return found if _is_whole(found) else None


def _flattened(
    path: AnyPath | None,
    model: str | None,
    libraries: Sequence[AnyPath],
    overrides: Mapping[str, Value] | None,
    toolchain: str,
    inputs: Sequence[Path],
) -> Model:
    from sigmafix._toolchain.choose import choose

    checkpoint("flattening the model")
    faults = []
    compiler = choose(toolchain)
    for flat in compiler.flattenings(path, model, libraries):
        try:
            found = _lowered(flat, overrides, flat.name if path is None else os.fspath(path), inputs, flattened=True)
        except SigmafixError as error:
            if error.code not in FAULTS_OF_DUMPS:
                raise
            faults.append(error)
        else:
            found._source = None if overrides else (path, model)
            found._flattening = Flattening(compiler, path, model, libraries)
            return found
    raise faults[0]


_NEEDS_TOOLCHAIN = ("not-flat",)
_MAY_BE_IN_LIBRARY = ("undeclared", "no-model")


def load_bytes(data: bytes, path: str, model: str | None = None, overrides: Mapping[str, Value] | None = None) -> Model:
    """A flat model that is not in a file here. `path` names it in messages."""
    checkpoint("reading the model")
    return _lowered(read_bytes(data, path, model), overrides, path, ())


def _lowered(
    flat: FlatModel, overrides: Mapping[str, Value] | None, path: str, inputs: Sequence[Path], flattened: bool = False
) -> Model:
    checkpoint("splitting the model into scalar equations")
    texts = {name: as_modelica(value) for name, value in (overrides or {}).items()}
    model = Model(lower(flat, texts), path, inputs, flattened)
    model._overridden = {name.replace("'", "").replace(" ", "") for name in texts}
    return model


def as_modelica(value: Value) -> str:
    """A value as Modelica text."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def loaded(model: "Model | AnyPath") -> Model:
    """The model, read first if it is a path."""
    return model if isinstance(model, Model) else load(model)
