"""What stopped a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sigmafix._math.expr.graph import Expr
from sigmafix._toolchain.outcome import Series


@dataclass(frozen=True)
class Cause:
    """At this `time`, these `rows` of a system no longer give these `leaves`.

    `kind` is "mode" if they are singular all through their `mode`, "vanishing" if a `factor` gets to zero, "domain" if
    that is the argument of an `operation`, "unbounded" if the leaves escape, "pole" if the solver stepped across such a
    point, and "crossing" if no state shows harm from that. With no `factor`, the `curve` is the determinant.
    """

    kind: str
    time: float
    rows: Sequence[int]
    leaves: Sequence[Expr]
    mode: Mapping[Expr, float] = field(default_factory=dict)  # the switches that matter
    whole_mode: Mapping[Expr, float] = field(default_factory=dict)  # all, where a change of mode may be to blame
    factor: Expr | None = None
    operation: str = ""
    curve: tuple[Series, Series] | None = None
    sources: Sequence[str] = ()  # the states that vanish with the factor
    parameters: Sequence[str] = ()  # those that make them start at zero
    is_at_start: bool = False
    is_evident: bool = False  # the run itself shows the approach, or values that are out of all bounds
