"""From a file as a user saved it to its text."""

import codecs
import re
from pathlib import Path

from sigmafix._modelica.syntax.lexer import unquote
from sigmafix._util.errors import Location, SigmafixError

# A model of a million short equations has about 55 MB.
MAX_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZEROS_IN_UTF16 = 0.7  # the least share of ASCII among the first characters
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_ANSWERS = re.compile(r'(?:\s*+(?:true|false|"")[ \t]*+(?:\n|\Z))*+\s*+')
_LAST_END = re.compile(r'.*\bend\b[^;\n]*;(?=\s*")', re.DOTALL)


def load(path: Path) -> bytes:
    """The file's bytes, up to one more than `MAX_BYTES`."""
    place = Location(str(path))
    try:
        if path.is_dir():
            raise SigmafixError("unreadable", "this is a folder, not a model file", place)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise SigmafixError("unreadable", "there is no such file", place) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SigmafixError("unreadable", f"the file cannot be read: {reason}", place) from None
    return data


def decode(data: bytes, path: str) -> str:
    """The text of these bytes: UTF-16 or UTF-32 where that shows, otherwise UTF-8, or else Windows-1252."""
    if len(data) > MAX_BYTES:
        raise SigmafixError("too-large", f"the file is larger than {MAX_BYTES // 1_000_000} MB", Location(path))
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    for half, encoding in ((data[1:64:2], "utf-16-le"), (data[0:64:2], "utf-16-be")):
        if half.count(0) > _ZEROS_IN_UTF16 * len(half):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def clean(text: str, path: str) -> str:
    """The text with plain line ends, and without what the compiler printed around a dump. Lines keep their numbers."""
    if _CONTROL.search(text, 0, 4096):
        advice = "Give a Modelica file, or a dump from OpenModelica."
        raise SigmafixError("binary", "this is a binary file, not text", Location(path), advice)
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    answers = _ANSWERS.match(text)
    start = answers.end() if answers else 0
    if start == len(text):
        raise SigmafixError("empty", "the file is empty", Location(path))
    lead = "\n" * text.count("\n", 0, start)
    if text[start] != '"':
        tail = text[-200:]
        closing = re.search(r'(?<=;)(?:\s*\n(?:true|false|""))+\s*\Z', tail)
        text = text[: len(text) - len(tail) + closing.start()] if closing else text
        return lead + text[start:] if text[:start].strip() else text
    last = _LAST_END.match(text, start)
    body = text[start + 1 : last.end() if last else len(text)]
    # A script prints the dump as it is, and the interactive shell escapes it.
    is_escaped = "\\" in body and not re.search(r'(?<!\\)"', body)
    return lead + (unquote(f'"{body}"') if is_escaped else body)
