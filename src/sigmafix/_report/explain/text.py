"""An outline as text for a terminal."""

import textwrap
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from sigmafix._report.explain.layout import Heading, Item, Table, spelled
from sigmafix._util.wording import printable

_WIDTH = 116
_NARROWEST = 14
_GAP = "  "
# Holds an entry to its name while a cell is wrapped. `printable` lets none through from the model.
_TIE = "\0"


def as_text(items: Iterable[Item]) -> str:
    """The outline as lines for a terminal."""
    lines: list[str] = []
    for item in items:
        if isinstance(item, Heading):
            lines += ["", item.text, "=" * len(item.text)] if item.level == 1 else ["", item.text]
        elif isinstance(item, Table):
            lines += _table(item)
        else:
            lines += _wrapped(printable(spelled(item.pieces)), _WIDTH)
    return "\n".join(lines)


def _wrapped(text: str, width: int) -> list[str]:
    if len(text) <= width:
        return [text]
    lines = textwrap.wrap(text.replace(": ", f":{_TIE}"), width, break_long_words=False, break_on_hyphens=False)
    return [line.replace(_TIE, " ") for line in lines]


def _table(table: Table) -> Iterator[str]:
    rows = [[printable(spelled(cell)) for cell in row] for row in (table.headings, *table.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows)]
    room = _WIDTH - len(_GAP) * len(widths)
    limits = range(_WIDTH, _NARROWEST, -1)
    limit = next((most for most in limits if sum(min(width, most) for width in widths) <= room), _NARROWEST)
    cells = [[_wrapped(cell, limit) for cell in row] for row in rows]
    lines = [line for row in cells for line in zip_longest(*row, fillvalue="")]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        yield "".join(_GAP + cell.ljust(width) for cell, width in zip(line, widths)).rstrip()
