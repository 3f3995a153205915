"""A system without a transversal has no solution scheme. So it is solved, and linearised, as a whole."""

from flint import arb

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.joint import joint_subsystem
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.system import System
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import Ball
from sigmafix._math.expr.tape import Tape

# Any rate that no model has as an eigenvalue.
_RATE = 0.7390851332


class Linearisation:
    """The partial derivatives of a whole system."""

    def __init__(self, system: System) -> None:
        self.system = system
        self._partials = [gradient(row.residual, set(row.leaves)) for row in system.rows]
        self._tape = Tape([partial for row in self._partials for partial in row.values()])

    def some_point(self) -> Point:
        """A point that satisfies the equations, though not their derivatives. It is generic if they contradict."""
        system = self.system
        scheme = Scheme(system)
        point = Point(scheme, ParameterValues(system.dae), Guess(0, 0.02))
        if not self._tape.variables:
            return point
        subsystem = joint_subsystem(scheme, [row.residual for row in system.rows if row.leaves])
        values, nodes = point.prepare(subsystem.tape)
        point.solve_from_guess(subsystem, values, nodes)
        return Point(scheme, point.parameters, point.guess, {leaf: values[leaf] for leaf in subsystem.unknowns})

    def at(self, point: Point) -> list[dict[int, Ball]]:
        """The sum over k of s^k df_i/dx_j^(k), for a fixed s.

        A null vector v is a perturbation v exp(s t) that the equations do not resist.
        """
        values, column = point.run(self._tape), self.system.column
        matrix = []
        for row in self._partials:
            entries: dict[int, Ball] = {}
            for leaf, partial in row.items():
                j = column[leaf.name]
                entry = values[partial] if values[partial].is_finite() else arb(_RATE)
                entries[j] = entries.get(j, 0) + entry * arb(_RATE) ** leaf.order
            matrix.append(entries)
        return matrix
