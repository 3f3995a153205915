"""Units as FMI and SSP define them, and the conversions between them."""

import math
from typing import NamedTuple

from sigmafix._fmi.archive import Element

# The radian is left out: both standards let an angle be taken as having no dimension.
_BASE_UNITS = ("kg", "m", "s", "A", "K", "mol", "cd")


class Linear(NamedTuple):
    """The function `factor*x + offset`."""

    factor: float = 1.0
    offset: float = 0.0

    def after(self, first: "Linear") -> "Linear":
        """The function that applies `first`, and then this one."""
        return Linear(self.factor * first.factor, self.factor * first.offset + self.offset)


class Unit(NamedTuple):
    """The exponents of the base units, and the way from a value to its value in those."""

    dimension: tuple[int, ...]
    to_base: Linear


def units_in(root: Element) -> dict[str, Unit]:
    """The units that a model description, system description or parameter set defines in terms of base units."""
    found = {}
    for base in root.iterfind(".//{*}Unit/{*}BaseUnit"):
        unit = base.getparent()
        try:
            to_base = Linear(float(base.get("factor", "1")), float(base.get("offset", "0")))
            dimension = tuple(int(base.get(name, "0")) for name in _BASE_UNITS)
        except ValueError:
            continue
        if unit is not None and to_base.factor and math.isfinite(sum(to_base)):
            found[unit.get("name", "")] = Unit(dimension, to_base)
    return found


def conversion(source: Unit | None, target: Unit | None) -> Linear | None:
    """The way from a value in one unit to that in another. None if one is not defined, or they differ in dimension."""
    if source is None or target is None or source.dimension != target.dimension:
        return None
    factor, offset = target.to_base
    return Linear(1 / factor, -offset / factor).after(source.to_base)
