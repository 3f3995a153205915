"""Hidden cancellation: a derivative is in the text of an equation, and its coefficient is zero."""

import numpy as np

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.assumptions import assume
from sigmafix._analysis.convert.freeze import freeze, is_affine, leading
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._analysis.singularity.block import SingularBlock
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, difference
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import ZERO, variables
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.structure.matching import maximum_matching, overdetermined
from sigmafix._math.structure.signature import pattern


def cancel(block: SingularBlock, samples: Samples) -> list[ConversionStep]:
    """Steps that remove zero entries, if these alone make the block singular. Only the rows that matter change."""
    n = len(block.rows)
    nonzero = [{j for sample in block.sampled for j, a in sample.values[k].items() if is_nonzero(a)} for k in range(n)]
    if all(len(some) == len(every) for some, every in zip(nonzero, block.jacobian)):
        return []
    places = np.array([(k, j) for k, some in enumerate(nonzero) for j in sorted(some)], np.intp).reshape(-1, 2)
    matrix = pattern(places[:, 0], places[:, 1], (n, n))
    crowded = overdetermined(matrix, maximum_matching(matrix))
    shared = set(crowded.columns.tolist())
    steps = []
    for k in crowded.rows.tolist():
        zeros = [j for j in block.jacobian[k] if j not in nonzero[k]]
        if not shared.issuperset(zeros):
            try:
                steps.append(_remove(block, k, zeros, samples))
            except Refusal:
                return []
    return steps


def _remove(block: SingularBlock, k: int, zeros: list[int], samples: Samples) -> ConversionStep:
    i = block.rows[k]
    row = samples.scheme.system.rows[i]
    leaves = leading(block, block.c[k], samples)
    absent = [leaves[j] for j in zeros]
    own = [leaves[j] for j in block.jacobian[k]]
    affine = is_affine(block, [k], set(own))
    choice = dict.fromkeys(absent, ZERO) if affine else freeze(row.residual, set(absent), block, samples, own)
    left, right = map(simplify, substitute_all((row.left, row.right), choice, in_conditions=False))
    if len(variables(residual := simplify(difference(left, right)))) < len(variables(left, right)):
        left, right = ZERO, residual
    assumptions, parameters = assume([block.jacobian[k][j] for j in zeros], block.probes, samples)
    why = Reason(Change.CANCELLED, absent)
    changed = Row(left, right, row.slot, row.sources, why)
    return ConversionStep("cancellation", [i], absent, {i: changed}, assumptions=assumptions, parameters=parameters)
