"""How the simulations ended, and their trajectories as SVG."""

from collections.abc import Sequence
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sigmafix._report.html.markup import aside, code, escape, lines
from sigmafix._report.result import Report
from sigmafix._report.verification import Factor, Trial, Verification
from sigmafix._toolchain.outcome import Trajectory

Series = NDArray[np.float64]

_MAX_PLOTS = 9
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 312, 8, 128
_PLAIN, _DASHED = 'stroke="#0b4f9e"', 'stroke="#e16f24" stroke-dasharray="5 4"'
_DOTTED, _FAULT = 'stroke="#1a7f37" stroke-dasharray="1.5 3"', 'stroke="#cf222e"'
_KEYS = {
    _PLAIN: "Solid: the repair.",
    _DASHED: "Dashed: the model as given.",
    _DOTTED: "Dotted: the model with the blamed parameters moved a little.",
}


class _Curve(NamedTuple):
    style: str
    times: Series
    values: Series


def trajectories(runs: Verification | Trial, report: Report) -> str:
    """The account of the runs, and plots of a vanishing factor, the unknowns that the findings name and the states."""
    found = {style: run for style, run in _by_style(runs).items() if run}
    named = (name for finding in report.findings for name in finding.unknowns)
    own = report.structure.d if report.structure else ()
    wanted = dict.fromkeys(chain(named, report.states or (), own))
    present = (name for name in wanted if any(name in run.values for run in found.values()))
    plots = [
        _plot(name, [_Curve(style, run.times, run.values[name]) for style, run in found.items() if name in run.values])
        for name in islice(present, _MAX_PLOTS)
    ]
    legend = aside(" ".join(_KEYS[style] for style in found)) if plots else ""
    factor = _factor(runs.factor) if runs.factor else ""
    return f'<pre id="simulation">{lines(str(runs))}</pre>{factor}{legend}<div class="plots">{"".join(plots)}</div>'


def _by_style(runs: Verification | Trial) -> dict[str, Trajectory | None]:
    if isinstance(runs, Trial):
        return {_DASHED: runs.trajectory}
    if not runs.method:
        return {_DASHED: runs.original_trajectory or runs.repair_trajectory}
    return {_PLAIN: runs.repair_trajectory, _DASHED: runs.original_trajectory, _DOTTED: runs.neighbour_trajectory}


def _factor(factor: Factor) -> str:
    plot = _plot(factor.name, [_Curve(_FAULT, factor.times, factor.values)], factor.time)
    caption = aside(f"What ends the run, up to time {factor.time:.6g}. The ring marks zero at that time.")
    return f'{caption}<div class="plots" id="factor">{plot}</div>'


def _plot(name: str, curves: Sequence[_Curve], zero_at: float | None = None) -> str:
    """A figure. With `zero_at`, it takes in the value zero at that time, and marks it."""
    curves = [thin for thin in map(_thinned, curves) if len(thin.times)]
    if not curves:
        return f"<figure><figcaption>{code(name)}</figcaption>{aside('It has no finite value.')}</figure>"
    marks = [] if zero_at is None else [_Curve("", np.array([zero_at]), np.zeros(1))]
    first, last = _range([curve.times for curve in (*curves, *marks)])
    low, high = _range([curve.values for curve in (*curves, *marks)])
    parts = [
        f'<rect x="{_LEFT}" y="{_TOP}" width="{_RIGHT - _LEFT}" height="{_BOTTOM - _TOP}" fill="none" stroke="#ccc"/>',
        f'<text x="{_LEFT - 4}" y="{_TOP + 6}" text-anchor="end">{high:.4g}</text>',
        f'<text x="{_LEFT - 4}" y="{_BOTTOM}" text-anchor="end">{low:.4g}</text>',
        f'<text x="{_LEFT}" y="{_BOTTOM + 13}">{first:g}</text>',
        f'<text x="{_RIGHT}" y="{_BOTTOM + 13}" text-anchor="end">time {last:g}</text>',
    ]
    for style, times, values in curves:
        places = zip(np.interp(times, (first, last), (_LEFT, _RIGHT)), np.interp(values, (low, high), (_BOTTOM, _TOP)))
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
        parts.append(f'<polyline fill="none" stroke-width="1.3" {style} points="{points}"/>')
    if zero_at is not None:
        x, y = np.interp(zero_at, (first, last), (_LEFT, _RIGHT)), np.interp(0, (low, high), (_BOTTOM, _TOP))
        parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.5" fill="none" {_FAULT}/>')
    picture = f'<svg viewBox="0 0 320 146" role="img" aria-label="{escape(name)} over time">{"".join(parts)}</svg>'
    return f"<figure><figcaption>{code(name)}</figcaption>{picture}</figure>"


def _range(series: Sequence[Series]) -> tuple[float, float]:
    low, high = min(float(each.min()) for each in series), max(float(each.max()) for each in series)
    room = 0.0 if high > low else abs(low) or 1.0
    return low - room, high + room


def _thinned(curve: _Curve) -> _Curve:
    """The finite points. Of those that share a pixel's width, the lowest and the highest, so that no spike is lost."""
    kept = np.flatnonzero(np.isfinite(curve.values))
    if len(kept) > 2 * (_RIGHT - _LEFT):
        times = curve.times[kept]
        bounds = np.unique([*np.searchsorted(times, np.linspace(times[0], times[-1], _RIGHT - _LEFT)), len(kept)])
        groups = [kept[a:b] for a, b in pairwise(bounds)]
        extremes = [group[pick(curve.values[group])] for group in groups for pick in (np.argmin, np.argmax)]
        kept = np.unique([kept[0], *extremes, kept[-1]])
    return _Curve(curve.style, curve.times[kept], curve.values[kept])
