"""Take out of an expression the derivatives on which it does not truly depend.

The user's compiler reads the text, so they have to go. A constant in their place needs no simplifier.
"""

from collections.abc import Container, Iterator, Mapping, Sequence

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.singularity.block import SingularBlock
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.expr.evaluate import Ball, is_nonzero, is_zero
from sigmafix._math.expr.graph import ZERO, Expr, decimal, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._math.expr.tape import Tape


def leading(block: SingularBlock, stage: int, samples: Samples) -> list[Expr]:
    """The x_j^(d_j - stage) of the block, ZERO where that order is negative."""
    return [samples.scheme.system.leaf(j, d - stage) if d >= stage else ZERO for j, d in zip(block.columns, block.d)]


def is_affine(block: SingularBlock, places: Sequence[int], leaves: Container[Expr]) -> bool:
    """Whether the leaves are absent from these rows of the block's Jacobian."""
    if not block.tape.variables:
        return True
    return not any(leaf in leaves for leaf in variables(*(e for k in places for e in block.jacobian[k].values())))


def constants(leaves: Sequence[Expr], block: SingularBlock, samples: Samples) -> Iterator[dict[Expr, Expr]]:
    """The constants to try for these leaves.

    Zero gives the shortest text, but may be outside the domain. Values at a consistent point are inside.
    """
    yield dict.fromkeys(leaves, ZERO)
    for point in (samples.start, block.sampled[0].probe.point):
        point.require(leaves)
        if all(point.known(leaf).is_finite() for leaf in leaves):
            yield {
                leaf: decimal(f"{float(point.known(leaf)):.6g}") if 0 not in point.known(leaf) else ZERO
                for leaf in leaves
            }


def freeze(
    expression: Expr,
    absent: Container[Expr],
    block: SingularBlock,
    samples: Samples,
    free: Sequence[Expr],
    given: Mapping[Expr, Ball] | None = None,
) -> dict[Expr, Expr]:
    """Constants for the absent leaves that leave the value as it is, whatever values the `free` leaves have.

    A coefficient that is zero only where the equations of the same stage hold would not pass. Raises `Refusal`.
    """
    present = [leaf for leaf in variables(expression) if leaf in absent]
    if not present:
        return {}
    for choice in constants(present, block, samples):
        frozen = substitute(expression, choice, in_conditions=False)
        tape = Tape((expression, frozen))
        # Where the expression is a constraint that does not hold yet, a constant must not make it hold.
        values = samples.points[0].run(tape, given or {})
        if is_nonzero(values[expression]) and not is_nonzero(values[frozen]):
            continue
        if _agree(tape, block, samples, free, given or {}):
            return choice
    raise Refusal(Reason(Obstacle.CANCELS_ON_SOLUTION, present))


def _agree(
    tape: Tape, block: SingularBlock, samples: Samples, free: Sequence[Expr], given: Mapping[Expr, Ball]
) -> bool:
    """Whether the tape's two roots are equal beside each sample at which the first has a value, and at two at least."""
    expression, frozen = tape.roots
    agreed = 0
    for seed, sample in enumerate([*block.sampled, block.sampled[0]]):
        values = sample.probe.run(tape, {**samples.displaced(free, sample.probe.point, seed), **given})
        if values[expression].is_finite():
            if not is_zero(values[expression] - values[frozen]):
                return False
            agreed += 1
    return agreed > 1
