"""Coupled FMUs as plain data. Names are full ones, such as `plant.motor.u`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from sigmafix._fmi.units import Unit


@dataclass(frozen=True)
class Variable:
    """A variable of an FMU. `type` is FMI's name for it, which also names the functions that get and set it."""

    name: str
    reference: int
    type: str
    causality: str
    continuous: bool
    unit: str = ""
    nominal: float = 1.0
    minimum: float = float("-inf")
    maximum: float = float("inf")
    is_array: bool = False


@dataclass(frozen=True)
class Fmu:
    """The interface of an FMU.

    `needs` has, for each output, state and derivative, what it depends on: None for all inputs and states.
    A state depends on its derivative there. `states` is None for co-simulation, which can hide them.
    """

    version: int
    variables: Mapping[str, Variable]
    needs: Mapping[str, Sequence[str] | None]
    states: Sequence[str] | None
    # The inputs that an output depends on at the initialization and not later, as after a steady start.
    initial_needs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)

    def at_start(self) -> "Fmu":
        """The interface during initialization."""
        needs = dict(self.needs)
        for name, more in self.initial_needs.items():
            needs[name] = [*(needs.get(name) or ()), *more]
        return replace(self, needs=needs)


@dataclass
class FmuComponent:
    """One use of an FMU in the system.

    `source` is the FMU's entry in the archive, and `values` are those that the system gives its variables.
    """

    name: str
    source: str
    line: int
    implementation: str = "any"
    values: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Port:
    """A variable of a component, or of the system itself if `component` is empty."""

    component: str
    variable: str

    def __str__(self) -> str:
        return f"{self.component}.{self.variable}" if self.component else self.variable


@dataclass(frozen=True)
class Link:
    """`target = factor*source + offset`, through however many nested systems. `line` is that of its last connection."""

    source: Port
    target: Port
    line: int
    factor: float = 1.0
    offset: float = 0.0

    def __str__(self) -> str:
        scaled = f"{self.source}" if self.factor == 1 else f"{self.factor:.15g}*{self.source}"
        shift = f" {'-' if self.offset < 0 else '+'} {abs(self.offset):.15g}" if self.offset else ""
        return f"{self.target} = {scaled}{shift}"


@dataclass(frozen=True)
class Gap:
    """What is not read. It hides the values in the loops, and if `structural` it may hide loops too."""

    what: str
    line: int
    structural: bool = False


@dataclass(frozen=True)
class Network:
    """The components and their links. `fmus` is by component."""

    name: str
    components: Sequence[FmuComponent]
    fmus: Mapping[str, Fmu]
    links: Sequence[Link]
    gaps: Sequence[Gap]
    start_time: float = 0.0
    stop_time: float = 1.0
    is_at_start: bool = False  # the FMUs stay in initialization mode

    def at_start(self) -> "Network":
        """The system during initialization."""
        return replace(self, fmus={name: fmu.at_start() for name, fmu in self.fmus.items()}, is_at_start=True)

    def variable(self, port: Port) -> Variable:
        """The FMU's variable at this port."""
        return self.fmus[port.component].variables[port.variable]

    def is_continuous(self, link: Link) -> bool:
        """Whether both ends of the link are real variables that vary in time."""
        return self.variable(link.source).continuous and self.variable(link.target).continuous
