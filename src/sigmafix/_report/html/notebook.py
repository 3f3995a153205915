"""Results as a notebook shows them."""

from collections.abc import Iterable

from sigmafix._report.explain.layout import Heading, Item, Phrase, Piece, SignatureEntry, Table, spelled
from sigmafix._report.html import summary
from sigmafix._report.html.markup import code, escape, fragment, table
from sigmafix._report.result import Report

_MAX_FINDINGS = 6


def report_html(report: Report) -> str:
    """The verdict and the findings as a fragment."""
    title = f"<p><b>{escape(report.model)}</b></p>"
    return fragment(title + summary.verdict(report) + summary.findings(report, _MAX_FINDINGS))


def outline_html(items: Iterable[Item]) -> str:
    """An explanation as a fragment."""
    return fragment("\n".join(map(_item, items)))


def _item(item: Item) -> str:
    if isinstance(item, Heading):
        return f"<h{item.level + 2}>{escape(item.text)}</h{item.level + 2}>"
    if isinstance(item, Table):
        rows = ([_phrase(cell) for cell in row] for row in item.rows)
        return table([_phrase(cell) for cell in item.headings], rows, "tableau" if item.matrix else "")
    return f"<p>{_phrase(item.pieces)}</p>"


def _phrase(phrase: Phrase) -> str:
    return "".join(map(_piece, phrase))


def _piece(piece: Piece) -> str:
    if isinstance(piece, SignatureEntry):
        return f"<b>{piece.order}<sup>&bull;</sup></b>" if piece.on_transversal else str(piece)
    return escape(piece) if isinstance(piece, str) else code(spelled([piece]))
