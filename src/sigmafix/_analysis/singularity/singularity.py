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


class Evidence(NamedTuple):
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
    evidence: Sequence[Evidence]

    @property
    def probes(self) -> list[Probe]:
        return [seen.probe for seen in self.evidence]


class Doubt(NamedTuple):
    """A block that could not be tested, because these rows have no solution or no finite Jacobian."""

    code: str
    rows: Sequence[int]


class Regular(NamedTuple):
    number: int
    tape: Tape
    proof: Evidence
    narrowly: bool


@dataclass
class Diagnosis:
    singular: list[SingularBlock] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    varying: list[Regular] = field(default_factory=list)  # regular blocks that may not be so everywhere


def diagnose(samples: Samples) -> Diagnosis:
    scheme = samples.scheme
    system, transversal = scheme.system, scheme.structure.transversal
    found = Diagnosis()
    tested: dict[Entries, tuple[Tape, Regular | list[Evidence]]] = {}
    doubtful: list[tuple[int, Tape, Doubt]] = []

    def record(number: int, tape: Tape, outcome: Regular | list[Evidence]) -> None:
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
        if isinstance(outcome, Doubt):
            doubtful.append((number, tape, outcome))
            continue
        tested[entries] = tape, outcome
        record(number, tape, outcome)
    # Behind a singular block nothing can be solved, and these wait for its conversion.
    for number, tape, doubt in sorted(
        doubtful, key=lambda each: each[2].rows[0] not in scheme.structure.blocks[each[0]]
    ):
        if found.singular or len(found.doubts) >= _MAX_RELAXED or not (second := _test_relaxed(number, tape, samples)):
            found.doubts.append(doubt)
        else:
            record(number, tape, second)
    return found


def _test_relaxed(number: int, tape: Tape, samples: Samples) -> Regular | list[Evidence] | None:
    evidence = []
    for point in samples.natural[: _POINTS_FOR_SINGULAR + 1]:
        consistent = relaxed(point, tape.variables) if tape.variables else None
        if seen := consistent and observe(samples.scheme.jacobian(number), tape, Probe(consistent)):
            if is_regular(seen.values):
                return Regular(number, tape, seen, False)
            evidence += [seen] if _is_telling(seen) else []
    return evidence if len(evidence) >= _FEWEST_POINTS else None


def observe(jacobian: Matrix, tape: Tape, probe: Probe) -> Evidence | None:
    """None where the block has no finite value."""
    values = probe.run(tape)
    return Evidence(probe, read_matrix(jacobian, values)) if all(values[r].is_finite() for r in tape.roots) else None


def _test(number: int, jacobian: Matrix, tape: Tape, samples: Samples) -> Regular | Doubt | list[Evidence]:
    """The list has the points at which the block is singular."""
    solved: list[Evidence] = []
    generic: list[Evidence] = []  # at points that leave some equation unsatisfied
    doubt, unsolved = None, 0
    for point in samples.natural[: 1 if tape.is_constant else None]:
        seen = observe(jacobian, tape, Probe(point))
        if seen is None:
            continue
        failure = point.failure(tape.variables, real_only=True)
        clearly = is_clearly_regular(seen.values, _WELL_CONDITIONED)
        if clearly or is_regular(seen.values):
            if not failure:
                return Regular(number, tape, seen, not clearly)
            doubt = doubt or Doubt("no-consistent-point", failure.rows)
            if (unsolved := unsolved + 1) == _POINTS_FOR_SINGULAR and _is_telling(seen):
                break
        elif tape.is_constant or (_is_telling(seen) and not (failure and _has_tiny_entry(seen))):
            (generic if failure else solved).append(seen)
        enough = len(solved) + (0 if doubt else len(generic)) >= _POINTS_FOR_SINGULAR
        if enough and not _has_tiny_entry(seen):
            break
    evidence = solved if doubt else solved + generic
    if tape.is_constant and evidence:
        return evidence
    for probe in other_modes(tape, samples, evidence[0].probe.point if evidence else samples.natural[0]):
        seen = observe(jacobian, tape, probe)
        if seen is None:
            continue
        failure = probe.point.failure(tape.variables, real_only=True)
        if not is_regular(seen.values):
            evidence += [seen] if _is_telling(seen) and not (failure and doubt) else []
        elif not failure:
            return Regular(number, tape, seen, False)
        elif not solved:
            return doubt or Doubt("no-consistent-point", failure.rows)
    if len(evidence) >= _FEWEST_POINTS:
        return evidence
    return doubt or Doubt("not-evaluable", samples.scheme.structure.blocks[number])


def _has_tiny_entry(seen: Evidence) -> bool:
    return any(0 not in a and abs(float(a)) < _SMALLEST for row in seen.values for a in row.values())


def _is_telling(seen: Evidence) -> bool:
    entries = [entry for row in seen.values for entry in row.values()]
    largest = max([1.0, *(abs(float(entry)) for entry in entries)])
    return largest < _LARGEST and all(float(a.rad()) < _MAX_ERROR_OF_ZERO * largest for a in entries if 0 in a)
