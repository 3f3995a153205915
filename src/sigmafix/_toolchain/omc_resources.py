"""Mark the files that a flat model reads, so that OpenModelica finds them and packs them into an FMU.

A dump has either a file's absolute path, or the call of a `loadResource` that is no longer the compiler's own.
"""

import os

from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._toolchain.names import unescape

_RESOLVE = "OpenModelica.Scripting.uriToFilename"


def with_marked_resources(text: str) -> str:
    """The text with the compiler's own function around each parameter's value that names a file."""
    if "String" not in text:
        return text
    tokens = list(TOKEN.finditer(text))
    parts, done, is_string = [], 0, False
    for k, token in enumerate(tokens[:-4]):
        is_string = token[1] == "String" or (is_string and token[1] != ";")
        value, bracket, argument = tokens[k + 1 : k + 4]
        if not is_string or token[1] != "=":
            continue
        if _is_file(value[1]):
            parts += [text[done : value.start(1)], f"{_RESOLVE}({value[1]})"]
            done = value.end(1)
        elif value[1].endswith("loadResource") and bracket[1] == "(" and argument[1].startswith('"modelica://'):
            parts += [text[done : value.start(1)], _RESOLVE]
            done = value.end(1)
    return "".join(parts) + text[done:]


def _is_file(token: str) -> bool:
    path = unescape(token[1:-1]) if token.startswith('"') else ""
    return os.path.isabs(path) and os.path.isfile(path)
