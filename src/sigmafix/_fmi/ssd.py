"""Read an SSP archive's system description, and flatten its nested systems."""

import math
import posixpath
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from sigmafix._fmi.archive import Archive, Budget, Element, line_of
from sigmafix._fmi.description import read_fmu
from sigmafix._fmi.detect import STRUCTURE
from sigmafix._fmi.network import Fmu, FmuComponent, Gap, Link, Network, Port
from sigmafix._util.errors import Location, SigmafixError

_FMU = "application/x-fmu-sharedlibrary"
_GIVES = ("output", "calculatedParameter", "local", "constant")


def read_ssp(path: str, scratch: Path, unpack: bool) -> Network:
    """The archive's system, flattened.

    With `unpack`, component k gets its FMU in `scratch/k`: a library that is loaded twice may share its state.
    """
    with closing(Archive(Path(path), path, Budget())) as archive:
        return _Reader(archive, scratch, unpack).network()


class _Connector(NamedTuple):
    """Of a system. Those of a component are its FMU's variables."""

    kind: str
    unit: str


class _Reader:
    def __init__(self, archive: Archive, scratch: Path, unpack: bool) -> None:
        self._archive, self._scratch, self._unpack = archive, scratch, unpack
        self._components: dict[str, FmuComponent] = {}
        self._fmus: dict[str, Fmu] = {}
        self._read: dict[tuple[str, str], Fmu] = {}
        self._connectors: dict[Port, _Connector] = {}
        self._elements: set[str] = set()
        self._unread: set[str] = set()
        self._feeds: dict[Port, Link] = {}  # by target
        self._gaps: list[Gap] = []

    def network(self) -> Network:
        root = self._archive.xml(STRUCTURE)
        system = root.find("{*}System")
        if system is None:
            raise self._error(root, "it describes no system")
        self._system(system, "")
        traced = (self._traced(link) for link in self._feeds.values() if link.target.component in self._fmus)
        experiment = root.find("{*}DefaultExperiment")
        start = 0.0 if experiment is None else self._number(experiment, "startTime", 0)
        stop = start + 1 if experiment is None else self._number(experiment, "stopTime", start + 1)
        name = root.get("name") or system.get("name") or "System"
        links = [link for link in traced if link]
        return Network(name, list(self._components.values()), self._fmus, links, self._gaps, start, stop)

    def _system(self, system: Element, name: str) -> None:
        """The XML parser's limit on nesting bounds this recursion."""
        self._declare(system, name)
        for element in system.iterfind("{*}Elements/*"):
            inner = _join(name, element.get("name", ""))
            if not element.get("name") or inner in self._elements:
                raise self._error(element, f"an element needs a name of its own, and has {element.get('name')!r}")
            self._elements.add(inner)
            if element.tag.rpartition("}")[2] == "System":
                self._system(element, inner)
            elif element.get("type", _FMU) == _FMU and element.get("source"):
                self._component(element, inner)
            else:
                self._unread.add(inner)
                self._gap(element, f"the element {inner}, which is neither an FMU nor a system", structural=True)
        for connection in system.iterfind("{*}Connections/{*}Connection"):
            self._connect(connection, name)
        # Last, because the values of an outer system override those of an inner one.
        self._bind(system, name)

    def _declare(self, element: Element, name: str) -> None:
        for connector in element.iterfind("{*}Connectors/{*}Connector"):
            unit = next((each.get("unit", "") for each in connector if each.get("unit")), "")
            self._connectors[Port(name, connector.get("name", ""))] = _Connector(connector.get("kind", ""), unit)

    def _component(self, element: Element, name: str) -> None:
        source = self._entry(element)
        component = FmuComponent(name, source, line_of(element), element.get("implementation", "any"))
        key = (source, component.implementation)
        if self._unpack or key not in self._read:
            file = self._scratch / "component.fmu"
            self._archive.copy(source, file)
            with closing(Archive(file, f"{self._archive.name}/{source}", self._archive.budget)) as fmu:
                self._read[key] = self._read.get(key) or read_fmu(fmu, component.implementation, self._scratch)
                if self._unpack:
                    fmu.extract(self._scratch / str(len(self._components)))
        self._components[name], self._fmus[name] = component, self._read[key]
        self._declare(element, name)
        self._bind(element, name)

    def _entry(self, element: Element) -> str:
        """Nothing is fetched, and no file beside the archive is read."""
        source = element.get("source", "")
        entry = posixpath.normpath(unquote(source))
        if entry not in self._archive:
            raise self._error(element, f"the source {source} is not in the archive")
        return entry

    def _connect(self, connection: Element, system: str) -> None:
        """The kinds of the connectors give the direction. Which of them is the start does not."""
        ends = [self._port(connection, system, side) for side in ("start", "end")]
        if any(port.component in self._unread for port in ends):
            return
        kinds = [self._kind(port, connection) for port in ends]
        if "inout" in kinds or "unspecified" in kinds:
            self._gap(connection, "a connection with no direction", structural=True)
            return
        gives = [(kind in _GIVES) != (port.component == system) for port, kind in zip(ends, kinds)]
        if gives[0] == gives[1]:
            raise self._error(connection, f"{ends[0]} and {ends[1]} are connected, and both {_ROLES[gives[0]]}")
        source, target = ends if gives[0] else ends[::-1]
        if target in self._feeds:
            raise self._error(connection, f"{target} is fed by both {self._feeds[target].source} and {source}")
        link = Link(source, target, line_of(connection))
        for each in connection.iterfind("{*}LinearTransformation"):
            link = replace(link, factor=self._number(each, "factor", 1), offset=self._number(each, "offset", 0))
        if any(each.tag.endswith("MappingTransformation") for each in connection):
            self._gap(connection, f"the mapping of values from {source} to {target}")
        units = [self._unit(source), self._unit(target)]
        if all(units) and units[0] != units[1] and connection.get("suppressUnitConversion") not in ("true", "1"):
            self._gap(connection, f"the conversion from {units[0]} to {units[1]} at {target}")
        self._feeds[target] = link

    def _port(self, connection: Element, system: str, side: str) -> Port:
        port = Port(_join(system, connection.get(f"{side}Element", "")), connection.get(f"{side}Connector", ""))
        known = self._fmus[port.component].variables if port.component in self._fmus else {}
        return replace(port, variable=known[port.variable].name) if port.variable in known else port

    def _kind(self, port: Port, connection: Element) -> str:
        if port.component not in self._fmus and port in self._connectors:
            return self._connectors[port].kind
        if port.component in self._fmus and port.variable in self._fmus[port.component].variables:
            return self._fmus[port.component].variables[port.variable].causality
        raise self._error(connection, f"there is no connector {port}")

    def _unit(self, port: Port) -> str:
        stated = self._connectors[port].unit if port in self._connectors else ""
        fmu = self._fmus.get(port.component)
        return stated or (fmu.variables[port.variable].unit if fmu else "")

    def _traced(self, link: Link) -> Link | None:
        """Back through the connectors of systems to an FMU. None if nothing feeds it."""
        for _ in self._feeds:
            if link.source.component in self._fmus:
                return link
            before = self._feeds.get(link.source)
            if before is None:
                break
            offset = link.factor * before.offset + link.offset
            link = replace(link, source=before.source, factor=link.factor * before.factor, offset=offset)
        return None

    def _bind(self, element: Element, name: str) -> None:
        for binding in element.iterfind("{*}ParameterBindings/{*}ParameterBinding"):
            if binding.find("{*}ParameterMapping") is not None or binding.get("sourceBase") == "component":
                self._gap(binding, "a parameter mapping, or a parameter set inside an FMU")
                continue
            if binding.get("type", "application/x-ssp-parameter-set") != "application/x-ssp-parameter-set":
                self._gap(binding, f"parameters of the type {binding.get('type')}")
                continue
            values = self._archive.xml(self._entry(binding)) if binding.get("source") else binding
            for parameter in values.iterfind(".//{*}Parameter"):
                self._set(_join(name, binding.get("prefix", "") + parameter.get("name", "")), parameter, binding)

    def _set(self, name: str, parameter: Element, binding: Element) -> None:
        """The standard has a name that matches nothing ignored."""
        given = next((each for each in parameter if each.get("value") is not None), None)
        for cut in (-1, *(at for at, character in enumerate(name) if character == ".")):
            port = Port(name[: max(cut, 0)], name[cut + 1 :])
            if port.component not in self._fmus:
                if port in self._connectors:
                    self._gap(binding, f"the value of the system's connector {name}")
            elif variable := self._fmus[port.component].variables.get(port.variable):
                if given is None or variable.is_array or variable.type == "Enumeration":
                    self._gap(binding, f"the value of {name}, which is not a plain scalar")
                elif variable.unit and given.get("unit", variable.unit) != variable.unit:
                    self._gap(binding, f"the conversion from {given.get('unit')} to {variable.unit} at {name}")
                else:
                    self._components[port.component].values[variable.name] = given.get("value", "")

    def _number(self, element: Element, attribute: str, default: float) -> float:
        try:
            value = float(element.get(attribute) or default)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._error(element, f"{attribute}={element.get(attribute)!r} is not a finite number")
        return value

    def _gap(self, element: Element, what: str, structural: bool = False) -> None:
        self._gaps.append(Gap(what, line_of(element), structural))

    def _error(self, element: Element, message: str) -> SigmafixError:
        return SigmafixError("bad-ssp", message, Location(f"{self._archive.name}/{STRUCTURE}", line_of(element)))


_ROLES = {True: "give a value", False: "take a value"}


def _join(system: str, name: str) -> str:
    return f"{system}.{name}" if system and name else system or name
