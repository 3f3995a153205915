"""The finding on unknowns that no equation determines, with the change of the model that is likely to help."""

import math
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sigmafix._analysis.ill_posed.roots import Causality, pins_among
from sigmafix._dae.model import Unknown
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.result import Finding

Directions = Sequence[Mapping[str, float]]

_CUT = (
    "A loop of rigid parts is closed more than once. Make one of its parts elastic, or remove one. In a mechanism, "
    "replace one joint by a cut joint that holds only the directions not yet held (RevolutePlanarLoopConstraint)."
)
# What is left free, known by quantity, unit or description; its plural; and the usual mistake behind it.
_KINDS = (
    (r"MagneticPotential.*", "", "magnetic potentials", "Add a magnetic ground to this part of the magnetic circuit."),
    (r"ElectricPotential|.*\bpotential\b.*", "V", "potentials", "Connect a ground to this part of the circuit{at}."),
    (r"(Absolute)?Pressure|.*\bpressure\b.*", "Pa bar", "pressures",
     "Add a pressure reference to the closed loop{at}, such as an expansion vessel or a pressure boundary."),
    (r"Force|Torque|.*\b(force|torque)\b.*", "N N.m", "forces and torques", _CUT),
    (r"ElectricCurrent", "A", "currents", "Ideal sources or wires are in parallel. Remove one, or add a resistance."),
    (r"(Mass|Volume)FlowRate", "kg/s m3/s", "flow rates", "Add a flow resistance to one of the parallel paths."),
    (r"ThermodynamicTemperature", "K degC", "temperatures", "Add a heat capacity or a fixed temperature{at}."),
    (r"Length|Angle", "m rad", "positions", "Fix one part to the frame{at}, or give it a mass or an inertia."),
    (r"Mass|AmountOfSubstance|Concentration|Mo[a-z]*Fraction|MassFraction", "kg mol", "amounts",
     "State their total: the balances alone fix only its rate of change."),
)  # fmt: skip
_SHIFT = "Only their differences occur. Give one a reference value{at}: a ground, or a pressure reference."
_OTHERWISE = "Add the equation that is missing{at}."
_FLOWS = ("forces and torques", "currents", "flow rates")
_AMBIENT = {"pressures": "1e5", "temperatures": "293.15"}
_MAX_PINS = 4
_MAX_RATIO = 6
_LEAST_SHARE = 0.3


class _Kind(NamedTuple):
    """Unknowns of one physical quantity, with its name and the advice for when they are free."""

    plural: str
    advice: str
    unknowns: list[Unknown]


