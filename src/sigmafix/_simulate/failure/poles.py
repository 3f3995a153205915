"""The singular points that a solver stepped across, to go on with values that mean nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sigmafix._dae.system import System
from sigmafix._math.expr.graph import NOW, Expr
from sigmafix._simulate.failure.blocks import DENSE_SIZE, Block, mode_at
from sigmafix._simulate.failure.cause import Cause
from sigmafix._simulate.failure.factors import states_behind, vanishing_factor
from sigmafix._simulate.run import Run, value_of
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

# Rows on each side of the zero. Over these a value of the form r/x changes fivefold or more, and r hardly.
_BESIDE = 3
_CONSTANT = 0.25
_MAX_CROSSINGS = 20


def poles(system: System, blocks: Sequence[Block], run: Run) -> Iterator[Cause]:
    """The first pole of each block: its determinant changes sign, and an unknown is about a constant over it."""
    for block in blocks:
        checkpoint()
        if block.operation not in ("", "division") or len(block.entries) > DENSE_SIZE:
            continue
        signs, logarithms = block.determinants(run.column)
        for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)[:_MAX_CROSSINGS].tolist():
            rows = np.arange(k + 1 - _BESIDE, k + 1 + _BESIDE)
            if rows[0] < 0 or rows[-1] >= len(signs) or run.is_at_event[rows].any():
                continue
            values = signs[rows] * np.exp(logarithms[rows] - logarithms[rows].max())
            is_zero = abs(values[_BESIDE] - values[_BESIDE - 1]) < abs(values[-1] - values[0]) / 2
            if is_zero and (leaves := [leaf for leaf in block.leaves if _has_pole(run, leaf, rows, values)]):
                yield _cause(system, block, run, rows, values, leaves)
                break


def _has_pole(run: Run, leaf: Expr, rows: Series, values: Series) -> bool:
    """Whether the leaf times the determinant is smooth, and far from zero where that is zero."""
    if not run.has(leaf):
        return False
    product = run.column(leaf)[rows] * values
    line = np.polynomial.Polynomial.fit(values, product, 1)
    return bool(np.abs(product - line(values)).max() < _CONSTANT * abs(line(0)) > _CONSTANT * np.abs(product).max() / 2)


def _cause(system: System, block: Block, run: Run, rows: Series, values: Series, leaves: Sequence[Expr]) -> Cause:
    first, last = (int(row) for row in rows[_BESIDE - 1 : _BESIDE + 1])
    share = float(values[_BESIDE - 1] / (values[_BESIDE - 1] - values[_BESIDE]))
    read = run.at(first, last, share)

    def vanishes(root: Expr) -> float | None:
        return (
            float(value_of(root, run.at(rows[0])))
            if value_of(root, run.at(first)) * value_of(root, run.at(last)) < 0
            else None
        )

    rates = [leaf for row in system.rows for leaf in row.leaves if leaf.order]
    kind = "pole" if any(_has_pole(run, leaf, rows, values) for leaf in dict.fromkeys(rates)) else "output-pole"
    mode = mode_at(block.roots, read)
    dependent = block.dependent_part(read, run.at(0), mode)[0]
    cause = Cause(kind, float(read(NOW)), dependent, leaves, operation=block.operation, is_evident=True)
    if (factor := vanishing_factor(block, read, mode, vanishes)) is None:
        signs, logarithms = block.determinants(run.at(np.arange(last + 1)))
        return replace(cause, curve=(run.times[: last + 1], signs * np.exp(logarithms - logarithms.max())))
    curve = run.times[: last + 1], value_of(factor, run.column)[: last + 1]
    return replace(cause, factor=factor, curve=curve, sources=states_behind(factor, system, vanishes))
