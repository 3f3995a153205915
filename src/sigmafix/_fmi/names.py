"""An FMU with the names that one built from the source would have: `a.b[1]`, not `'a.b[1]'`."""

import io
import re
import zipfile
from html import escape, unescape

from sigmafix._fmi.detect import DESCRIPTION

_NAME = re.compile(r'(<ScalarVariable\s[^>]*?(?<=\s)name=")([^"]*)')
_PART = r"[A-Za-z_]\w*(?:\[\d+(?:,\d+)*\])?"
# Quotes around what FMI's structured naming convention allows without them.
_NEEDLESSLY_QUOTED = re.compile(rf"'({_PART}(?:\.{_PART})*)'", re.ASCII)
_QUOTED = re.compile(r"'(?:[^'\\]|\\.)*'")


def with_source_names(fmu: bytes) -> bytes:
    """The FMU without the quotes that flattening has put on its names. A name that another has already stays."""
    renamed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(fmu)) as old, zipfile.ZipFile(renamed, "w") as new:
        for entry in old.infolist():
            data = old.read(entry)
            new.writestr(entry, _unquoted(data.decode()).encode() if entry.filename == DESCRIPTION else data)
    return renamed.getvalue()


def _unquoted(description: str) -> str:
    taken = {unescape(found[2]) for found in _NAME.finditer(description)}

    def renamed(found: re.Match[str]) -> str:
        name = _QUOTED.sub(_without_quotes, unescape(found[2]))
        if name in taken:
            return found[0]
        taken.add(name)
        return found[1] + escape(name)

    return _NAME.sub(renamed, description)


def _without_quotes(quoted: re.Match[str]) -> str:
    plain = _NEEDLESSLY_QUOTED.fullmatch(quoted[0])
    return plain[1] if plain else quoted[0]
