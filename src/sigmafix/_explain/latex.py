"""An outline as a LaTeX document, which needs only the packages of a basic installation."""

from collections.abc import Iterable

from sigmafix._explain.latex_math import escape, formula, symbol
from sigmafix._explain.layout import Entry, Heading, Item, Phrase, Piece, Table, spelled
from sigmafix._explain.result import Derivative, Formula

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
# In characters: a column counts as at least and at most so wide when the line is shared out.
_NARROWEST, _WIDEST = 4, 45


def as_latex(items: Iterable[Item]) -> str:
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
    if isinstance(piece, Entry):
        return rf"${piece.order}^\bullet$" if piece.on_transversal else f"${piece}$"
    return escape(piece)


def _lines(table: Table) -> str:
    heading = [" & ".join(map(_phrase, table.headings)) + r" \\ \hline"] if table.headings else []
    return "\n".join([*heading, *(" & ".join(map(_phrase, row)) + r" \\" for row in table.rows)])


def _matrix(table: Table) -> str:
    columns = "r|" + "c" * (len(table.headings) - 1)
    return f"\\fitted{{\\begin{{tabular}}{{{columns}}}\n{_lines(table)}\n\\end{{tabular}}}}"


def _table(table: Table) -> str:
    rows = [row for row in (table.headings, *table.rows) if row]
    widths = [min(max(_NARROWEST, *(len(spelled(cell)) for cell in column)), _WIDEST) + 3 for column in zip(*rows)]
    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{\dimexpr{width / sum(widths) - 0.001:.3f}\linewidth-2\tabcolsep}}"
        for width in widths
    )
    return f"\\begin{{longtable}}{{{columns}}}\n{_lines(table)}\n\\end{{longtable}}"
