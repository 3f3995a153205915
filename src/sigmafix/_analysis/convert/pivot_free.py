"""LC for a null vector that turns, as (sin(theta), -cos(theta)) does, so that no component stays away from zero.

The combination u'f = 0 is added, and no equation gives way to it. Instead the rows of least offset become
f_i + u_i*mu = 0, with one new unknown. Together these give mu * sum(u_i^2) = 0, so the step is an equivalence wherever
those u_i do not all vanish. For two rows this is the rotation by the orthogonal matrix that has u as a row. For more,
no such matrix need depend smoothly on u, and none is needed.
"""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.assumptions import condition_of
from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import add, mul, power, total
from sigmafix._math.expr.graph import ZERO, number, variable


def without_pivot(step: ConversionStep, samples: Samples, names: Iterator[str]) -> ConversionStep:
    """The LC step with a multiplier in the place of its pivot. It stays as it is if one row has the least offset."""
    system, c = samples.scheme.system, samples.scheme.structure.c
    (u,), ((l, combination),) = step.vectors, step.replaced.items()
    least = [i for i in u if c[i] == c[l] and system.is_editable(i)]
    if len(least) < 2:
        return step
    mu = variable(next(names))
    why = Reason(Change.RELAXED, [mu])
    relaxed = {}
    for i in least:
        row = system.rows[i]
        # A row whose left side is zero has its right side as the residual.
        left, right = (row.right, ZERO) if row.left is ZERO else (row.left, row.right)
        relaxed[i] = Row(add(left, mul(u[i], mu)), right, None if i == l else row.slot, row.sources, why)
    length = simplify(total(power(u[i], number(2)) for i in least))
    return replace(
        step,
        added=[relaxed.pop(l)],
        replaced={l: combination, **relaxed},
        unknowns=[Unknown(mu.name)],
        definitions=[ZERO],
        conditions=condition_of(length, samples),
    )
