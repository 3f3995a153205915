"""The correct forms of a model, and how a toolchain ends on each."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sigmafix._api.check import Analysis, analyse
from sigmafix._api.load import Model
from sigmafix._report.verification import Run
from sigmafix._toolchain.outcome import Outcome, failure
from sigmafix._toolchain.toolchain import Settings, Toolchain
from sigmafix._watch import OutOfTime, checkpoint

# ES first: its forms leave a compiler least to differentiate.
_OTHER_METHODS = ("es", "lc", "augment")


def forms(model: Model, first: Analysis, method: str, **options: Any) -> Iterator[tuple[str | None, Analysis]]:
    """`first`, which `method` wrote, and under `auto` each different text of the other methods.

    Each comes with its method, or with None if the model needs no repair.
    """
    if not first.report.steps:
        yield (None if first.report.verdict == "regular" else method), first
        return
    yield method, first
    seen = {None, first.report.text}
    for other in _OTHER_METHODS if method == "auto" else ():
        analysis = analyse(model, write=True, method=other, **options)
        if analysis.report.text not in seen:
            seen.add(analysis.report.text)
            yield other, analysis


def run_text(compiler: Toolchain, model: Model, text: str | None, method: str | None, settings: Settings) -> Outcome:
    try:
        checkpoint(f"simulating the repair by --method {method}" if method else "simulating the model as given")
        return compiler.simulate(text, libraries=libraries_of(model), **settings._asdict())
    except OutOfTime as late:
        return failure([late.reason])


def as_run(method: str | None, outcome: Outcome) -> Run:
    reached = float(outcome.trajectory.times[-1]) if outcome.trajectory else None
    return Run(method=method, ran=outcome.ran, reached=reached, complaints=outcome.complaints)


def libraries_of(model: Model) -> list[Path]:
    """The written text refers to a library's function where the dump lacks it."""
    return [path for path in model._inputs if path != Path(model._path)]


def title_of(compiler: Toolchain) -> str:
    return "OpenModelica" if compiler.name == "openmodelica" else compiler.name
