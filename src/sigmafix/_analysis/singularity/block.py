"""The singularity test of one diagonal block of the system Jacobian.

One consistent point at which a block is regular proves it regular. To be singular it must be so at several
points and in every mode, so that an unlucky point is not taken for a singular model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sigmafix._analysis.consistent.joint import relaxed
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.singularity.probes import other_modes
from sigmafix._math.expr.evaluate import Ball
from sigmafix._math.expr.tape import Matrix, Tape, read_matrix
from sigmafix._math.linalg.null_space import is_clearly_regular, is_regular

_POINTS_FOR_SINGULAR = 3
_FEWEST_POINTS = 2
# A block that this many times its rounding errors would make singular costs a solver half its digits.
_WELL_CONDITIONED = 1e7
# Entries outside this range come from an exponential far from its working point. A larger one swallows the terms
# beside it, and the point is passed over. A smaller one may be a blocking diode, and counts at a solution.
_SMALLEST, _LARGEST = 1e-60, 1e60
# An entry that is zero only within an error this large tells nothing. It limits trust and decides no verdict.
_MAX_ERROR_OF_ZERO = 1e-6


class JacobianSample(NamedTuple):
    """The values of a block at one probe."""

    probe: Probe
    values: list[dict[int, Ball]]


@dataclass(frozen=True)
class SingularBlock:
    """A block that is singular in all its samples.

    The offsets and `jacobian` are numbered by the places in `rows` and `columns`.
    """

    rows: Sequence[int]
    columns: Sequence[int]
    c: Sequence[int]
    d: Sequence[int]
    jacobian: Matrix
    tape: Tape
    sampled: Sequence[JacobianSample]

    @property
    def probes(self) -> list[Probe]:
        """The probes of the samples."""
        return [sample.probe for sample in self.sampled]


class Inconclusive(NamedTuple):
    """A block that could not be tested, because these rows have no solution or no finite Jacobian."""

    code: str
    rows: Sequence[int]


class Regular(NamedTuple):
    """A regular block, with the sample that proves it. It is so only `narrowly` if that is badly conditioned."""

    number: int
    tape: Tape
    proof: JacobianSample
    narrowly: bool


Outcome = Regular | Inconclusive | list[JacobianSample]  # a singular block gives the samples that show it


def observe(jacobian: Matrix, tape: Tape, probe: Probe) -> JacobianSample | None:
    """The values of the block at the probe, or None if they are not all finite."""
    values = probe.run(tape)
    if not all(values[root].is_finite() for root in tape.roots):
        return None
    return JacobianSample(probe, read_matrix(jacobian, values))


class BlockTest:
    """The test of one block. It gathers singular samples until one point proves the block regular."""

    def __init__(self, number: int, tape: Tape, samples: Samples) -> None:
        self._number, self._tape, self._samples = number, tape, samples
        self._jacobian = samples.scheme.jacobian(number)
        self._consistent: list[JacobianSample] = []  # singular, at points that satisfy the equations
        self._inconsistent: list[JacobianSample] = []  # singular, at points that leave some unsatisfied
        self._unsolved: list[Sequence[int]] = []  # the rows that had no solution, where the block was regular

    def outcome(self) -> Outcome:
        """The outcome at the points near the start values, and then in the other modes."""
        if regular := self._near_the_start():
            return regular
        singular = self._singular_samples()
        if self._tape.is_constant and singular:
            return singular
        if decided := self._in_other_modes(singular):
            return decided
        return singular if len(singular) >= _FEWEST_POINTS else self._inconclusive()

    def relaxed_outcome(self) -> Regular | list[JacobianSample] | None:
        """The outcome at points whose free initial values may move too, or None if they are too few."""
        singular = []
        for point in self._samples.points[: _POINTS_FOR_SINGULAR + 1]:
            consistent = relaxed(point, self._tape.variables) if self._tape.variables else None
            sample = consistent and observe(self._jacobian, self._tape, Probe(consistent))
            if sample and is_regular(sample.values):
                return Regular(self._number, self._tape, sample, narrowly=False)
            if sample and _is_conclusive(sample):
                singular.append(sample)
        return singular if len(singular) >= _FEWEST_POINTS else None

    def _singular_samples(self) -> list[JacobianSample]:
        """The samples that count. Inconsistent points count only if the block was regular at none of them."""
        return [*self._consistent] if self._unsolved else [*self._consistent, *self._inconsistent]

    def _inconclusive(self) -> Inconclusive:
        if self._unsolved:
            return Inconclusive("no-consistent-point", self._unsolved[0])
        return Inconclusive("not-evaluable", self._samples.scheme.structure.blocks[self._number])

    def _near_the_start(self) -> Regular | None:
        tape = self._tape
        points = self._samples.points[:1] if tape.is_constant else self._samples.points
        for point in points:
            sample = observe(self._jacobian, tape, Probe(point))
            if sample is None:
                continue
            failure = point.failure(tape.variables, real_only=True)
            clearly = is_clearly_regular(sample.values, _WELL_CONDITIONED)
            if not (clearly or is_regular(sample.values)):
                self._add_singular(sample, is_consistent=not failure)
            elif not failure:
                return Regular(self._number, tape, sample, narrowly=not clearly)
            else:
                self._unsolved.append(failure.rows)
                if len(self._unsolved) == _POINTS_FOR_SINGULAR and _is_conclusive(sample):
                    break
            if len(self._singular_samples()) >= _POINTS_FOR_SINGULAR and not _has_tiny_entry(sample):
                break
        return None

    def _add_singular(self, sample: JacobianSample, is_consistent: bool) -> None:
        counts = _is_conclusive(sample) and (is_consistent or not _has_tiny_entry(sample))
        if counts or self._tape.is_constant:
            (self._consistent if is_consistent else self._inconsistent).append(sample)

    def _in_other_modes(self, singular: list[JacobianSample]) -> Regular | Inconclusive | None:
        """The outcome if a mode is regular. The singular ones are added to the list."""
        first = singular[0].probe.point if singular else self._samples.points[0]
        for probe in other_modes(self._tape, self._samples, first):
            sample = observe(self._jacobian, self._tape, probe)
            if sample is None:
                continue
            failure = probe.point.failure(self._tape.variables, real_only=True)
            if not is_regular(sample.values):
                if _is_conclusive(sample) and not (failure and self._unsolved):
                    singular.append(sample)
            elif not failure:
                return Regular(self._number, self._tape, sample, narrowly=False)
            elif not self._consistent:
                self._unsolved.append(failure.rows)
                return self._inconclusive()
        return None


def _has_tiny_entry(sample: JacobianSample) -> bool:
    return any(0 not in a and abs(float(a)) < _SMALLEST for row in sample.values for a in row.values())


def _is_conclusive(sample: JacobianSample) -> bool:
    entries = [entry for row in sample.values for entry in row.values()]
    largest = max([1.0, *(abs(float(entry)) for entry in entries)])
    return largest < _LARGEST and all(float(a.rad()) < _MAX_ERROR_OF_ZERO * largest for a in entries if 0 in a)
