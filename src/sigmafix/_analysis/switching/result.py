"""What the analysis by mode is told, and what it finds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr

# The values of some conditions and discrete variables, as `System.in_mode` takes them.
Setting = Mapping[Expr, Expr]


@dataclass(frozen=True)
class Witness:
    """A run came to this `mode` at this `time`, and these `equations` of the DAE were singular there."""

    time: float
    mode: Setting
    equations: Sequence[int] = ()


@dataclass(frozen=True)
class Switching:
    """All that the analysis by mode adds to a decision."""

    as_given: System | None = None  # the user's system, where the decision is on another form of it
    rewritten: Collection[int] = ()  # the equations of the DAE that hold only after a restart
