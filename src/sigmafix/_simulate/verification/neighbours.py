"""The regular neighbours of a degenerate model: the user's own equations, with the blamed parameters moved."""

from collections.abc import Iterator, Mapping

import numpy as np

from sigmafix._analysis.initialization.conditions import given_conditions
from sigmafix._dae.edits import Edits
from sigmafix._math.expr.graph import parameter
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.write.write import write
from sigmafix._simulate.verification.subject import Subject

# Each is a hundredth of the one before, so the difference of two bounds the error of the second.
_MOVES = (1e-4, 1e-6, 1e-8, 1e-10)
_WHY = "it is given up"


def approaches(subject: Subject) -> Iterator[list[dict[str, float]]]:
    """Sequences of values that tend to the given ones.

    A zero is approached from above, on the scale of the run, since it is mostly a factor of a time constant. Another
    value has one stable side, as a coupling factor of 1 has, so both are offered.
    """
    blamed = _blamed_values(subject)
    if not blamed or subject.pinned:
        return
    sides = (-1, 1) if any(blamed.values()) else (1,)
    for side in sides:
        yield [{name: _moved(value, side, move, subject.run.span) for name, value in blamed.items()} for move in _MOVES]


def _blamed_values(subject: Subject) -> dict[str, float]:
    """The parameters to move, with their values: those of each finding that are zero, or else its first."""
    run = subject.run
    blamed: dict[str, float] = {}
    for finding in subject.report.findings:
        known = [run.dae.parameters[name] for name in finding.parameters if name in run.dae.parameters]
        real = [each.name for each in known if each.real and each.value and not each.free and not each.constant]
        values = {name: float(value) for name in real if np.isfinite(value := run.column(parameter(name)))}
        if zeros := {name: value for name, value in values.items() if not value}:
            blamed |= zeros
        elif values and blamed.keys().isdisjoint(values):
            first = next(iter(values))
            blamed[first] = values[first]
    return blamed


def _moved(value: float, side: int, move: float, span: float) -> float:
    """The value of a neighbour, rounded so that a report shows no stray digits."""
    moved = value * (1 + side * move) if value else move * min(1, span)
    return float(f"{moved:.15g}")


def neighbour_text(lowered: Lowered, values: Mapping[str, float], subject: Subject, from_start_values: bool) -> str:
    """The user's model with these parameter values. It starts from its own start values, or else as the run does."""
    moved = lower(lowered.flat, {name: repr(value) for name, value in values.items()})
    released = [each for each in given_conditions(moved.dae) if each.handle in subject.release]
    starts = {}
    if not from_start_values:
        released += [each for each in given_conditions(moved.dae) if each.name in subject.report.released]
        loose = {x.name for x in moved.dae.unknowns if not x.fixed} | {each.name for each in released}
        stored = [subject.pencil.leaves[j] for j in np.flatnonzero(subject.pencil.stored)]
        starts = {(x.name, 0): float(subject.run.at(0)(x)) for x in stored if x.name in loose and not x.order}
    edits = Edits(
        released={each.name: _WHY for each in released if each.name},
        initial_equations={each.index: _WHY for each in released if each.origin},
        starts=starts,
    )
    return write(moved, edits)
