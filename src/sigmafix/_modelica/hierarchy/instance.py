"""The tree of components that a compiler has instantiated, with their drawings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

XY = tuple[float, float]
Extent = tuple[XY, XY]
Colour = tuple[int, int, int]
DEFAULT_EXTENT: Extent = ((-100.0, -100.0), (100.0, 100.0))


class ClassPosition(NamedTuple):
    """The lines of a class in its file. `name` is its last identifier."""

    name: str
    file: str
    first: int
    last: int


class Placement(NamedTuple):
    """Where an icon is drawn: it is mapped onto `extent`, turned by `rotation` degrees, and moved to `origin`."""

    extent: Extent
    origin: XY = (0.0, 0.0)
    rotation: float = 0.0


class Shape(NamedTuple):
    """A line, a polygon or a label, in the coordinates of its icon. A label has the corners of its box."""

    points: tuple[XY, ...]
    stroke: Colour | None
    fill: Colour | None = None
    is_closed: bool = False
    label: str = ""


class Connection(NamedTuple):
    """A connect statement: the identifiers of its two connectors, and its line in the diagram."""

    left: tuple[str, ...]
    right: tuple[str, ...]
    points: tuple[XY, ...] = ()


@dataclass(eq=False)
class Instance:
    """The model, a component or a variable. One instance stands for all elements of an array."""

    type: str
    kind: str  # model, block, connector, record, type and so on
    classes: list[ClassPosition] = field(default_factory=list)  # its own, then those that it extends
    children: dict[str, Instance] = field(default_factory=dict)
    connections: list[Connection] = field(default_factory=list)
    is_parameter: bool = False  # or a constant, or a part of either
    is_input: bool = False
    is_flow: bool = False
    is_public: bool = True
    is_outer: bool = False
    placement: Placement | None = None  # in the diagram of its parent
    icon_placement: Placement | None = None  # of a connector, on the icon of its parent
    icon: list[Shape] = field(default_factory=list)
    icon_extent: Extent = DEFAULT_EXTENT

    @property
    def is_connector(self) -> bool:
        return self.kind.endswith("connector")

    @property
    def has_equations(self) -> bool:
        """Whether its kind of class can have equations."""
        return self.kind in ("model", "block", "class")

    def along(self, names: Sequence[str]) -> Iterator[Instance]:
        """The instances on the way down by these identifiers, as far as they exist."""
        instance = self
        for name in names:
            if name not in instance.children:
                return
            yield (instance := instance.children[name])

    def at(self, names: Sequence[str]) -> Instance | None:
        """The instance that these identifiers lead to."""
        way = [self, *self.along(names)]
        return way[-1] if len(way) > len(names) else None
