"""Run the texts of one model."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from sigmafix._dae.edits import Edits
from sigmafix._modelica.write.uses import with_resources
from sigmafix._modelica.write.write import write
from sigmafix._pipeline.load import Model
from sigmafix._report.verification import SimulationRun
from sigmafix._simulate.run import finite_part
from sigmafix._toolchain.outcome import Outcome, Stop, failure
from sigmafix._toolchain.toolchain import Settings, Toolchain
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import Undecided


@dataclass(frozen=True)
class Runner:
    """A model with the toolchain and the settings for its runs. Time that runs out is an outcome."""

    compiler: Toolchain
    model: Model
    settings: Settings = field(default_factory=Settings)

    def text(self, text: str, activity: str) -> Outcome:
        """The outcome of a flat model. `activity` completes "while ..."."""
        try:
            checkpoint(activity)
            return self.compiler.simulate(text, libraries=libraries_of(self.model, text), **self.settings._asdict())
        except OutOfTime as late:
            return failure([late.reason], stop=Stop("timeout"))

    @cached_property
    def as_given(self) -> Outcome:
        """The outcome of the user's source, if the toolchain flattened that.

        Any other goes through the exporter, since it may be a dump that no compiler reads, and lacks the overrides.
        """
        activity = "simulating the model as given"
        try:
            if self.model._source is None:
                return self.text(write(self.model._lowered, Edits()), activity)
            checkpoint(activity)
            path, name = self.model._source
            libraries = libraries_of(self.model)
            return self.compiler.simulate(path=path, model=name, libraries=libraries, **self.settings._asdict())
        except Undecided as halt:
            return failure([halt.reason], stop=Stop("build"))
        except OutOfTime as late:
            return failure([late.reason], stop=Stop("timeout"))

    def within(self, seconds: float) -> "Runner":
        """A copy of this runner whose timeout is at most so many seconds."""
        compiler = copy.copy(self.compiler)
        compiler.timeout = min(compiler.timeout, seconds)
        return replace(self, compiler=compiler)


def as_run(method: str | None, outcome: Outcome) -> SimulationRun:
    """An outcome, as a report gives it."""
    sound = finite_part(outcome.trajectory)
    reached = float(sound.times[-1]) if sound else None
    return SimulationRun(method=method, ran=outcome.ran, reached=reached, complaints=outcome.complaints)


def libraries_of(model: Model, text: str = "") -> list[Path]:
    """The libraries that were given, and the model's own package if the written `text` takes files from a library.

    That text refers to a library's function where the dump lacks it.
    """
    needs_own = model._flattened and bool(with_resources([text]))
    return [path for path in model._inputs if needs_own or path != Path(model._path)]
