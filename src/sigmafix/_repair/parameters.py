"""New bindings for the parameters that divide by zero, at which a compiler would stop."""

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.singularity.undefined import ParameterFacts
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, both, compare, select
from sigmafix._math.expr.graph import TRUE, ZERO, Expr, decimal, postorder
from sigmafix._math.expr.show import show_list

# Modelica.Constants.inf in release 4.0.0 of the standard library. Its square is still a double.
_INFINITY = decimal("1e60")


def finite_bindings(samples: Samples) -> dict[str, tuple[Expr, str]]:
    """A binding and a comment for each such parameter. No repaired equation depends on its value."""
    constants = ParameterFacts(samples)
    found = {}
    for name in samples.scheme.system.dae.parameters:
        if (value := constants.value_with_pole(g.parameter(name))) is None:
            continue
        own = set(postorder((value,)))
        quotients = [node for node in constants.evaluated((value,)) if node in own and node.op in (g.DIV, g.POW)]
        zeros = [each for each in dict.fromkeys(map(constants.culprit, quotients)) if each and constants.is_zero(each)]
        is_finite = TRUE
        for zero in zeros:
            is_finite = both(is_finite, compare(">", absolute(zero), ZERO, events=True))
        if zeros:
            comment = f"sigmafix: this divides by {show_list(zeros)}, which is zero. The equations no longer use it."
            found[name] = select(is_finite, value, _INFINITY), comment
    return found
