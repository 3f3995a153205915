"""Names on their way to a compiler and back. A user's text enters a command by `class_name` or the lexer's `string`."""

import re

from sigmafix._util.errors import SigmafixError

_QUOTED = r"""'(?:[^'\\\x00-\x1f]|\\['"?\\abfnrtv])+'"""
_IDENTIFIER = rf"[A-Za-z_][A-Za-z0-9_]*|{_QUOTED}"
_CLASS_NAME = re.compile(rf"(?:{_IDENTIFIER})(?:\.(?:{_IDENTIFIER}))*")
_CONTROLS = dict(zip("abfnrtv", "\a\b\f\n\r\t\v"))


def class_name(name: str) -> str:
    """The name itself, once it is certain to be nothing more than a name."""
    if not _CLASS_NAME.fullmatch(name):
        raise SigmafixError(
            "bad-model-name", f"{name!r} is not the name of a Modelica class", help="A name looks like Library.Plant."
        )
    return name


def class_names(text: str) -> list[str]:
    """The class names in a list such as `{A, A.'b, c'}`."""
    return _CLASS_NAME.findall(text)


def identifiers(name: str) -> list[str]:
    """The parts of a dotted name, with their quotes."""
    return re.findall(_IDENTIFIER, name)


def unescape(text: str) -> str:
    """The characters that a Modelica string's contents stand for."""
    return re.sub(r"\\(.)", lambda found: _CONTROLS.get(found[1], found[1]), text, flags=re.DOTALL)


def plain(name: str) -> str:
    """The name without quotes and spaces: `der('a.b'[1, 2])` is `der(a.b[1,2])`."""
    return re.sub(rf"{_QUOTED}|\s+", lambda found: unescape(found[0].strip()[1:-1]), name)
