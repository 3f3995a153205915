"""Quoted names in the characters that Modelica's grammar allows there: printable ASCII without the backquote."""

import re

from sigmafix._modelica.syntax.lexer import PIECE

_FOREIGN = re.compile(r"[^ -_a-~]")
_CODE_POINT = re.compile(r"\{U\+((?:10|[0-9A-F])?[0-9A-F]{4})\}")
# Most texts have no such character anywhere, and need not be tokenized.
_FOREIGN_IN_TEXT = re.compile(r"[^\n -_a-~]")


def is_legal(token: str) -> bool:
    """Whether the token is anything but a quoted name with a character that Modelica does not allow."""
    return not (token.startswith("'") and _FOREIGN.search(token))


def with_legal_names(text: str) -> tuple[str, dict[str, str]]:
    """The text with `'é'` as `'{U+00E9}'`, and the new spelling of each name that has one."""
    respelled: dict[str, str] = {}

    def legal(piece: re.Match[str]) -> str:
        gap, token = piece.groups()
        if is_legal(token):
            return piece[0]
        return gap + respelled.setdefault(token, _FOREIGN.sub(lambda found: f"{{U+{ord(found[0]):04X}}}", token))

    if _FOREIGN_IN_TEXT.search(text):
        text = PIECE.sub(legal, text)
    return text, respelled


def original_name(name: str) -> str:
    """The user's name for one in a written model, or in the results of its simulation."""
    return _CODE_POINT.sub(lambda found: chr(int(found[1], 16)), name)
