"""`simulate`: repair a model where needed, run it, and write the table and the plot."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.load import AnyPath, Model, Value, load
from sigmafix._report.result import Report, plain
from sigmafix._report.text import headline
from sigmafix._report.verification import SimulationRun, Violation, endings, violated
from sigmafix._simulate.forms import search
from sigmafix._simulate.places import placed_violations
from sigmafix._simulate.runner import Runner, as_run
from sigmafix._toolchain import results
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._toolchain.outcome import Trajectory
from sigmafix._toolchain.toolchain import Settings, check_settings
from sigmafix._util.errors import SigmafixError
from sigmafix._util.files import check_outputs, save
from sigmafix._util.wording import counted, printable


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """The result of `simulate`.

    `runs` has each form that was tried, and is empty if the report gives no model to simulate.
    `times` and `values` are those of the form that `method` made, and empty if none ran. The time of an event can
    occur more than once. `violations` are where these values break the original equations, conditions or restarts.
    """

    report: Report
    toolchain: str
    runs: tuple[SimulationRun, ...] = ()
    method: str | None = None
    violations: tuple[Violation, ...] = ()
    times: NDArray[np.float64] = field(default_factory=lambda: np.empty(0), repr=False)
    values: Mapping[str, NDArray[np.float64]] = field(default_factory=dict, repr=False)
    output: str | None = None
    plot: str | None = None

    @property
    def ran(self) -> bool:
        """Whether there are results. A run that stepped across a state with no continuation has none."""
        return bool(len(self.times))

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints: the report's, with the key `simulation`."""
        keys = ("toolchain", "ran", "runs", "method", "violations", "output", "plot")
        told = {name: plain(getattr(self, name)) for name in keys}
        return {**self.report.to_dict(), "simulation": {**told, "variables": list(self.values)}}

    def __str__(self) -> str:
        if not self.runs:
            return f"{self.report}\n\nNothing was simulated."
        if not self.ran or any(note.phase == "simulation" for note in self.report.notes):
            lines = str(self.report).split("\n")
        else:
            lines = [f"{PurePath(self.report.path).name}: {headline(self.report)}"]
        lines += ["", f"Simulated with {self.toolchain}:", *endings(self.runs)]
        if self.violations:
            lines += ["Do not trust the results. They break the model as given:", *violated(self.violations)]
        if self.output:
            size = f"{counted(len(self.values), 'variable')} at {counted(len(self.times), 'instant')}"
            lines.append(f"Wrote {self.output}: {size}.")
        if self.plot:
            lines.append(f"Wrote {self.plot}.")
        if not self.ran:
            lines.append("Nothing was written.")
        return "\n".join(map(printable, lines))


@keep_compiler()
def simulate(
    model: Model | AnyPath,
    output: AnyPath | None = None,
    *,
    plot: AnyPath | None = None,
    variables: Sequence[str] = (),
    start: float | None = None,
    stop: float | None = None,
    tolerance: float | None = None,
    toolchain: str = "auto",
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    initial: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Simulation:
    """Repair the model where needed and simulate it. Under `method="auto"` a form that fails gives way to the others.

    `output` gets the results as CSV, and `plot` a PNG or SVG picture. `variables` names those to keep, by default all.
    `timeout` is in seconds, for each run of the compiler. A simulation that fails is a result, and writes nothing.
    Raises `SigmafixError` for bad input.
    """
    compiler = choose(toolchain, timeout)
    settings = Settings(start, stop, tolerance)
    check_settings(settings)
    picture_format = results.plot_format(plot) if plot is not None else ""
    model = model if isinstance(model, Model) else load(model, toolchain=toolchain)
    _check_span(model, settings)
    check_outputs((output, plot), model._inputs)
    options: dict[str, Any] = {"release": release, "pins": pins, "initial": initial}
    first = analyse(model, write=True, method=method, **options)
    ended = Simulation(report=first.report, toolchain=compiler.title)
    if first.report.text is None:
        return ended
    made, chosen, analysis, *_ = search(Runner(compiler, model, settings), first, method, options, compares=False)
    runs = tuple(as_run(each.method, each.outcome) for each in made)
    ended = replace(
        ended,
        report=analysis.report,
        runs=runs,
        method=chosen.method,
        violations=placed_violations(chosen.violations, model),
    )
    kept = chosen.outcome.trajectory
    if not chosen.outcome.ran or kept is None or analysis.report.text is None:
        return ended
    names = results.known(kept, [variables] if isinstance(variables, str) else variables)
    every = (name for name in kept.values if name not in model._lowered.dae.parameters)
    kept = Trajectory(kept.times, {name: kept.values[name] for name in names or every})
    # Drawn first, so that a picture that cannot be made leaves no table either.
    picture = results.plot(kept, names or _plotted_by_default(model, kept), picture_format, model.name) if plot else b""
    if output is not None:
        save(results.to_csv(kept).encode(errors="replace"), output)
        ended = replace(ended, output=os.fspath(output))
    if plot is not None:
        save(picture, plot)
        ended = replace(ended, plot=os.fspath(plot))
    return replace(ended, times=kept.times, values=kept.values)


def _check_span(model: Model, settings: Settings) -> None:
    dae = model._lowered.dae
    start = dae.start_time if settings.start is None else settings.start
    stop = dae.stop_time if settings.stop is None else settings.stop
    if stop <= start and (settings.start is not None or settings.stop is not None):
        message = f"the stop time {stop:g} is not after the start time {start:g}"
        raise SigmafixError("bad-settings", message, help="Give both --start and --stop.")


def _plotted_by_default(model: Model, trajectory: Trajectory) -> list[str]:
    """The variables to plot by default. Those that the repair adds mean nothing to the user, and are left out."""
    declared = model._lowered.scalars
    own = {name: column for name, column in trajectory.values.items() if name in declared or name.startswith("der(")}
    return results.interesting(Trajectory(trajectory.times, own))
