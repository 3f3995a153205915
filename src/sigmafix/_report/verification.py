"""How simulations ended, and whether the original equations hold along the repair's trajectory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sigmafix._report.result import Equation, plain
from sigmafix._util.wording import counted, printable, shortened

if TYPE_CHECKING:
    from sigmafix._toolchain.outcome import Trajectory

_MAX_EQUATIONS = 4
_MAX_TEXT = 200


@dataclass(frozen=True, kw_only=True)
class SimulationRun:
    """One simulation. `method` made its text, and is None for the model as given. `reached` is its last time."""

    method: str | None
    ran: bool
    reached: float | None = None
    complaints: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Violation:
    """An original equation that does not hold, where it is worst. `residual` is relative to the size of its terms."""

    equation: Equation
    residual: float
    time: float


@dataclass(frozen=True, kw_only=True)
class Verification:
    """`verdict` is one of

    - `verified`: the repair ran, and the original equations hold where evaluated, among them all that it replaced,
    - `violated`: it ran, and some equation does not hold,
    - `unchecked`: it ran and nothing is violated, but an equation that it replaced could not be evaluated,
    - `failed`: no form of it ran.

    `repairs` has the forms in the order tried. `method` is that of the chosen one, which the rest describes.
    `checked` counts scalar equations, and `residual` is the largest among them.
    A run that failed has the part of its trajectory that was computed, if any.
    """

    verdict: str
    toolchain: str
    original: SimulationRun
    repairs: tuple[SimulationRun, ...]
    method: str | None
    tolerance: float
    residual: float | None = None
    checked: int = 0
    violations: tuple[Violation, ...] = ()
    unchecked: tuple[Equation, ...] = ()
    original_trajectory: Trajectory | None = field(default=None, repr=False, compare=False)
    repair_trajectory: Trajectory | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Without the trajectories."""
        return {name: plain(value) for name, value in vars(self).items() if not name.endswith("_trajectory")}

    def __str__(self) -> str:
        lines = [f"Simulated with {self.toolchain}:", *endings([self.original, *self.repairs]), *self._conclusion()]
        return "\n".join(map(printable, lines))

    def _conclusion(self) -> Iterator[str]:
        subject = "the repair's trajectory" if self.method else "its trajectory"
        if self.verdict == "failed":
            yield "Not verified: no simulation reached its end."
        elif not self.checked:
            yield f"Not verified: no original equation can be evaluated along {subject}."
        elif self.verdict == "violated":
            yield f"Not verified: original equations are off by more than {self.tolerance:g} along {subject}."
            yield from violated(self.violations)
        else:
            holds = f"{counted(self.checked, 'original equation')} hold{'s' * (self.checked == 1)}"
            word = "Verified" if self.verdict == "verified" else "Verified only in part"
            yield f"{word}: {holds} along {subject}. The largest relative residual is {self.residual:.1e}."
        if self.unchecked and self.checked:
            yield "Not evaluated, because the results lack a value or are too coarse to differentiate:"
            yield from _listed([(equation, "") for equation in self.unchecked])


def endings(runs: Sequence[SimulationRun]) -> Iterator[str]:
    for run in runs:
        subject = f"The repair by --method {run.method}" if run.method else "The model as given"
        if run.ran:
            yield f"  {subject} ran to time {run.reached:g}."
        else:
            yield f"  {subject} failed{'' if run.reached is None else f' after time {run.reached:g}'}:"
            yield from (f"    {_cut(complaint)}" for complaint in run.complaints)


def violated(violations: Sequence[Violation]) -> Iterator[str]:
    return _listed([(each.equation, f" (by {each.residual:.1e} at time {each.time:g})") for each in violations])


def _listed(equations: Sequence[tuple[Equation, str]]) -> Iterator[str]:
    for equation, remark in equations[:_MAX_EQUATIONS]:
        yield f"  line {equation.line}{remark}  {_cut(equation.text)}"
    if len(equations) > _MAX_EQUATIONS:
        yield f"  and {len(equations) - _MAX_EQUATIONS} more"


def _cut(text: str) -> str:
    return shortened(" ".join(text.split()), _MAX_TEXT)
