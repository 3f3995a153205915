"""The annotations of a source that steer its solver and its compiler, which no dump keeps."""

import re
from dataclasses import replace

from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.syntax.tree import FlatModel
from sigmafix._toolchain.outline import argument_spans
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
    found = list(TOKEN.finditer(text))
    tokens = [each[1] for each in found]
    if "(" not in tokens:
        return {}
    spans = argument_spans(tokens, tokens.index("("))
    return {tokens[first]: text[found[first].start(1) : found[end].start(1)].strip() for first, end in spans}
