"""Names and strings on their way to a compiler and back. Nothing else puts a user's text into a command."""

import re
from collections.abc import Sequence

from sigmafix._errors import SigmafixError

_QUOTED = r"""'(?:[^'\\\x00-\x1f]|\\['"?\\abfnrtv])+'"""
_IDENTIFIER = rf"[A-Za-z_][A-Za-z0-9_]*|{_QUOTED}"
_CLASS_NAME = re.compile(rf"(?:{_IDENTIFIER})(?:\.(?:{_IDENTIFIER}))*")
_CONTROLS = dict(zip("abfnrtv", "\a\b\f\n\r\t\v"))
_ESCAPES = {ord(character): "\\" + letter for letter, character in _CONTROLS.items()} | {ord("\\"): "\\\\"}


def class_name(name: str) -> str:
    """The name itself, once it is certain to be nothing more than a name."""
    if not _CLASS_NAME.fullmatch(name):
        raise SigmafixError(
            "bad-model-name", f"{name!r} is not the name of a Modelica class", help="A name looks like Library.Plant."
        )
    return name


def class_names(text: str) -> list[str]:
    """Those of a list such as `{A, A.'b, c'}`."""
    return _CLASS_NAME.findall(text)


def identifiers(name: str) -> list[str]:
    return re.findall(_IDENTIFIER, name)


def string(text: str) -> str:
    return '"' + text.translate(_ESCAPES).replace('"', '\\"') + '"'


def quoted(name: str) -> str:
    return "'" + name.translate(_ESCAPES).replace("'", "\\'") + "'"


def unescape(text: str) -> str:
    return re.sub(r"\\(.)", lambda found: _CONTROLS.get(found[1], found[1]), text, flags=re.DOTALL)


def plain(name: str) -> str:
    """`der('a.b'[1, 2])` is `der(a.b[1,2])`."""
    return re.sub(rf"{_QUOTED}|\s+", lambda found: unescape(found[0].strip()[1:-1]), name)


def some(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
