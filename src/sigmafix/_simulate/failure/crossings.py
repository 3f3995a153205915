"""The singular points that a solver stepped across, to go on with values that mean nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sigmafix._dae.system import System
from sigmafix._math.expr.graph import NOW, Expr
from sigmafix._simulate.failure.blocks import DENSE_SIZE, SolvedBlock, active_nodes, mode_at
from sigmafix._simulate.failure.cause import Cause
from sigmafix._simulate.failure.factors import Vanishes, states_behind, vanishing_factor
from sigmafix._simulate.failure.trend import LastRows
from sigmafix._simulate.run import Reading, Run, value_of
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

Rows = NDArray[np.int_]

# Rows on each side of the zero. Over these a value of the form r/x changes fivefold or more, and r hardly.
_BESIDE = 4
_CONSTANT = 0.25
# Of its own size. A smaller peak may be the error of the solver.
_LEAST_PEAK = 1e-3
# Times the change in the intervals beside it.
_LEAP = 4
_MAX_CROSSINGS = 20


def crossings(system: System, blocks: Sequence[SolvedBlock], run: Run) -> Iterator[Cause]:
    """For each block a zero that its determinant passes between events: the first that does harm, or else the first."""
    rates = [leaf for leaf in dict.fromkeys(leaf for row in system.rows for leaf in row.leaves) if leaf.order]
    for block in blocks:
        checkpoint()
        if not block.is_divisor or len(block.entries) > DENSE_SIZE:
            continue
        signs, logarithms = block.determinants(run.column)
        if not block.operation and (fold := _fold(system, block, run, logarithms)):
            yield fold
        zeros = list(_zeros(system, block, run, signs, logarithms))
        poles = [(rows, values) for rows, values in zeros if any(_escapes(run, x, rows, values) for x in block.leaves)]
        harmful = [(rows, values) for rows, values in poles if any(_escapes(run, x, rows, values) for x in rates)]
        found = harmful or poles
        # A quotient may be harmless, as in sin(x)/x. A block always leaves its unknowns open at such a point.
        if not found and not block.operation:
            found = zeros
        if found:
            rows, values = found[0]
            yield _cause("pole" if harmful else "crossing", system, block, run, rows, values)


def _fold(system: System, block: SolvedBlock, run: Run, logarithms: Series) -> Cause | None:
    """The first place where the determinant tends to zero, and the unknowns then leap to where it is large again."""
    changes = np.diff(np.nan_to_num(logarithms, neginf=-1e300, posinf=1e300))
    before_leaps = np.flatnonzero((changes[:-1] < 0) & (changes[1:] > np.log(_LEAP))) + 1
    for k in before_leaps[:_MAX_CROSSINGS].tolist():
        rows = list(range(k + 1 - _BESIDE, k + 1))
        if rows[0] < 0 or k + 2 >= len(logarithms) or run.is_at_event[rows[0] : k + 3].any():
            continue
        interval = float(run.times[k + 1] - run.times[k])
        end = LastRows(rows, run.times[rows], interval, float(run.times[k + 1] + interval))
        time = end.vanishes_at(np.exp(logarithms[rows] - logarithms[k + 1]), 1.0)
        moves = [np.abs(np.diff(run.column(leaf)[k - 1 : k + 3])) for leaf in block.leaves if run.has(leaf)]
        if time is not None and any(leap > _LEAP * max(before, after) for before, leap, after in moves):
            return _with_factor(Cause("fold", time, (), ()), system, block, run, k, run.at(k), end.vanishing(run))
    return None


def _zeros(
    system: System, block: SolvedBlock, run: Run, signs: Series, logarithms: Series
) -> Iterator[tuple[Rows, Series]]:
    """The rows round each change of sign that is no jump, and the determinant in them."""
    here, following, beyond = signs[:-2], signs[1:-1], signs[2:]
    # An output point can fall on the zero itself.
    is_change = (here * following < 0) | ((following == 0) & (here * beyond < 0))
    for k in np.flatnonzero(is_change)[:_MAX_CROSSINGS]:
        rows = np.arange(k + 1 - _BESIDE, k + 1 + _BESIDE)
        if rows[0] < 0 or rows[-1] >= len(signs) or run.is_at_event[rows].any():
            continue
        values = signs[rows] * np.exp(logarithms[rows] - logarithms[rows].max())
        steps = np.diff(values) * np.sign(values[-1])
        residual = system.rows[block.rows[0]].residual
        is_active = not block.node or all(block.node in active_nodes([residual], run.at(row)) for row in (k, k + 1))
        if is_active and steps.min() > 0 and steps.max() < steps.sum() / 2:
            yield rows, values


def _escapes(run: Run, leaf: Expr, rows: Rows, values: Series) -> bool:
    """Whether the leaf has a pole at the zero, or its slope has, as that of a logarithm."""
    if not run.has(leaf):
        return False
    column, middles = run.column(leaf)[rows], (values[1:] + values[:-1]) / 2
    slopes = np.diff(column) / np.diff(run.times[rows])
    apart = np.abs(np.arange(len(middles)) - (_BESIDE - 1)) > 1
    is_peak = np.ptp(column) > _LEAST_PEAK * np.abs(column).max()
    return is_peak and (_is_over(column[values != 0], values[values != 0]) or _is_over(slopes[apart], middles[apart]))


def _is_over(quantity: Series, divisor: Series) -> bool:
    """Whether the quantity is something smooth over the divisor, which is far from zero where the divisor is zero."""
    product = quantity * divisor
    line = np.polynomial.Polynomial.fit(divisor, product, 1)
    at_zero = abs(line(0))
    is_smooth = np.abs(product - line(divisor)).max() < _CONSTANT * at_zero
    return bool(is_smooth and at_zero > np.abs(product).max() / 2)


def _cause(kind: str, system: System, block: SolvedBlock, run: Run, rows: Rows, values: Series) -> Cause:
    first, last = (int(row) for row in rows[_BESIDE - 1 : _BESIDE + 1])
    share = float(values[_BESIDE - 1] / (values[_BESIDE - 1] - values[_BESIDE]))
    read = run.at(first, last, share)

    def vanishes(root: Expr) -> float | None:
        before, after = (value_of(root, run.at(row)) for row in (first, last + 1))
        return float(value_of(root, run.at(rows[0]))) if before * after < 0 else None

    return _with_factor(Cause(kind, float(read(NOW)), (), ()), system, block, run, last, read, vanishes)


def _with_factor(
    cause: Cause, system: System, block: SolvedBlock, run: Run, last: int, read: Reading, vanishes: Vanishes
) -> Cause:
    """The cause with its equations, its factor, and the curve up to the `last` row."""
    mode, shown = mode_at(block.roots, read), np.arange(last + 1)
    rows, leaves = block.dependent_part(read, run.at(0), mode)
    cause = replace(cause, rows=rows, leaves=leaves, operation=block.operation, is_evident=True)
    if (factor := vanishing_factor(block, read, mode, vanishes)) is None:
        signs, logarithms = block.determinants(run.at(shown))
        return replace(cause, curve=(run.times[shown], signs * np.exp(logarithms - logarithms.max())))
    curve = run.times[shown], value_of(factor, run.at(shown))
    return replace(cause, factor=factor, curve=curve, sources=states_behind(factor, system, vanishes))
