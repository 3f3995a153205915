"""An outline as a LaTeX document, which needs only the packages of a basic installation."""

from collections.abc import Iterable

from sigmafix._report.explain.latex_math import escape, formula, symbol
from sigmafix._report.explain.layout import Heading, Item, Phrase, Piece, SignatureEntry, Table, spelled
from sigmafix._report.explain.result import Derivative, Formula

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,array,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\LTleft}{0pt}
\renewcommand{\arraystretch}{1.3}
\newcommand{\fitted}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\begin{document}
\raggedright"""
# In characters, of half an em. A short column keeps its width. The others share the rest of the line by length.
_SHORT, _WIDEST = 17, 45


def as_latex(items: Iterable[Item]) -> str:
    """The outline as a whole document."""
    return "\n\n".join([_PREAMBLE, *map(_item, items), "\\end{document}\n"])


def _item(item: Item) -> str:
    if isinstance(item, Heading):
        return f"\\{'sub' * (item.level - 1)}section*{{{escape(item.text)}}}"
    if isinstance(item, Table):
        return _matrix(item) if item.matrix else _table(item)
    return _phrase(item.pieces)


def _phrase(phrase: Phrase) -> str:
    return "".join(map(_piece, phrase))


def _piece(piece: Piece) -> str:
    if isinstance(piece, Derivative):
        return f"${symbol(piece.name, piece.order)}$"
    if isinstance(piece, Formula):
        return f"${formula(piece._root)}$"
    if isinstance(piece, SignatureEntry):
        return rf"${piece.order}^\bullet$" if piece.on_transversal else f"${piece}$"
    return escape(piece)


def _lines(table: Table, rule: str) -> str:
    heading = [" & ".join(map(_phrase, table.headings)) + rf" \\ {rule}"] if table.headings else []
    return "\n".join([*heading, *(" & ".join(map(_phrase, row)) + r" \\" for row in table.rows)])


def _matrix(table: Table) -> str:
    columns = "r|" + "c" * (len(table.headings) - 1)
    lines = _lines(table, r"\hline")
    return f"\\fitted{{\\begin{{tabular}}{{{columns}}}\n{lines}\n\\end{{tabular}}}}"


def _table(table: Table) -> str:
    rows = [row for row in (table.headings, *table.rows) if row]
    lengths = [max(len(spelled(cell)) for cell in column) for column in zip(*rows)]
    shares = [min(length, _WIDEST) if length > _SHORT else 0 for length in lengths]
    taken = sum(length + 1 for length in lengths if length <= _SHORT) / 2
    rest = rf"(\linewidth-{taken}em-{2 * len(lengths)}\tabcolsep)"
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{\dimexpr{rest}*{share}/{sum(shares)}\relax}}" if share else "l"
        for share in shares
    )
    lines = _lines(table, r"\hline \endhead")
    return f"\\begin{{longtable}}{{{columns}}}\n{lines}\n\\end{{longtable}}"
