"""What stopped a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sigmafix._math.expr.graph import Expr
from sigmafix._toolchain.outcome import Series


@dataclass(frozen=True)
class Cause:
    """At this `time`, these `rows` of a system no longer give these `leaves`.

    `kind` is "mode" if they are singular all through their `mode`, "vanishing" if a `factor` gets to zero, "domain" if
    that is the argument of an `operation`, and "unbounded" if the leaves escape. A solver that went on has stepped
    across a "pole" that a state feels or a "crossing" that none does, or has jumped from a "fold" to another solution.
    With no `factor`, the `curve` is that of the determinant.
    """

    kind: str
    time: float
    rows: Sequence[int]
    leaves: Sequence[Expr]
    mode: Mapping[Expr, float] = field(default_factory=dict)  # the switches that matter
    full_mode: Mapping[Expr, float] = field(default_factory=dict)  # all, where a change of mode may be to blame
    factor: Expr | None = None
    operation: str = ""
    curve: tuple[Series, Series] | None = None
    sources: Sequence[str] = ()  # the states that vanish with the factor
    parameters: Sequence[str] = ()  # those that make them start at zero
    is_at_start: bool = False
    is_evident: bool = False  # the run itself shows the approach, or values that are out of all bounds
