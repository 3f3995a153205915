"""The proof of a repair: the original equations hold at the consistent points of the new ones."""

from collections.abc import Sequence

from sigmafix._convert.step import cite
from sigmafix._diagnose.samples import Samples
from sigmafix._errors import Undecided
from sigmafix._expr.evaluate import is_zero
from sigmafix._scheme.point import Point
from sigmafix._scheme.system import System
from sigmafix._scheme.tape import Tape


def check_residuals(
    original: System, rows: Sequence[int], samples: Samples, initial: Point | None = None, required: bool = True
) -> None:
    """At a generic point and at the initial one. Far from the start a step may be outside its condition.

    Raises `Undecided` if one does not hold, or if a `required` one meets no consistent point.
    """
    tapes = {i: Tape((original.rows[i].residual,)) for i in rows}

    def untested(point: Point, waiting: Sequence[int]) -> list[int]:
        left = []
        for i in waiting:
            value = point.run(tapes[i])[tapes[i].roots[0]]
            if not value.is_finite() or point.failure(tapes[i].variables):
                left.append(i)
            elif not is_zero(value):
                where = cite(original, [i])
                raise Undecided("not-verified", f"the repair does not satisfy the equation on {where}")
        return left

    if initial:
        untested(initial, rows)
    waiting = untested(samples.near, rows)
    for point in samples.natural if required else ():
        waiting = untested(point, waiting)
    if waiting and required:
        where = cite(original, waiting)
        raise Undecided("not-verified", f"no consistent point was found at which to check the repair of {where}")
