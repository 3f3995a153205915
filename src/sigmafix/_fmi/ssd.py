"""Read an SSP archive's system description, and flatten its nested systems."""

import math
import posixpath
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from sigmafix._fmi.archive import Archive, Budget, Container, Element, Folder, line_of
from sigmafix._fmi.description import read_fmu
from sigmafix._fmi.detect import STRUCTURE, kind_of
from sigmafix._fmi.network import Fmu, FmuComponent, Gap, Link, Network, Port, Variable
from sigmafix._fmi.units import Linear, Unit, conversion, units_in
from sigmafix._util.errors import Location, SigmafixError

_FMU = "application/x-fmu-sharedlibrary"
_TRUE = ("true", "1")
_GIVES = ("output", "calculatedParameter", "local", "constant")


def read_ssp(path: str, scratch: Path, unpack: bool) -> Network:
    """The system of an archive or of a bare description, flattened. A bare FMU is a system of one.

    With `unpack`, component k gets its FMU in `scratch/k`: a library that is loaded twice may share its state.
    """
    file, kind = Path(path), kind_of(path)
    if kind == "ssd":
        file = file.resolve() if file.is_symlink() else file
        return _Reader(Folder(file.parent, Budget()), file.name, scratch, unpack).network()
    with closing(Archive(file, path, Budget())) as archive:
        if kind == "fmu":
            component = FmuComponent(file.stem, file.name, 0)
            return Network(file.stem, [component], {file.stem: read_fmu(archive, "any", scratch)}, [], [])
        return _Reader(archive, STRUCTURE, scratch, unpack).network()


class _Connector(NamedTuple):
    """A connector as the system description declares it. For a component, its FMU's variable goes first."""

    kind: str
    unit: str
    is_binary: bool = False


class _NamedUnit(NamedTuple):
    """The name of a unit, which is empty if none is given, and its definition if there is one."""

    name: str
    definition: Unit | None


