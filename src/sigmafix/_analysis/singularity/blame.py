"""Which parameters make an expression vanish."""

from collections.abc import Sequence

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import Expr, contains
from sigmafix._math.expr.tape import Tape

# Each trial solves the equations again. Suspects that are left then are all named.
_MAX_TRIALS = 60


def blame(vanishing: Sequence[Expr], samples: Samples) -> tuple[str, ...]:
    """The parameters with a value of their own, whose change leaves one of the expressions nonzero.

    For `M = k*sqrt(L1*L2)` that is `k` alone: a change of `L1` moves `M` with it.
    """
    tape, dae = Tape(vanishing), samples.scheme.system.dae

    def trial(names: Sequence[str]) -> tuple[bool, ParameterValues]:
        chosen = set(names)
        parameters = ParameterValues(dae, lambda parameter: parameter.name in chosen)
        values = Point(samples.scheme, parameters, samples.points[0].guess).run(tape)
        return any(is_nonzero(values[root]) for root in vanishing), parameters

    used = [dae.parameters[leaf.name] for leaf in trial(())[1].values]
    own = [p for p in used if not p.constant and p.value and not contains(p.value, lambda n: n.op == g.PARAMETER)]
    blamed = [p.name for p in own if not p.real and g.parameter(p.name) in tape.symbols]
    groups = [[p.name for p in own if p.real]]
    for _ in range(_MAX_TRIALS):
        if not groups:
            break
        group = groups.pop()
        if group and trial(group)[0]:
            if len(group) == 1:
                blamed += group
            else:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]
    return (*blamed, *(name for group in groups for name in group))
