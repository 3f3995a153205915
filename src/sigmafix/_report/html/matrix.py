"""The signature matrices of a page: their figures, and the data from which `matrix.js` draws them."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sigmafix._dae.system import Row, System
from sigmafix._math.expr.show import show_equation
from sigmafix._math.structure.btf import solution_order, unbalanced_parts
from sigmafix._math.structure.matching import inverse
from sigmafix._report.explain.systems import Tested, equation_names, line_of
from sigmafix._report.html.markup import aside, escape
from sigmafix._util.wording import counted, printable

_TEXT_WIDTH = 150
# The colours are those of matrix.js.
_KEYS = {"#0b4f9e": "in the system Jacobian", "#b6c2cf": "of lower order", "#ff9d9d": "singular or unbalanced"}
_BUTTONS = {"in": "Zoom in", "out": "Zoom out", "whole": "Whole matrix", "marked": "Next marked block"}


class _Mark(NamedTuple):
    row: int
    column: int
    height: int
    width: int
    label: str


class _Layout(NamedTuple):
    """`rows` and `columns` in the order shown, and the sizes of the diagonal blocks."""

    rows: list[int]
    columns: list[int]
    sizes: list[int]
    marks: list[_Mark]


def matrices(systems: Sequence[Tested]) -> str:
    """The figures of the first system and the last, with their data."""
    shown = {"As given": systems[0]} | ({"Converted": systems[-1]} if len(systems) > 1 else {})
    texts: dict[Row, int] = {}
    layouts = [_layout(tested) for tested in shown.values()]
    data = {
        "matrices": [_data(tested.system, layout, texts) for tested, layout in zip(shown.values(), layouts)],
        "texts": [printable(show_equation(row.left, row.right, _TEXT_WIDTH)) for row in texts],
    }
    # Compressed, 100,000 equations take a megabyte or two, and no text of the model meets the HTML parser.
    packed = base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)).decode()
    figures = "".join(_figure(title, tested, layout) for (title, tested), layout in zip(shown.items(), layouts))
    legend = "".join(f'<span><i class="key" style="background:{c}"></i>{text}</span> ' for c, text in _KEYS.items())
    return "\n".join(
        [
            f'<div class="figures">{figures}</div><p class="legend aside">{legend}</p>',
            aside("A cell holds the highest derivative of its unknown in its equation. Point at it for their names."),
            "<noscript><p>The matrices need JavaScript.</p></noscript>",
            f'<div id="tip" hidden></div><script type="application/octet-stream" id="data">{packed}</script>',
        ]
    )


def _figure(title: str, tested: Tested, layout: _Layout) -> str:
    if (structure := tested.system.structure) is None:
        state = "no transversal"
    else:
        regular = ", regular" if tested.regular else ""
        singular = f", {len(layout.marks)} singular" if layout.marks else regular
        state = f"value {structure.dof}, {counted(len(layout.sizes), 'block')}{singular}"
    text = escape(f"{counted(len(layout.rows), 'equation')}, {state}")
    buttons = "".join(
        f'<button data-action="{action}">{label}</button>'
        for action, label in _BUTTONS.items()
        if layout.marks or action != "marked"
    )
    canvas = f'<canvas role="img" aria-label="Signature matrix: {text}"></canvas>'
    return f'<figure class="matrix"><figcaption><b>{title}:</b> {text}</figcaption>{canvas}{buttons}</figure>'


def _layout(tested: Tested) -> _Layout:
    system, structure = tested.system, tested.system.structure
    if structure is None:
        return _unbalanced(system)
    rows: list[int] = []
    sizes, marks = [], []
    for number, block in enumerate(solution_order(system.signature, structure), 1):
        size = len(block.rows)
        if not tested.dependent.isdisjoint(block.rows):
            marks.append(_Mark(len(rows), len(rows), size, size, f"block {number}, singular"))
        rows += block.rows
        sizes.append(size)
    return _Layout(rows, [structure.transversal[i] for i in rows], sizes, marks)


def _unbalanced(system: System) -> _Layout:
    """The overdetermined part first and the underdetermined part last, which is block triangular."""
    over, under, match = unbalanced_parts(system.signature)
    m, n = system.signature.shape
    square = np.setdiff1d(np.arange(m), np.concatenate([over.rows, under.rows]))
    marks = [
        _Mark(0, 0, len(over.rows), len(over.columns), "overdetermined"),
        _Mark(m - len(under.rows), n - len(under.columns), len(under.rows), len(under.columns), "underdetermined"),
    ]
    return _Layout(
        np.concatenate([over.rows, square, under.rows]).tolist(),
        np.concatenate([over.columns, match[square], under.columns]).tolist(),
        [],
        [mark for mark in marks if mark.height or mark.width],
    )


def _data(system: System, layout: _Layout, texts: dict[Row, int]) -> dict[str, Any]:
    """The data of one matrix for `matrix.js`. Its equations are added to `texts`.

    Entries go row by row. A column is counted from the diagonal, which repeats and so compresses.
    """
    sigma, structure = system.signature, system.structure
    row = inverse(np.array(layout.rows, np.intp), sigma.shape[0])[sigma.row]
    column = inverse(np.array(layout.columns, np.intp), sigma.shape[1])[sigma.column]
    order = np.lexsort((column, row))
    names = equation_names(system)
    return {
        "rows": [names[i] for i in layout.rows],
        "lines": [line_of(system, system.rows[i].slot) for i in layout.rows],
        "texts": [texts.setdefault(system.rows[i], len(texts)) for i in layout.rows],
        "columns": [printable(system.unknowns[j].name) for j in layout.columns],
        "c": structure and [structure.c[i] for i in layout.rows],
        "d": structure and [structure.d[j] for j in layout.columns],
        "lengths": np.bincount(row, minlength=sigma.shape[0]).tolist(),
        "shifts": (column - row)[order].tolist(),
        "orders": sigma.order[order].tolist(),
        "sizes": layout.sizes,
        "marks": layout.marks,
    }
