r"""Escape the quotes that some versions of OpenModelica leave bare inside a name: `'u['i']'` for `'u[\'i\']'`."""

import re

_OUTSIDE_NAMES = re.compile(r"""(?:[^'"/]++|"(?:\\.|[^"\\])*+"|//[^\n]*+|/\*.*?\*/|/(?!\*))*+""", re.DOTALL)
_IN_NAME = re.compile(r"(?:[^'\\\[\]\n]|\\.)*+(['\[\]])")
_MAX_DEPTH = 4  # each level doubles the backslashes


def escape_inner_quotes(text: str) -> str | None:
    """The text with the quotes inside names escaped.

    None if there are none, or if the brackets do not tell where each name ends.
    """
    if "['" not in text:
        return None
    pieces, at = [], 0
    while between := _OUTSIDE_NAMES.match(text, at):
        pieces.append(between[0])
        if between.end() == len(text):
            escaped = "".join(pieces)
            return None if escaped == text else escaped
        if text[between.end()] != "'" or not (found := _name(text, between.end(), 0)):
            break
        name, at = found
        pieces.append(name)
    return None


def _name(text: str, start: int, depth: int) -> tuple[str, int] | None:
    """The name whose quote opens at `start`, and its end. A quote inside brackets opens another name."""
    pieces, at, brackets = ["'"], start + 1, 0
    while depth < _MAX_DEPTH and (found := _IN_NAME.match(text, at)):
        if found[1] != "'" or brackets <= 0:
            pieces.append(found[0])
            at = found.end()
            if found[1] == "'":
                return "".join(pieces), at
            brackets += 1 if found[1] == "[" else -1
        elif inner := _name(text, found.start(1), depth + 1):
            pieces += [found[0][:-1], inner[0].replace("\\", "\\\\").replace("'", "\\'")]
            at = inner[1]
        else:
            break
    return None
