"""The singularity test.

One consistent point at which a block is regular proves it regular. To be singular it must be so at several
points and in every mode, so that an unlucky point is not taken for a singular model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sigmafix._analysis.consistent.joint import relaxed
from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.singularity.modes import other_modes
from sigmafix._math.expr.evaluate import Ball
from sigmafix._math.expr.tape import Entries, Matrix, Tape, entries_of, read_matrix
from sigmafix._math.linalg.null_space import is_clearly_regular, is_regular
from sigmafix._util.deadline import checkpoint

_POINTS_FOR_SINGULAR = 3
_FEWEST_POINTS = 2
# With this many doubts the verdict is open in any case, and the others get no second try.
_MAX_RELAXED = 3
# A block that this many times its rounding errors would make singular costs a solver half its digits.
_WELL_CONDITIONED = 1e7
# Entries outside this range come from an exponential far from its working point. A larger one swallows the terms
# beside it, and the point is passed over. A smaller one may be a blocking diode, and counts at a solution.
_SMALLEST, _LARGEST = 1e-60, 1e60
# An entry that is zero only within an error this large tells nothing. It limits trust and decides no verdict.
_MAX_ERROR_OF_ZERO = 1e-6


class JacobianSample(NamedTuple):
    probe: Probe
    values: list[dict[int, Ball]]


@dataclass(frozen=True)
class SingularBlock:
    """The offsets and `jacobian` are numbered by the places in `rows` and `columns`."""

    rows: Sequence[int]
    columns: Sequence[int]
    c: Sequence[int]
    d: Sequence[int]
    jacobian: Matrix
    tape: Tape
    sampled: Sequence[JacobianSample]

    @property
    def probes(self) -> list[Probe]:
        return [sample.probe for sample in self.sampled]


class Inconclusive(NamedTuple):
    """A block that could not be tested, because these rows have no solution or no finite Jacobian."""

    code: str
    rows: Sequence[int]


class Regular(NamedTuple):
    number: int
    tape: Tape
    proof: JacobianSample
    narrowly: bool


@dataclass
class Diagnosis:
    singular: list[SingularBlock] = field(default_factory=list)
    inconclusive: list[Inconclusive] = field(default_factory=list)
    varying: list[Regular] = field(default_factory=list)  # regular blocks that may not be so everywhere


def diagnose(samples: Samples) -> Diagnosis:
    scheme = samples.scheme
    system, transversal = scheme.system, scheme.structure.transversal
    found = Diagnosis()
    tested: dict[Entries, tuple[Tape, Regular | list[JacobianSample]]] = {}
    doubtful: list[tuple[int, Tape, Inconclusive]] = []

    def record(number: int, tape: Tape, outcome: Regular | list[JacobianSample]) -> None:
        if not isinstance(outcome, Regular):
            rows, columns = scheme.structure.blocks[number], scheme.structure.columns(number)
            c, d = [scheme.structure.c[i] for i in rows], [scheme.structure.d[j] for j in columns]
            found.singular.append(SingularBlock(rows, columns, c, d, scheme.jacobian(number), tape, outcome))
        elif outcome.narrowly or not tape.is_constant:
            found.varying.append(outcome)

    for number, rows in enumerate(scheme.structure.blocks):
        if len(rows) == 1:
            (i,) = rows
            j = transversal[i]
            if system.rows[i].has_unit_slope(system.leaf(j, system.orders[i][j])):
                continue
        checkpoint()
        jacobian = scheme.jacobian(number)
        entries = entries_of(jacobian)
        if entries in tested:
            tape, known = tested[entries]
            record(number, tape, known._replace(number=number) if isinstance(known, Regular) else known)
            continue
        tape = Tape.of_matrix(jacobian)
        outcome = _test(number, jacobian, tape, samples)
        if isinstance(outcome, Inconclusive):
            doubtful.append((number, tape, outcome))
            continue
        tested[entries] = tape, outcome
        record(number, tape, outcome)
    # Behind a singular block nothing can be solved, and these wait for its conversion.
    for number, tape, doubt in sorted(
        doubtful, key=lambda each: each[2].rows[0] not in scheme.structure.blocks[each[0]]
    ):
        if (
            found.singular
            or len(found.inconclusive) >= _MAX_RELAXED
            or not (second := _test_relaxed(number, tape, samples))
        ):
            found.inconclusive.append(doubt)
        else:
            record(number, tape, second)
    return found


def _test_relaxed(number: int, tape: Tape, samples: Samples) -> Regular | list[JacobianSample] | None:
    sampled = []
    for point in samples.points[: _POINTS_FOR_SINGULAR + 1]:
        consistent = relaxed(point, tape.variables) if tape.variables else None
        if sample := consistent and observe(samples.scheme.jacobian(number), tape, Probe(consistent)):
            if is_regular(sample.values):
                return Regular(number, tape, sample, False)
            sampled += [sample] if _is_conclusive(sample) else []
    return sampled if len(sampled) >= _FEWEST_POINTS else None


def observe(jacobian: Matrix, tape: Tape, probe: Probe) -> JacobianSample | None:
    """None where the block has no finite value."""
    values = probe.run(tape)
    return (
        JacobianSample(probe, read_matrix(jacobian, values)) if all(values[r].is_finite() for r in tape.roots) else None
    )


def _test(number: int, jacobian: Matrix, tape: Tape, samples: Samples) -> Regular | Inconclusive | list[JacobianSample]:
    """The list has the points at which the block is singular."""
    solved: list[JacobianSample] = []
    generic: list[JacobianSample] = []  # at points that leave some equation unsatisfied
    doubt, unsolved = None, 0
    for point in samples.points[: 1 if tape.is_constant else None]:
        sample = observe(jacobian, tape, Probe(point))
        if sample is None:
            continue
        failure = point.failure(tape.variables, real_only=True)
        clearly = is_clearly_regular(sample.values, _WELL_CONDITIONED)
        if clearly or is_regular(sample.values):
            if not failure:
                return Regular(number, tape, sample, not clearly)
            doubt = doubt or Inconclusive("no-consistent-point", failure.rows)
            if (unsolved := unsolved + 1) == _POINTS_FOR_SINGULAR and _is_conclusive(sample):
                break
        elif tape.is_constant or (_is_conclusive(sample) and not (failure and _has_tiny_entry(sample))):
            (generic if failure else solved).append(sample)
        enough = len(solved) + (0 if doubt else len(generic)) >= _POINTS_FOR_SINGULAR
        if enough and not _has_tiny_entry(sample):
            break
    sampled = solved if doubt else solved + generic
    if tape.is_constant and sampled:
        return sampled
    for probe in other_modes(tape, samples, sampled[0].probe.point if sampled else samples.points[0]):
        sample = observe(jacobian, tape, probe)
        if sample is None:
            continue
        failure = probe.point.failure(tape.variables, real_only=True)
        if not is_regular(sample.values):
            sampled += [sample] if _is_conclusive(sample) and not (failure and doubt) else []
        elif not failure:
            return Regular(number, tape, sample, False)
        elif not solved:
            return doubt or Inconclusive("no-consistent-point", failure.rows)
    if len(sampled) >= _FEWEST_POINTS:
        return sampled
    return doubt or Inconclusive("not-evaluable", samples.scheme.structure.blocks[number])


def _has_tiny_entry(sample: JacobianSample) -> bool:
    return any(0 not in a and abs(float(a)) < _SMALLEST for row in sample.values for a in row.values())


def _is_conclusive(sample: JacobianSample) -> bool:
    entries = [entry for row in sample.values for entry in row.values()]
    largest = max([1.0, *(abs(float(entry)) for entry in entries)])
    return largest < _LARGEST and all(float(a.rad()) < _MAX_ERROR_OF_ZERO * largest for a in entries if 0 in a)
