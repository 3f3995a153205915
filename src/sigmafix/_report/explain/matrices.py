"""The equations, the signature matrix and the system Jacobian as tables: a grid where it fits, else row by row."""

from collections.abc import Iterator, Mapping, Sequence

from sigmafix._report.explain.layout import Heading, Item, Phrase, SignatureEntry, Table, joined, say, spelled, words
from sigmafix._report.explain.result import Derivative, Formula, TableauEquation

_MAX_GRID_COLUMNS = 24
_MAX_GRID_WIDTH = 112

Offsets = Mapping[str, int | None]


def equation_table(equations: Sequence[TableauEquation]) -> Table:
    """A row for each equation, with its name and line."""
    rows: list[list[Phrase]] = [[[Derivative(f.name)], *words(f.line), [f.left, " = ", f.right]] for f in equations]
    return Table(words("", "line", "equation"), rows)


def signature(equations: Sequence[TableauEquation], d: Offsets) -> Iterator[Item]:
    """The section on the signature matrix, for the unknowns in `d`."""
    has_offsets = any(f.c is not None for f in equations)
    entries = [
        {
            x: SignatureEntry(order, x == f.unknown, has_offsets and x not in f.jacobian)
            for x, order in f.signature.items()
        }
        for f in equations
    ]
    yield Heading("Signature matrix", 2)
    if grid := _grid(equations, d, entries, "-", has_offsets):
        yield grid
    else:
        yield _by_row(equations, d, entries, has_offsets)
        if has_offsets:
            yield say("d: ", *joined([[Derivative(x), f": {offset}"] for x, offset in d.items()]))


def jacobian(equations: Sequence[TableauEquation], d: Offsets, determinant: Formula | None) -> Iterator[Item]:
    """The section on the system Jacobian, for the unknowns in `d`."""
    entries = [f.jacobian for f in equations]
    yield Heading("System Jacobian", 2)
    yield _grid(equations, d, entries, "0", False) or _by_row(equations, d, entries, False)
    if determinant:
        yield say("Determinant: ", determinant)


def _grid(
    equations: Sequence[TableauEquation],
    d: Offsets,
    entries: Sequence[Mapping[str, SignatureEntry | Formula]],
    blank: str,
    with_offsets: bool,
) -> Table | None:
    if len(d) > _MAX_GRID_COLUMNS:
        return None
    headings: list[Phrase] = [[""], *([Derivative(x)] for x in d)]
    rows: list[list[Phrase]] = [
        [[Derivative(f.name)], *([row.get(x, blank)] for x in d)] for f, row in zip(equations, entries)
    ]
    if with_offsets:
        headings.append([Derivative("c")])
        rows = [[*row, *words(f.c)] for f, row in zip(equations, rows)]
        rows.append([[Derivative("d")], *words(*d.values(), None)])
    width = sum(2 + max(len(spelled(cell)) for cell in column) for column in zip(headings, *rows))
    return Table(headings, rows, matrix=True) if width <= _MAX_GRID_WIDTH else None


def _by_row(
    equations: Sequence[TableauEquation],
    d: Offsets,
    entries: Sequence[Mapping[str, SignatureEntry | Formula]],
    with_offsets: bool,
) -> Table:
    rows = [
        [
            [Derivative(f.name)],
            *(words(f.c) if with_offsets else []),
            joined([[Derivative(x), ": ", entry] for x, entry in row.items() if x in d], separator="; "),
        ]
        for f, row in zip(equations, entries)
    ]
    return Table(words("", "c", "entries") if with_offsets else words("", "entries"), rows)
