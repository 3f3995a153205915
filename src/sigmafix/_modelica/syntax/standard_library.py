"""The constants and units of the Modelica Standard Library 4.0.0, which a flat model may use without a flattener."""

import math
import re

from sigmafix._modelica.syntax import tree as t

_PLANCK, _BOLTZMANN, _LIGHT = 6.62607015e-34, 1.380649e-23, 299792458
_CHARGE, _AVOGADRO, _MAGNETIC = 1.602176634e-19, 6.02214076e23, 4e-7 * math.pi * 1.00000000055

CONSTANTS: dict[str, float] = {
    f"Modelica.Constants.{name}": value
    for name, value in {
        "e": math.e, "pi": math.pi, "D2R": math.pi / 180, "R2D": 180 / math.pi, "gamma": 0.5772156649015329,
        "eps": 1e-15, "small": 1e-60, "inf": 1e60, "Integer_inf": 2**31 - 1,
        "c": _LIGHT, "g_n": 9.80665, "G": 6.6743e-11, "q": _CHARGE, "h": _PLANCK, "k": _BOLTZMANN, "N_A": _AVOGADRO,
        "F": _CHARGE * _AVOGADRO, "R": _BOLTZMANN * _AVOGADRO, "T_zero": -273.15,
        "sigma": 2 * math.pi**5 * _BOLTZMANN**4 / (15 * _PLANCK**3 * _LIGHT**2),
        "mu_0": _MAGNETIC, "epsilon_0": 1 / (_MAGNETIC * _LIGHT**2),
    }.items()
}  # fmt: skip

# The complex ones are operator records.
_REAL_TYPE = re.compile(r"Modelica\.(?:Units\.SI|Units\.NonSI|SIunits)\.(?!Complex)([A-Z]\w*)")
# Only what the analysis looks at: where to draw its points, and which unknowns are potentials.
_ATTRIBUTES: tuple[tuple[str, dict[str, float | str]], ...] = (
    ("Temperature ThermodynamicTemperature", {"min": 0, "start": 288.15, "nominal": 300}),
    ("AbsolutePressure", {"min": 0, "nominal": 1e5}),
    ("MassFraction MoleFraction", {"min": 0, "max": 1}),
    ("Mass Density SpecificVolume AmountOfSubstance Distance Height Radius Diameter Capacitance", {"min": 0}),
    ("Voltage ElectricPotential", {"unit": "V"}),
    ("Current ElectricCurrent", {"unit": "A"}),
    ("Position Length", {"unit": "m"}),
    ("Angle", {"unit": "rad"}),
    ("Pressure AbsolutePressure", {"unit": "Pa"}),
    ("Temperature ThermodynamicTemperature", {"unit": "K"}),
)


def unit_type(path: str) -> t.Class | None:
    """The class of a unit's type, or None. Any name in a package of units is taken for a Real."""
    found = _REAL_TYPE.fullmatch(path)
    if not found:
        return None
    modifiers = [
        t.Modifier(name, value=t.String(value) if isinstance(value, str) else t.Number(repr(value)))
        for types, attributes in _ATTRIBUTES
        if found[1] in types.split()
        for name, value in attributes.items()
    ]
    return t.Class(path, "type", base="Real", modifiers=tuple(modifiers))
