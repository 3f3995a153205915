"""Remove an overestimate of the index, as in Reissig's family.

There the derivatives occur only in fixed combinations, such as der(x2) + der(x3). The structure counts each
variable as a state and differentiates equations to tell them apart. With one new unknown for each combination,
which is ES on the matrix of the highest derivatives, only true states are left.
"""

from contextlib import suppress

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.convert.es_steps import substitutions
from sigmafix._analysis.convert.null_vectors import NullSpace
from sigmafix._analysis.convert.step import ConversionStep, Refusal, fresh_names
from sigmafix._analysis.singularity.block import SingularBlock, observe
from sigmafix._dae.system import System
from sigmafix._math.expr.tape import Tape
from sigmafix._math.structure.signature import pattern


def combinations(samples: Samples) -> list[ConversionStep]:
    """The ES steps that give each fixed combination of highest derivatives an unknown."""
    system = samples.scheme.system
    highest = system.highest_orders
    names = fresh_names(system, "y")
    steps = []
    for rows, columns in _sharing_derivatives(system):
        if any(system.unknowns[j].reinitialised for j in columns):
            continue
        place = {j: k for k, j in enumerate(columns)}
        tops = ([j for j, order in system.orders[i].items() if j in place and order == highest[j]] for i in rows)
        matrix = [{place[j]: a for j, a in system.partials(i, top).items()} for i, top in zip(rows, tops)]
        tape = Tape.of_matrix(matrix)
        if samples.scheme.is_time_invariant(*tape.roots) and (
            sample := observe(matrix, tape, Probe(samples.points[0]))
        ):
            block = SingularBlock(rows, columns, [0] * len(rows), [highest[j] for j in columns], matrix, tape, [sample])
            with suppress(Refusal):
                steps += substitutions(NullSpace(block, samples, of_columns=True), names)
    return steps


def _sharing_derivatives(system: System) -> list[tuple[list[int], list[int]]]:
    """The rows and columns of each connected part of that matrix which has more than one column."""
    sigma = system.signature
    top = (sigma.order > 0) & (sigma.order == np.array(system.highest_orders)[sigma.column])
    m, n = sigma.shape
    labels = connected_components(pattern(sigma.row[top], m + sigma.column[top], (m + n, m + n)), directed=False)[1]
    parts: dict[int, tuple[list[int], list[int]]] = {}
    for at, label in enumerate(labels.tolist()):
        rows, columns = parts.setdefault(label, ([], []))
        if at < m:
            rows.append(at)
        else:
            columns.append(at - m)
    return [(rows, columns) for rows, columns in parts.values() if len(columns) > 1]