class FreeUnknowns:
    """The unknowns of directions that overlap. `is_closure` says that a redundant equation constrains positions."""

    def __init__(self, system: System, directions: Directions, is_closure: bool, is_pinnable: bool) -> None:
        self._system, self._directions, self._is_pinnable = system, directions, is_pinnable
        moving = {name for direction in directions for name in direction}
        unknowns = [system.unknowns[j] for j in sorted(system.column[name] for name in moving)]
        unknowns = [x for x in unknowns if system.column[x.name] < len(system.dae.unknowns)] or unknowns
        self.names = [x.name for x in unknowns]
        causality = Causality(system.rows, moving)
        roots = [x for x in unknowns if not causality.is_computed(x.name)] or unknowns
        # What follows from a shift, as a density does from a pressure, need not shift with it.
        weights = [directions[0].get(x.name, 0.0) for x in roots]
        self._is_shift = len(directions) == 1 < len(roots) and all(math.isclose(w, weights[0]) for w in weights)
        kind = _kind(roots) if self._is_shift else _kind_among(roots, unknowns)
        if kind is None:
            advice = _SHIFT if self._is_shift else _CUT if is_closure else _OTHERWISE
            unset = [] if self._is_shift else [x for x in roots if causality.is_only_read(x.name)]
            kind = _Kind("unknowns", advice, unset if len(unset) >= len(directions) else roots)
        self.plural, self._advice = kind.plural, kind.advice
        self.roots = [x.name for x in kind.unknowns]

    @property
    def hint(self) -> str:
        """The advice for free flows, which fits a contradiction between their paths too. For others, nothing."""
        return self._advice if self.plural in _FLOWS else ""

    def pins(self, preferred: Sequence[str] = ()) -> list[str]:
        """Unknowns whose values would complete the model, or none if that is not shown."""
        return pins_among([*preferred, *self.roots], self._directions) if self._is_pinnable else []

    def finding(self) -> Finding:
        """The finding that these unknowns are not determined."""
        advice = self._advice.format(at=f", for example at {self.roots[0].rpartition('.')[0] or self.roots[0]}")
        if self._advice == _OTHERWISE:
            advice = self._advice.format(at=f", for example one for {self.roots[0]}")
        # Only a level of reference is ours to choose. Any other value is a property of the real system.
        advice += pin_advice({name: self._level(name) if self._is_shift else "VALUE" for name in self.pins()})
        return Finding(code="undetermined-unknowns", message=self._message(), unknowns=tuple(self.names), advice=advice)

    def _message(self) -> str:
        roots, others = self.roots, len(self.names) - len(self.roots)
        follow = f" {others} more {'follows' if others == 1 else 'follow'} from" if others else ""
        if len(roots) == 1:
            return f"No equation determines {roots[0]}." + (f"{follow} it." if follow else "")
        first, system = self._directions[0], self._system
        if len(self._directions) > 1:
            how = f"change in {len(self._directions)} independent ways"
        elif self._is_shift:
            how = "all shift by the same amount"
        elif len(roots) > 2 and all(math.isclose(abs(first[name]), abs(first[roots[0]])) for name in roots):
            how = "change together, by the same amount"
        elif len(roots) <= _MAX_RATIO and all(system.highest_orders[system.column[name]] < 1 for name in self.names):
            how = "change together, in the ratio " + " : ".join(f"{first[x] / first[roots[0]]:.4g}" for x in roots)
        else:
            how = "change together"
        message = f"The {self.plural} {show_list(roots)} are not determined: they can {how}."
        return message + (f"{follow} them." if follow else "")

    def _level(self, name: str) -> str:
        """The start, nominal or ambient value, since a pressure or a temperature of 0 is no state of matter."""
        unknown = self._system.unknowns[self._system.column[name]]
        is_absolute = self.plural in _AMBIENT
        for hint in (unknown.start, unknown.nominal if is_absolute else None):
            if hint is not None and hint.op == g.NUMBER and hint.value:
                return show(hint)
        return _AMBIENT.get(self.plural, "0")


def pin_advice(values: Mapping[str, str]) -> str:
    """A further line of advice that gives these pins, or nothing if there are none."""
    pins = [f"--pin {_argument(name)}={value}" for name, value in values.items()]
    lead = "Or, if you know the true value, give it" if "VALUE" in values.values() else "Or fix the level"
    listed = " ".join(pins[:_MAX_PINS]) + (" ..." if len(pins) > _MAX_PINS else "")
    return f"\n{lead} with: sigmafix repair ... {listed}" if pins else ""


def _argument(name: str) -> str:
    """The name as a word of a command line."""
    return name if re.fullmatch(r"[\w.]+", name) else shlex.quote(name)


def _kind_among(roots: Sequence[Unknown], moving: Sequence[Unknown]) -> _Kind | None:
    """The kind of the roots, if its advice fits. A reference or a capacity does not help where flows are free too."""
    kind = _kind(roots)
    if kind and kind.plural not in _FLOWS and any(found.plural in _FLOWS for x in moving if (found := _kind([x]))):
        return None
    return kind


def _kind(unknowns: Sequence[Unknown]) -> _Kind | None:
    """The plural and the advice for the quantity that most of them have, and those that have it."""

    def has(x: Unknown, pattern: str, units: str) -> bool:
        if x.quantity:  # a medium adds its name: MassFlowRate.Water
            return bool(re.fullmatch(pattern, x.quantity.partition(".")[0]))
        return x.unit in units.split() if x.unit else bool(re.fullmatch(pattern, x.description.lower()))

    found = [_Kind(plural, advice, [x for x in unknowns if has(x, *marks)]) for *marks, plural, advice in _KINDS]
    best = max(found, key=lambda each: len(each.unknowns))
    # One temperature among many unknowns of no known kind says nothing about them.
    return best if _LEAST_SHARE * len(unknowns) <= len(best.unknowns) else None