class _Reader:
    def __init__(self, archive: Container, structure: str, scratch: Path, unpack: bool) -> None:
        self._archive, self._structure, self._scratch, self._unpack = archive, structure, scratch, unpack
        self._units: dict[str, Unit] = {}
        self._elementwise: list[Link] = []  # the connections between parts of arrays
        self._components: dict[str, FmuComponent] = {}
        self._fmus: dict[str, Fmu] = {}
        self._read: dict[tuple[str, str], Fmu] = {}
        self._connectors: dict[Port, _Connector] = {}
        self._elements: set[str] = set()
        self._unread: set[str] = set()
        self._feeds: dict[Port, Link] = {}  # by target
        self._gaps: list[Gap] = []

    def network(self) -> Network:
        root = self._archive.xml(self._structure)
        self._units = units_in(root)
        system = root.find("{*}System")
        if system is None:
            raise self._error(root, "it describes no system")
        self._system(system, "")
        traced = (
            self._traced(link)
            for link in (*self._feeds.values(), *self._elementwise)
            if link.target.component in self._fmus
        )
        experiment = root.find("{*}DefaultExperiment")
        start = 0.0 if experiment is None else self._number(experiment, "startTime", 0)
        stop = start + 1 if experiment is None else self._number(experiment, "stopTime", start + 1)
        name = root.get("name") or system.get("name") or "System"
        links = [link for link in traced if link]
        return Network(name, list(self._components.values()), self._fmus, links, self._gaps, start, stop)

    def _system(self, system: Element, name: str) -> None:
        """Read a system and those in it. The XML parser's limit on nesting bounds this recursion."""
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
            self._connectors[Port(name, connector.get("name", ""))] = _Connector(
                connector.get("kind", ""), unit, connector.find("{*}Binary") is not None
            )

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
        """The member that is the element's source. Nothing is fetched, and no file beside an archive is read."""
        source = element.get("source", "")
        entry = posixpath.normpath(unquote(source))
        if entry not in self._archive:
            where = "the archive" if isinstance(self._archive, Archive) else "this file's folder"
            raise self._error(element, f"the source {source} is not in {where}")
        return entry

    def _connect(self, connection: Element, system: str) -> None:
        """Read a connection. The kinds of its connectors give the direction, and not which of them is the start."""
        ends = [self._port(connection, system, side) for side in ("start", "end")]
        if any(port.component in self._unread for port in ends):
            return
        if any(map(self._is_binary_of_fmi_2, ends)):
            return  # discrete, and so in no loop that is examined
        kinds = [self._kind(port, connection) for port in ends]
        if "inout" in kinds or "unspecified" in kinds:
            self._gap(connection, "a connection with no direction", structural=True)
            return
        gives = [(kind in _GIVES) != (port.component == system) for port, kind in zip(ends, kinds)]
        if gives[0] == gives[1]:
            role = "give" if gives[0] else "take"
            raise self._error(connection, f"{ends[0]} and {ends[1]} are connected, and both {role} a value")
        source, target = ends if gives[0] else ends[::-1]
        is_part = connection.get("startIndices") or connection.get("endIndices")
        if target in self._feeds and not is_part:
            raise self._error(connection, f"{target} is fed by both {self._feeds[target].source} and {source}")
        change = self._change(connection, self._unit(source), self._unit(target), target)
        link = Link(source, target, line_of(connection), *change)
        if target not in self._feeds:
            self._feeds[target] = link
        elif target.component in self._fmus:
            self._elementwise.append(link)
        else:
            self._gap(connection, f"the parts of the system's array {target}", structural=True)

    def _is_binary_of_fmi_2(self, port: Port) -> bool:
        """Whether it is a binary connector that is no variable: FMI 2 passes such data in three integers."""
        is_variable = port.component not in self._fmus or port.variable in self._fmus[port.component].variables
        return not is_variable and port in self._connectors and self._connectors[port].is_binary

    def _change(self, element: Element, given: _NamedUnit, wanted: _NamedUnit, target: Port) -> Linear:
        """What a connection or a mapping does to a value: first the units' conversion, then its own transformation."""
        change = Linear()
        units_differ = given.name and wanted.name and given.name != wanted.name
        if units_differ and element.get("suppressUnitConversion") not in _TRUE:
            converted = conversion(given.definition, wanted.definition)
            if converted is None:
                self._gap(element, f"the conversion from {given.name} to {wanted.name} at {target}")
            change = converted or change
        for each in element.iterfind("{*}LinearTransformation"):
            change = Linear(self._number(each, "factor", 1), self._number(each, "offset", 0)).after(change)
        if any(each.tag.endswith("MappingTransformation") for each in element):
            self._gap(element, f"the mapping of values to {target}")
        return change

    def _port(self, connection: Element, system: str, side: str) -> Port:
        port = Port(_join(system, connection.get(f"{side}Element", "")), connection.get(f"{side}Connector", ""))
        known = self._fmus[port.component].variables if port.component in self._fmus else {}
        variable = _variable(known, port.variable)
        return replace(port, variable=variable.name) if variable else port

    def _kind(self, port: Port, connection: Element) -> str:
        if port.component not in self._fmus and port in self._connectors:
            return self._connectors[port].kind
        if port.component in self._fmus and port.variable in self._fmus[port.component].variables:
            return self._fmus[port.component].variables[port.variable].causality
        raise self._error(connection, f"there is no connector {port}")

    def _unit(self, port: Port) -> _NamedUnit:
        """The unit in which a value leaves or enters: that of an FMU's variable, or else that of the connector."""
        stated = self._connectors[port].unit if port in self._connectors else ""
        fmu = self._fmus.get(port.component)
        name = (fmu.variables[port.variable].unit if fmu else "") or stated
        return _NamedUnit(name, (fmu.units.get(name) if fmu else None) or self._units.get(name))

    def _traced(self, link: Link) -> Link | None:
        """The link, traced back through the connectors of systems to an FMU. None if nothing feeds it."""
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
            mapping = binding.find("{*}ParameterMapping")
            if any(each is not None and each.get("sourceBase") == "component" for each in (binding, mapping)):
                self._gap(binding, "a parameter set or mapping inside an FMU")
                continue
            if binding.get("type", "application/x-ssp-parameter-set") != "application/x-ssp-parameter-set":
                self._gap(binding, f"parameters of the type {binding.get('type')}")
                continue
            values, entries = self._content(binding), self._entries(mapping)
            units = self._units | units_in(values)
            for parameter in values.iterfind(".//{*}Parameter"):
                # The prefix is added first, and a parameter that no entry maps keeps its name.
                own = binding.get("prefix", "") + parameter.get("name", "")
                for target, entry in entries.get(own, [(own, binding)]):
                    self._set(_join(name, target), parameter, entry, units)

    def _content(self, element: Element) -> Element:
        return self._archive.xml(self._entry(element)) if element.get("source") else element

    def _entries(self, mapping: Element | None) -> dict[str, list[tuple[str, Element]]]:
        """For each parameter that is mapped, its targets and their entries."""
        found: dict[str, list[tuple[str, Element]]] = {}
        if mapping is not None:
            for entry in self._content(mapping).iterfind(".//{*}MappingEntry"):
                found.setdefault(entry.get("source", ""), []).append((entry.get("target", ""), entry))
        return found

    def _set(self, name: str, parameter: Element, entry: Element, units: Mapping[str, Unit]) -> None:
        """Give the variable of this name its value. The standard has a name that matches nothing ignored."""
        given = next((each for each in parameter if each.get("value") is not None), None)
        for port in _ports_named(name):
            if port.component not in self._fmus:
                if port in self._connectors:
                    self._gap(entry, f"the value of the system's connector {name}")
            elif variable := _variable(self._fmus[port.component].variables, port.variable):
                if given is None or variable.is_array or variable.type in ("Enumeration", "Binary"):
                    self._gap(entry, f"the value of {name}, which is not a plain scalar")
                    continue
                text = self._value(given, entry, units, Port(port.component, variable.name))
                self._components[port.component].values[variable.name] = text

    def _value(self, given: Element, entry: Element, units: Mapping[str, Unit], target: Port) -> str:
        """The text of a parameter's value, in the target's unit and after the entry's transformation."""
        unit = given.get("unit", "")
        change = self._change(entry, _NamedUnit(unit, units.get(unit)), self._unit(target), target)
        if change == Linear():
            return given.get("value", "")
        return repr(change.factor * self._number(given, "value", 0) + change.offset)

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
        return SigmafixError("bad-ssp", message, Location(f"{self._archive.name}/{self._structure}", line_of(element)))


def _ports_named(name: str) -> list[Port]:
    """Each way to read a name as a component and a variable. Both can have dots of their own."""
    dots = [at for at, character in enumerate(name) if character == "."]
    return [Port("", name), *(Port(name[:at], name[at + 1 :]) for at in dots)]


def _variable(variables: Mapping[str, Variable], name: str) -> Variable | None:
    """The variable of this name. That of a flattened model has quotes round its dots, which a system may leave out."""
    return variables.get(name) or variables.get(f"'{name}'")


def _join(system: str, name: str) -> str:
    return f"{system}.{name}" if system and name else system or name
