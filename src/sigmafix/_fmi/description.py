"""An FMU's variables and their dependences, from its model description."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree

from sigmafix._fmi.archive import Archive
from sigmafix._fmi.detect import DESCRIPTION
from sigmafix._fmi.network import Fmu, Variable
from sigmafix._fmi.units import units_in
from sigmafix._util.errors import Location, SigmafixError

_FLOATS = ("Real", "Float64", "Float32")


def read_fmu(archive: Archive, implementation: str, scratch: Path) -> Fmu:
    """What the FMU's model description says.

    Model exchange is taken where the system allows it, since only that shows the states. No code of the FMU runs.
    """
    from fmpy import read_model_description

    place = Location(archive.name)
    root = archive.xml(DESCRIPTION)
    version = root.get("fmiVersion", "")
    if not version.startswith(("2.", "3.")):
        raise SigmafixError("bad-fmu", f"its FMI version is {version or 'not given'}; 2 and 3 are read", place)
    (scratch / DESCRIPTION).write_bytes(etree.tostring(root))
    try:
        description = read_model_description(str(scratch), validate=False)
        exchange = description.modelExchange is not None and implementation != "CoSimulation"
        fmu = replace(_fmu(description, exchange), units=units_in(root))
    except Exception as fault:  # FMPy raises whatever its parsers do
        raise SigmafixError("bad-fmu", f"its model description cannot be read: {fault!r}", place) from None
    interface = description.modelExchange if exchange else description.coSimulation
    if interface is None:
        raise SigmafixError("bad-fmu", "it has no interface for model exchange or co-simulation that fits", place)
    # The identifier becomes the path of the library that is loaded.
    if not re.fullmatch(r"\w[\w.-]*", interface.modelIdentifier or ""):
        raise SigmafixError("bad-fmu", f"its model identifier {interface.modelIdentifier!r} is not a C name", place)
    return fmu


def _fmu(description: Any, exchange: bool) -> Fmu:
    variables = {}
    for each in description.modelVariables:
        variable = _variable(each, exchange)
        variables.update(dict.fromkeys([each.name, *(alias.name for alias in each.aliases)], variable))
    needs: dict[str, list[str] | None] = {}
    for unknown in (*description.outputs, *description.derivatives):
        listed = unknown.dependencies
        needs[unknown.variable.name] = None if listed is None else [each.name for each in listed]
    derivatives = [unknown.variable for unknown in description.derivatives]
    # A state that is also an output lists itself, or nothing.
    needs.update({each.derivative.name: [each.name] for each in derivatives})
    states = [each.derivative.name for each in derivatives] if exchange else None
    return Fmu(int(description.fmiVersion[0]), variables, needs, states, dict(_initial_needs(description)))


def _initial_needs(description: Any) -> Iterator[tuple[str, list[str]]]:
    """Each output that depends on more inputs at the initialization than later, with those."""
    later = {unknown.variable.name: unknown.dependencies for unknown in description.outputs}
    inputs = [each for each in description.modelVariables if each.causality == "input"]
    for unknown in description.initialUnknowns:
        name, listed = unknown.variable.name, unknown.dependencies
        if later.get(name) is not None:
            more = [x.name for x in (inputs if listed is None else listed) if x.causality == "input"]
            if more := [each for each in more if each not in {x.name for x in later[name]}]:
                yield name, more


def _variable(given: Any, exchange: bool) -> Variable:
    def attribute(name: str) -> Any:
        return getattr(given, name) or getattr(given.declaredType, name, None)

    # In co-simulation every output is held between steps, and many FMUs call them all discrete.
    varies = given.variability in (("continuous", None) if exchange else ("continuous", "discrete", None))
    is_float = given.type in _FLOATS
    return Variable(
        name=given.name,
        reference=given.valueReference,
        type=given.type,
        causality=given.causality,
        continuous=is_float and varies and given.causality in ("input", "output", "local"),
        unit=attribute("unit") or "",
        nominal=abs(float(attribute("nominal") or 1)) or 1.0,
        minimum=float(attribute("min") or "-inf"),
        maximum=float(attribute("max") or "inf"),
        is_array=bool(given.dimensions),
    )
