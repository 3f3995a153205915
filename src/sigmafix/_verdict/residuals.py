"""The proof of a repair: the original equations hold at the consistent points of the new ones."""

from collections.abc import Sequence

from sigmafix._convert.step import cite
from sigmafix._diagnose.samples import Samples
from sigmafix._errors import Undecided
from sigmafix._expr.evaluate import is_zero
from sigmafix._scheme.system import System
from sigmafix._scheme.tape import Tape


def check_residuals(original: System, rows: Sequence[int], samples: Samples, required: bool = True) -> None:
    """Raises `Undecided` if one does not hold, or if a `required` one meets no consistent point."""
    waiting = {i: Tape((original.rows[i].residual,)) for i in rows}
    for point in samples.natural if required else samples.natural[:1]:
        for i, tape in list(waiting.items()):
            value = point.run(tape)[tape.roots[0]]
            if value.is_finite() and not point.failure(tape.variables):
                if not is_zero(value):
                    raise Undecided(
                        "not-verified", f"the repair does not satisfy the equation on {cite(original, [i])}"
                    )
                del waiting[i]
    if waiting and required:
        where = cite(original, list(waiting))
        raise Undecided("not-verified", f"no consistent point was found at which to check the repair of {where}")
