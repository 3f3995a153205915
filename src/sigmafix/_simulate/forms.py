"""Simulate the correct forms of a model, until the run of one passes."""

from collections.abc import Iterator, Mapping
from typing import Any

from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.load import Model
from sigmafix._simulate.attempt import Attempt, attempt, compared, is_changed
from sigmafix._simulate.runner import Runner

# ES first: its forms leave a compiler least to differentiate.
_OTHER_METHODS = ("es", "lc", "augment")
_BEST_FIRST = ("verified", "unchecked", "violated", "failed")


def attempts(runner: Runner, first: Analysis, method: str, options: Mapping[str, Any], compares: bool) -> list[Attempt]:
    """The attempts in their order. `first` is what `method` wrote, and only `auto` gives way to other methods."""
    made = []
    for label, analysis in _forms(runner.model, first, method, options):
        tried = attempt(runner, analysis, label, options)
        made.append(compared(runner, tried) if compares else tried)
        if made[-1].verdict in ("verified", "unchecked"):
            break
    return made


def best(made: list[Attempt]) -> Attempt:
    """The first of those that came furthest."""
    return min(made, key=lambda each: _BEST_FIRST.index(each.verdict))


def _forms(
    model: Model, first: Analysis, method: str, options: Mapping[str, Any]
) -> Iterator[tuple[str | None, Analysis]]:
    yield (method if is_changed(first.report) else None), first
    seen = {None, first.report.text}
    for other in _OTHER_METHODS if method == "auto" and first.report.steps else ():
        analysis = analyse(model, write=True, method=other, **options)
        if analysis.report.text not in seen:
            seen.add(analysis.report.text)
            yield other, analysis
