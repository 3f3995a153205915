"""The proof of a repair: the original equations hold at the consistent points of the new ones."""

from collections.abc import Sequence

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._dae.system import System
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.tape import Tape


def check_residuals(
    original: System, rows: Sequence[int], samples: Samples, initial: Point | None = None, required: bool = True
) -> None:
    """Raise `Undecided` unless these original rows hold at a generic point and at the initial one.

    Far from the start a step may be outside its condition. A `required` row must meet a consistent point.
    """
    tapes = {i: Tape((original.rows[i].residual,)) for i in rows}

    def outcome(i: int, point: Point) -> bool | None:
        value = point.run(tapes[i])[tapes[i].roots[0]]
        return is_zero(value) if value.is_finite() and not point.failure(tapes[i].variables) else None

    waiting = []
    for i in rows:
        holds = outcome(i, samples.points[0])
        if holds is False or (holds is None and required):
            outcomes = (outcome(i, point) for point in (samples.near, *samples.points))
            holds = next((each for each in outcomes if each is not None), None)
        if holds is False or (initial and outcome(i, initial) is False):
            raise Reason(Obstacle.RESIDUAL, origins=original.origins([i])).undecided("not-verified")
        if holds is None:
            waiting.append(i)
    if waiting and required:
        raise Reason(Obstacle.NO_POINT_TO_CHECK, origins=original.origins(waiting)).undecided("not-verified")
