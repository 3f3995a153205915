"""Read a model. Its format is known from its content."""

import os
import re
from pathlib import Path

from sigmafix._modelica.syntax.base_modelica import as_modelica
from sigmafix._modelica.syntax.cursor import room_to_nest, without_collection
from sigmafix._modelica.syntax.decode import clean, decode, load
from sigmafix._modelica.syntax.inner_quotes import escape_inner_quotes
from sigmafix._modelica.syntax.parse_classes import Parser
from sigmafix._modelica.syntax.select import select
from sigmafix._modelica.syntax.source import Source
from sigmafix._modelica.syntax.tree import Expression, FlatModel
from sigmafix._modelica.syntax.xml_dump import translate
from sigmafix._util.errors import Location, SigmafixError

_DYMOLA_LISTING = re.compile(r"^ *// *(?:Translated .* Dymola|(?:Initial|Output|Dynamics) Section *$)", re.MULTILINE)


def read_file(path: str | os.PathLike[str], model: str | None = None) -> FlatModel:
    """The flat model in a file. `model` is as for `read_text`."""
    return read_bytes(load(Path(path)), str(path), model)


def read_bytes(data: bytes, path: str = "<text>", model: str | None = None) -> FlatModel:
    """The flat model in the content of a file. `model` is as for `read_text`."""
    return read_text(decode(data, path), path, model)


def read_expression(text: str) -> Expression:
    """The value of an option such as --set."""
    holder = read_text(f"model M Real x =\n{text}\n; end M;")
    if len(holder.components) != 1 or holder.sections or holder.components[0].binding is None:
        raise SigmafixError("syntax", "this is not one expression")
    return holder.components[0].binding


def read_text(text: str, path: str = "<text>", model: str | None = None) -> FlatModel:
    """The flat model in a text.

    `model` chooses among several by name or dotted path. Without it, the last one is meant.
    """
    text = clean(text, path)
    if text.lstrip().startswith("<"):
        return _read(translate(text, path), None)
    text = as_modelica(text)
    try:
        return _read(Source(text, path), model)
    except SigmafixError as error:
        if error.code == "syntax" and _DYMOLA_LISTING.search(text):
            message = "this looks like Dymola's listing of a translated model: solved equations, which are not Modelica"
            raise SigmafixError(
                "syntax", message, Location(path), "Give the model's source, with its libraries."
            ) from None
        if error.code != "syntax" or not (escaped := escape_inner_quotes(text)):
            raise
    return _read(Source(escaped, path), model)


def _read(source: Source, model: str | None) -> FlatModel:
    with room_to_nest(), without_collection():
        return select(Parser(source), model)
