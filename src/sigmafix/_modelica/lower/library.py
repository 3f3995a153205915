"""Functions that dumps call and leave out, where a generic function in their place would hide a model's structure."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower import arrays
from sigmafix._modelica.lower.arithmetic import multiplied
from sigmafix._modelica.lower.builtins import ELEMENTARY, STANDARD, Builtin, on_scalars
from sigmafix._modelica.lower.values import Value, array, scalar

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

_PI = g.number(math.pi)
_DEGREE = build.div(_PI, g.number(180))
_FREEZING = g.decimal("273.15")


def _length(_: Scope, vector: Value) -> Expr:
    return build.function("sqrt", scalar(multiplied("*", array(vector, 1), vector)))


def _normalize(scope: Scope, vector: Value, least: Value | None = None) -> Value:
    return multiplied("/", vector, build.maximum(_length(scope, vector), scalar(least or g.decimal("1e-13"))))


def _half_turns(phases: int) -> list[Fraction]:
    """The phases' angles, in units of pi.

    An even number of phases is two systems of half as many, turned against each other.
    """
    if phases == 2:
        return [Fraction(0), Fraction(1, 2)]
    if phases % 2 or not phases:
        return [Fraction(2 * k, phases) for k in range(phases)]
    half = _half_turns(phases // 2)
    return half + [angle - Fraction(1, phases) for angle in half]


def _orientations(scope: Scope, phases: Value) -> Value:
    count = arrays.element_count([scope.integer(phases)])
    return arrays.stacked([build.mul(g.number(angle), _PI) for angle in _half_turns(count)])


BUILTINS: dict[str, Builtin] = {
    **STANDARD,
    **{f"Modelica.Math.{name}": builtin for name, builtin in ELEMENTARY.items()},
    "Modelica.Math.atan2": ELEMENTARY["atan2"]._replace(names=("u1", "u2")),
    "Modelica.Math.Vectors.length": Builtin(_length),
    "Modelica.Math.Vectors.normalize": Builtin(_normalize, 1, 2, ("v", "eps")),
    "Modelica.Units.Conversions.from_degC": on_scalars(lambda x: build.add(x, _FREEZING)),
    "Modelica.Units.Conversions.to_degC": on_scalars(lambda x: build.sub(x, _FREEZING)),
    "Modelica.Units.Conversions.from_deg": on_scalars(lambda x: build.mul(x, _DEGREE)),
    "Modelica.Units.Conversions.to_deg": on_scalars(lambda x: build.div(x, _DEGREE)),
    "Modelica.Electrical.Polyphase.Functions.symmetricOrientation": Builtin(_orientations),
}
