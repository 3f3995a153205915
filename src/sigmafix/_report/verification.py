"""How simulations ended, and whether the run of a repair is that of the user's model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from sigmafix._report.result import Equation, plain
from sigmafix._util.wording import counted, printable, shortened, some

if TYPE_CHECKING:
    from sigmafix._toolchain.outcome import Series, Trajectory

_MAX_EQUATIONS = 4
_MAX_TEXT = 200


@dataclass(frozen=True, kw_only=True)
class SimulationRun:
    """One simulation. `method` made its text, and is None for the model as given. `reached` is its last time."""

    method: str | None
    ran: bool
    reached: float | None = None
    complaints: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Factor:
    """What vanishes at the `time` of a failure, along the run up to there."""

    name: str
    time: float
    times: Series
    values: Series


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The run of a model as given. What it shows is among the findings of the report."""

    toolchain: str
    run: SimulationRun
    trajectory: Trajectory | None = field(default=None, repr=False, compare=False)
    factor: Factor | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, with the keys that `simulate` has for the same things."""
        return {"toolchain": self.toolchain, "ran": self.run.ran, "runs": [plain(self.run)]}

    def __str__(self) -> str:
        return "\n".join(map(printable, [f"Simulated with {self.toolchain}:", *endings([self.run])]))


@dataclass(frozen=True, kw_only=True)
class Violation:
    """Where a check of this `kind` fails worst. `residual` is relative to the size of the terms or of the variable.

    Unless an equation is broken, the `variable` is `found` at one value and `expected` at another. `equation` is then
    the condition, the when clause, or the statement that stores or declares the variable.
    """

    equation: Equation
    residual: float
    time: float
    kind: str = "equations"
    variable: str | None = None
    found: float | None = None
    expected: float | None = None


@dataclass(frozen=True, kw_only=True)
class Check:
    """One thing that a run was compared with. `result` is "holds", "violated", or "open" if it could not tell.

    `count` is of the scalar equations, conditions, states, events or variables that it looked at, and `largest` their
    largest relative error. `open` has the variables on which it says nothing. `parameters` are those of two neighbours,
    which began `from_start_values` or else where the repair did. `reason` says why a comparison was not made.
    """

    kind: str  # equations, initial-conditions, start-values, restarts, continuity, source or neighbours
    result: str
    count: int
    largest: float | None = None
    open: tuple[str, ...] = ()
    parameters: tuple[Mapping[str, float], ...] = ()
    from_start_values: bool | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Verification:
    """The runs of a model and of its repair, and what they were compared with. `verdict` is one of

    - `verified`: the repair ran, every check holds, and together they cover all that it changed,
    - `violated`: it ran, and a check does not hold,
    - `unchecked`: it ran and nothing is violated, but something that it changed could not be checked,
    - `failed`: no form of it ran, or the run stepped across a state with no continuation.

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
    compared: tuple[Check, ...] = ()
    original_trajectory: Trajectory | None = field(default=None, repr=False, compare=False)
    repair_trajectory: Trajectory | None = field(default=None, repr=False, compare=False)
    neighbour_trajectory: Trajectory | None = field(default=None, repr=False, compare=False)
    factor: Factor | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, which lacks the trajectories and the factor."""
        return {each.name: plain(getattr(self, each.name)) for each in fields(self) if each.repr}

    def __str__(self) -> str:
        lines = [f"Simulated with {self.toolchain}:", *endings([self.original, *self.repairs]), *self._conclusion()]
        return "\n".join(map(printable, lines))

    def _conclusion(self) -> Iterator[str]:
        if self.verdict == "failed":
            yield "Not verified: no simulation came soundly to its end."
            return
        subject = "The repair's run" if self.method else "Its run"
        if told := [_account(check) for check in self.compared if check.count or check.result != "holds"]:
            yield f"{subject} was compared with:"
            yield from (f"  {line}" for line in told)
        if self.unchecked and self.checked:
            yield "Not evaluated, because the results lack a value or are too coarse to differentiate:"
            yield from _listed([(equation, "") for equation in self.unchecked])
        if self.verdict == "violated":
            yield f"Not verified: it is off by more than {self.tolerance:g} of a variable's or an equation's size."
            yield from violated(self.violations)
        elif self.verdict == "verified":
            yield "Verified: these checks cover all that the repair changed." if self.method else "Verified."
        elif any(check.count for check in self.compared):
            yield "Verified only in part: nothing is violated, but what is open above is not covered."
        else:
            yield "Not verified: nothing could be evaluated along the run."


_CHECKS = {
    "equations": ("{}, between events", "original equation"),
    "initial-conditions": ("{}", "initial condition"),
    "start-values": ("the start values of {}, as far as charge, flux, momentum or heat go", "state"),
    "restarts": ("the model's reinit at {}", "event"),
    "continuity": ("the original equations, integrated across {} with no reinit", "instant"),
    "source": ("the run of the model as given", "variable"),
    "neighbours": ("the runs of the model with ", "variable"),
}


def _account(check: Check) -> str:
    """What a run was compared with, and the result."""
    words, noun = _CHECKS[check.kind]
    words = words.format(counted(check.count, noun))
    if check.parameters:
        words += some(
            [f"{x} = {' and '.join(f'{each[x]:.12g}' for each in check.parameters)}" for x in check.parameters[0]], 3
        )
        if check.from_start_values is False:
            words += ", begun where the repair does"
    if check.result == "open":
        return f"{words}: open, since {check.reason}" if check.reason else f"{words}: open for {some(check.open, 4)}"
    result = "violated" if check.result == "violated" else "agrees"
    if check.kind in ("source", "neighbours") and check.result == "holds":
        result += f" in {counted(check.count, noun)}"
    if check.largest is not None and check.result == "holds":
        result += f" (off by at most {check.largest:.1e})"
    return f"{words}: {result}" + (f"; open for {some(check.open, 4)}" if check.open else "")


def endings(runs: Sequence[SimulationRun]) -> Iterator[str]:
    """The lines on how each run ended."""
    for run in runs:
        subject = f"The repair by --method {run.method}" if run.method else "The model as given"
        if run.ran:
            yield f"  {subject} ran to time {run.reached:g}."
        else:
            yield f"  {subject} failed{'' if run.reached is None else f' after time {run.reached:g}'}:"
            yield from (f"    {_cut(complaint)}" for complaint in run.complaints)


def violated(violations: Sequence[Violation]) -> Iterator[str]:
    """A line for each of the first violations."""
    return _listed([(each.equation, f" ({_fault(each)})") for each in violations])


def _fault(violation: Violation) -> str:
    if violation.variable is None:
        return f"by {violation.residual:.1e} at time {violation.time:g}"
    when = {"restarts": "after the reinit at", "continuity": "after the jump at"}.get(violation.kind, "at")
    return f"{violation.variable} is {violation.found:.5g} {when} time {violation.time:g}, not {violation.expected:.5g}"


def _listed(equations: Sequence[tuple[Equation, str]]) -> Iterator[str]:
    for equation, remark in equations[:_MAX_EQUATIONS]:
        place = f"{PurePath(equation.source.file).name}:{equation.source.line}" if equation.source else "flat model"
        yield f"  {place}{remark}  {_cut(equation.written or equation.text)}"
    if len(equations) > _MAX_EQUATIONS:
        yield f"  and {len(equations) - _MAX_EQUATIONS} more"


def _cut(text: str) -> str:
    return shortened(" ".join(text.split()), _MAX_TEXT)
