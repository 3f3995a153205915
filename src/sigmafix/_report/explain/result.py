"""The parts of an explanation. Their fields are the documented JSON.

Equations are called f1, f2, ... by their place in the model, also after a step has replaced them. Those that a
step adds are g1, g2, ...
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show

# Written out, an expression can be exponentially longer than its graph.
_MAX_WIDTH = 10_000


@dataclass(frozen=True, slots=True)
class Formula:
    """An expression, which `str` gives in Modelica's notation."""

    _root: Expr

    def __str__(self) -> str:
        return show(self._root, _MAX_WIDTH)

    def __repr__(self) -> str:
        return f"<{show(self._root)}>"


@dataclass(frozen=True, slots=True)
class Derivative:
    """A derivative of an unknown or an equation."""

    name: str
    order: int = 0

    def __str__(self) -> str:
        return self.name + ("'" * self.order if self.order <= 3 else f"^({self.order})")


@dataclass(frozen=True, slots=True, kw_only=True)
class TableauEquation:
    """An equation with its rows of the signature matrix and the Jacobian. `unknown` is its entry on the transversal."""

    name: str
    line: int | None
    left: Formula
    right: Formula
    signature: Mapping[str, int]
    jacobian: Mapping[str, Formula]
    c: int | None = None
    unknown: str | None = None
    quasilinear: bool | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Stage:
    """Solve `equations` for `unknowns`. The derivatives in `using`, and the lower ones, have been found before."""

    k: int
    equations: tuple[Derivative, ...]
    unknowns: tuple[Derivative, ...]
    using: tuple[Derivative, ...]
    linear: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Block:
    """A fine block. Its local offsets `c` and `d` are the global ones less `lead`."""

    number: int
    coarse: int
    equations: tuple[str, ...]
    unknowns: tuple[str, ...]
    c: tuple[int, ...]
    d: tuple[int, ...]
    lead: int
    quasilinear: bool
    singular: bool
    determinant: Formula | None
    initial_values: tuple[Derivative, ...]
    guesses: tuple[Derivative, ...]
    constraints: tuple[Derivative, ...]
    stages: tuple[Stage, ...]


@dataclass(frozen=True, slots=True)
class UnbalancedPart:
    """The over- or underdetermined part of the Dulmage-Mendelsohn decomposition."""

    equations: tuple[str, ...]
    unknowns: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Tableau:
    """The analysis of one system of equations. Without a transversal it has no `value`, and has the two parts.

    Where a block is chosen, `shape`, `value`, `index` and `regular` are still those of the whole system.
    """

    shape: tuple[int, int]
    value: int | None = None
    index: int | None = None
    regular: bool | None = None
    quasilinear: bool | None = None
    determinant: Formula | None = None
    equations: tuple[TableauEquation, ...]
    d: Mapping[str, int | None]
    blocks: tuple[Block, ...] = ()
    stages: tuple[Stage, ...] = ()
    overdetermined: UnbalancedPart | None = None
    underdetermined: UnbalancedPart | None = None


@dataclass(frozen=True, kw_only=True)
class ExplainedStep:
    """A step on the system with the number `system`. The two values are around `together` steps, this among them.

    `u` has the null vectors, by equation for LC and by unknown for ES. `conditions` are not zero where the step is
    an equivalence, and `assumptions` are zero.
    """

    system: int
    method: str
    equations: tuple[Derivative, ...]
    u: tuple[Mapping[str, Formula], ...]
    definitions: Mapping[str, Formula]
    written: tuple[TableauEquation, ...]
    dropped: tuple[str, ...]
    conditions: tuple[Formula, ...]
    assumptions: tuple[Formula, ...]
    value_before: int | None
    value_after: int | None
    together: int


def plain(value: Any) -> Any:
    """The value as JSON's lists and objects."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, Formula):
        return str(value)
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    return {key: plain(item) for key, item in value.items()}
