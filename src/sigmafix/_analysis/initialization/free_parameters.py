"""Parameters with `fixed = false`, which the initial problem decides."""

from collections import ChainMap
from collections.abc import Collection
from dataclasses import replace

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.initialization.conditions import initial_problem, split_released
from sigmafix._analysis.initialization.settle import solved_for_parameters
from sigmafix._analysis.initialization.solution import Certainty
from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ZERO, Expr, number
from sigmafix._util.errors import Undecided


def with_solved_parameters(dae: Dae, release: Collection[str] = ()) -> Dae:
    """The DAE with the values that its initial problem gives to free parameters, for the test of its equations.

    They stay free: the written model needs their initial equations. Every row of that problem holds also if the
    system Jacobian is singular, and so does each value that a regular block of it gives.
    """
    if not any(each.free and each.real for each in dae.parameters.values()):
        return dae
    system = System.of(dae)
    samples = Samples(Scheme(system if system.structure else System(dae, [], dae.unknowns)), ParameterValues(dae))
    try:
        solution = solved_for_parameters(initial_problem(samples, split_released(dae, release)[0]))
    except Undecided:
        return dae
    guessed = {leaf for leaf in solution.completed if leaf.op == g.PARAMETER}

    def is_determined(leaf: Expr) -> bool:
        if leaf not in solution.regular or solution.certainty[leaf] == Certainty.GENERIC:
            return False
        return not guessed or all(
            guessed.isdisjoint(row.inputs) for row in solution.upstream(solution.block_of[leaf].rows)
        )

    found = {
        leaf.name: replace(dae.parameters[leaf.name], value=ZERO if is_zero(value) else number(float(value)))
        for leaf, value in solution.values.items()
        if leaf.op == g.PARAMETER and is_determined(leaf)
    }
    return replace(dae, parameters=ChainMap(found, dae.parameters)) if found else dae  # type: ignore[arg-type]
