"""The points at which a system is tested. All its blocks share them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sigmafix._analysis.consistent.guess import Guess
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._math.expr.evaluate import Ball, Values
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Tape
from sigmafix._util.draw import draw

# The last ones serve models in whose units 0.02 is far away, as for a charge in coulombs with no nominal value.
_SPREADS = (0.02, 0.2, 0.002, 0.06, 1e-5, 1e-9, 1e-14)
# Shares of the experiment's time. A source is often zero at first, and a dump may have lost the stop time.
_LATER = (0.3137, 0.5323, 0.7411, 0.9629, 17.31, 1931.7)
_RANDOM_MODES = 8
_DISPLACEMENT = 0.03


@dataclass(frozen=True)
class Probe:
    """A point, in a mode that may be imposed on it."""

    point: Point
    modes: Mapping[Expr, Ball] = field(default_factory=dict)

    def run(self, tape: Tape, overlay: Mapping[Expr, Ball] | None = None) -> Values:
        """The value of each node at the point, with the modes and then the overlay imposed."""
        return self.point.run(tape, {**self.modes, **overlay} if overlay else self.modes)


class Samples:
    """The sample points of a system: `points` near the start values, others `in_any_mode`, and the `start` itself."""

    def __init__(self, scheme: Scheme, parameters: ParameterValues) -> None:
        self.scheme, self.parameters = scheme, parameters
        self.points = [Point(scheme, parameters, Guess(n, spread)) for n, spread in enumerate(_SPREADS)]
        later = [Guess(10 + n, 0.05, any_choice=n % 2 == 1, elapsed=share) for n, share in enumerate(_LATER)]
        forced = [Guess(20 + n, 0.05, any_choice=True, any_mode=True) for n in range(_RANDOM_MODES)]
        self.in_any_mode = [Point(scheme, parameters, guess) for guess in later + forced]
        self.near = self.points[2]  # generic, and yet on the branch of the start values
        self.start = Point(scheme, parameters, Guess(0, 0.0))

    @cached_property
    def perturbed(self) -> Point:
        """A point with every Real parameter moved, so that no relation between them holds."""
        return Point(self.scheme, ParameterValues(self.scheme.system.dae, lambda _: True), Guess(0, _SPREADS[0]))

    def off_manifold(self, tape: Tape) -> Values:
        """The tape's values with the parameters moved, and with variables that satisfy no equation."""
        return self.perturbed.run(tape, self.displaced(tape.variables, self.points[0], 0))

    def displaced(self, leaves: Sequence[Expr], point: Point, seed: int, share: float = _DISPLACEMENT) -> Values:
        """Values a little away from those at the point."""
        point.require(leaves)
        sizes = [point.guessed(leaf, point.guess)[1] for leaf in leaves]
        return {
            leaf: point.known(leaf).mid() + share * size * draw(seed, leaf.name, leaf.order)
            for leaf, size in zip(leaves, sizes)
        }
