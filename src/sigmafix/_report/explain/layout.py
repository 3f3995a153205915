"""What text, LaTeX and HTML have in common: headings, paragraphs and tables of pieces."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sigmafix._report.explain.result import Derivative, Formula
from sigmafix._util.wording import shortened


class SignatureEntry(NamedTuple):
    """An entry of the signature matrix. It is `slack` where d_j - c_i is larger, so that the Jacobian lacks it."""

    order: int
    on_transversal: bool
    slack: bool

    def __str__(self) -> str:
        if self.slack:
            return f"({self.order})"
        return f"{self.order}*" if self.on_transversal else str(self.order)


Piece = str | Derivative | Formula | SignatureEntry
Phrase = Sequence[Piece]


class Heading(NamedTuple):
    """A heading. Level 1 is the highest."""

    text: str
    level: int


class Paragraph(NamedTuple):
    """Running text with formulas in it."""

    pieces: Phrase


class Table(NamedTuple):
    """Cells of pieces. A `matrix` is set as one piece. In any other table the cells may run over several lines."""

    headings: Sequence[Phrase]
    rows: Sequence[Sequence[Phrase]]
    matrix: bool = False


Item = Heading | Paragraph | Table

_MAX_FORMULA = 400


def say(*pieces: Piece) -> Paragraph:
    """The pieces as a paragraph."""
    return Paragraph(pieces)


def words(*texts: object) -> list[Phrase]:
    """A cell for each text. None leaves it empty."""
    return [["" if text is None else str(text)] for text in texts]


def names(texts: Iterable[str]) -> list[Piece]:
    """The names as pieces that are set like symbols."""
    return [Derivative(text) for text in texts]


def joined(phrases: Sequence[Phrase], most: int | None = None, separator: str = ", ") -> list[Piece]:
    """The first `most` phrases as one, and how many more there are."""
    pieces = [piece for phrase in phrases[:most] for piece in (separator, *phrase)][1:]
    if most and len(phrases) > most:
        pieces.append(f" and {len(phrases) - most} more")
    return pieces or ["none"]


def listed(pieces: Sequence[Piece], most: int | None = None) -> list[Piece]:
    """The first `most` pieces with commas, and how many more there are."""
    return joined([[piece] for piece in pieces], most)


def spelled(phrase: Phrase) -> str:
    """The phrase as plain text, with long formulas cut."""
    return "".join(
        shortened(str(piece), _MAX_FORMULA) if isinstance(piece, Formula) else str(piece) for piece in phrase
    )
