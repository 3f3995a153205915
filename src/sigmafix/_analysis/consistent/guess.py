"""Values for whatever the equations leave free."""

from dataclasses import dataclass

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._dae.model import Dae, KnownVariable, Unknown
from sigmafix._util.draw import draw


@dataclass(frozen=True)
class Guess:
    """A recipe for values near the start values and within `min` and `max`.

    `spread` is relative; with 0 these are the start values.
    """

    seed: int
    spread: float
    any_choice: bool = False  # Boolean, Integer and enumeration variables are drawn too
    any_mode: bool = False  # and so are the conditions of if-expressions
    elapsed: float | None = None  # the share of the experiment's time, if not `spread`

    def time(self, dae: Dae) -> float:
        """The time of the point."""
        share = self.elapsed or self.spread * abs(draw(self.seed, "time"))
        return dae.start_time + share * (dae.stop_time - dae.start_time or 1)

    def unknown(self, unknown: Unknown, order: int, parameters: ParameterValues) -> tuple[float, float]:
        """A value, and a typical magnitude."""
        start = parameters.number(unknown.start) or 0.0
        size = abs(start) or abs(parameters.number(unknown.nominal) or 1.0)
        offset = self.spread * size * draw(self.seed, unknown.name, order)
        if order:
            return offset, size
        low, high = parameters.number(unknown.minimum), parameters.number(unknown.maximum)
        inside = min(max(start, start if low is None else low), start if high is None else high)
        if low is not None and high is not None and low < high < low + 2 * abs(offset):
            offset *= (high - low) / (2 * size * self.spread)
        if (low is not None and inside + offset < low) or (high is not None and inside + offset > high):
            offset = -offset
        return inside + offset, abs(inside) or size

    def known(self, known: KnownVariable, order: int, parameters: ParameterValues) -> float:
        """The value of a discrete variable, or of a derivative of an input."""
        start = parameters.number(known.start)
        if known.choices:
            if self.any_choice:
                return known.choices[int(1e6 * abs(draw(self.seed, known.name))) % len(known.choices)]
            return known.choices[0] if start is None else start
        offset = self.spread * abs(start or 1) * draw(self.seed, known.name, order)
        if order:
            return offset
        return start + offset if start else abs(offset)
