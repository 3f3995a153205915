"""The annotations of a source that steer its solver and its compiler, which no dump keeps."""

import re
from dataclasses import replace

from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._util.errors import SigmafixError

# Such as __OpenModelica_simulationFlags, __OpenModelica_commandLineOptions and __Dymola_experimentSetupOutput.
_SETTINGS = re.compile(r"__\w+(?:Flags|Options|_experiment\w*)")


def with_settings(flat: FlatModel, source_annotation: str) -> FlatModel:
    """The flat model with those settings in the text `annotation(...)` that it lacks."""
    own = _entries(flat.annotation.text()) if flat.annotation else {}
    given = _entries(source_annotation)
    added = [text for name, text in given.items() if _SETTINGS.fullmatch(name) and name not in own]
    if not added:
        return flat
    try:
        holder = read_text(f"model M annotation({', '.join([*own.values(), *added])}); end M;")
    except SigmafixError:
        return flat
    return replace(flat, annotation=holder.annotation)


def _entries(text: str) -> dict[str, str]:
    """The text of each entry within the outer parentheses, by its name."""
    entries, depth, first = {}, 0, None
    for token in TOKEN.finditer(text):
        if depth == 1 and first and token[1] in (",", ")"):
            entries[first[1]] = text[first.start(1) : token.start(1)].strip()
            first = None
        elif depth == 1 and not first:
            first = token
        depth += (token[1] in ("(", "{", "[")) - (token[1] in (")", "}", "]"))
    return entries
