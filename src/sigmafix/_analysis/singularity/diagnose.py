"""Test every diagonal block of the system Jacobian."""

from dataclasses import dataclass, field

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.singularity.block import BlockTest, Inconclusive, JacobianSample, Regular, SingularBlock
from sigmafix._analysis.singularity.multiple_roots import has_isolated_root
from sigmafix._math.expr.tape import Entries, Tape, entries_of
from sigmafix._util.deadline import checkpoint

# With this many inconclusive blocks the verdict is open in any case, and the others get no second try.
_MAX_RELAXED = 3


@dataclass
class Diagnosis:
    """The blocks that are not plainly regular."""

    singular: list[SingularBlock] = field(default_factory=list)
    inconclusive: list[Inconclusive] = field(default_factory=list)
    varying: list[Regular] = field(default_factory=list)  # regular blocks that may not be so everywhere
    multiple_roots: list[int] = field(default_factory=list)  # blocks that are regular except at their solution

    def add(self, scheme: Scheme, number: int, tape: Tape, outcome: Regular | list[JacobianSample]) -> None:
        """File the outcome of a block's test."""
        if not isinstance(outcome, Regular):
            rows, columns = scheme.structure.blocks[number], scheme.structure.columns(number)
            c, d = [scheme.structure.c[i] for i in rows], [scheme.structure.d[j] for j in columns]
            self.singular.append(SingularBlock(rows, columns, c, d, scheme.jacobian(number), tape, outcome))
        elif outcome.narrowly or not tape.is_constant:
            self.varying.append(outcome._replace(number=number))


def diagnose(samples: Samples) -> Diagnosis:
    """The diagnosis of a system with a transversal. Blocks with the same entries are tested once."""
    scheme = samples.scheme
    found = Diagnosis()
    tested: dict[Entries, tuple[Tape, Regular | list[JacobianSample]]] = {}
    open_blocks: list[tuple[int, Tape, Inconclusive]] = []
    for number, rows in enumerate(scheme.structure.blocks):
        if len(rows) == 1 and _is_explicit(scheme, rows[0]):
            continue
        checkpoint()
        jacobian = scheme.jacobian(number)
        entries = entries_of(jacobian)
        if entries not in tested:
            tape = Tape.of_matrix(jacobian)
            outcome = BlockTest(number, tape, samples).outcome()
            if not isinstance(outcome, Regular) and has_isolated_root(number, tape, samples):
                found.multiple_roots.append(number)
                continue
            if isinstance(outcome, Inconclusive):
                open_blocks.append((number, tape, outcome))
                continue
            tested[entries] = tape, outcome
        found.add(scheme, number, *tested[entries])
    _try_again(open_blocks, samples, found)
    return found


def _is_explicit(scheme: Scheme, i: int) -> bool:
    system, j = scheme.system, scheme.structure.transversal[i]
    row, highest = system.rows[i], (system.unknowns[j].name, system.orders[i][j])
    # To find the leaf in the graph's table would miss the processor's cache in a large model.
    return row.has_unit_slope(next(leaf for leaf in row.leaves if leaf.value == highest))


def _try_again(open_blocks: list[tuple[int, Tape, Inconclusive]], samples: Samples, found: Diagnosis) -> None:
    """Test at relaxed points, first the blocks whose own equations had no solution."""
    blocks = samples.scheme.structure.blocks
    for number, tape, inconclusive in sorted(open_blocks, key=lambda each: each[2].rows[0] not in blocks[each[0]]):
        # Behind a singular block nothing can be solved, and these wait for its conversion.
        is_worth_it = not found.singular and len(found.inconclusive) < _MAX_RELAXED
        if is_worth_it and (outcome := BlockTest(number, tape, samples).relaxed_outcome()):
            found.add(samples.scheme, number, tape, outcome)
        else:
            found.inconclusive.append(inconclusive)
