"""What the analysis is asked, and what it answers."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.ill_posed.defect import Defect
from sigmafix._analysis.ill_posed.discrete import DiscreteDefect
from sigmafix._analysis.initialization.conditions import (
    Initial,
    InitialCondition,
)
from sigmafix._analysis.limit.result import Limit
from sigmafix._analysis.limit.starts import StartPlan
from sigmafix._analysis.singularity.undefined import Undefined
from sigmafix._analysis.singularity.weak_points import WeakPoint
from sigmafix._analysis.switching.result import Switching, Witness
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr


@dataclass(frozen=True)
class Options:
    """What the user asks of the analysis."""

    method: str = "auto"
    release: Collection[str] = ()
    pins: Mapping[str, Expr] = field(default_factory=dict)
    minimize_index: bool = False
    reduce_index: bool = False
    witnesses: Sequence[Witness] = ()  # singular modes that a run has reached
    initial: str | None = None  # "limit" resolves conflicting initial conditions as the regular neighbours do


@dataclass(frozen=True)
class Decision:
    """A verdict, and all that it rests on.

    `conversion` is regular unless the model is undecided, or ill-posed and not pinned.
    """

    verdict: str
    original: System
    conversion: Conversion
    defect: Defect | None = None
    initial: Initial | None = None
    free: Sequence[Expr] | None = None
    weak_points: Sequence[WeakPoint] = ()
    undefined: Sequence[Undefined] = ()
    limit: Limit = field(default_factory=Limit)
    start_plan: StartPlan = field(default_factory=lambda: StartPlan([]))
    delayed_rates: Mapping[Expr, str] = field(default_factory=dict)  # the unknown to delay, by a delay's derivative
    discrete_defect: DiscreteDefect | None = None
    switching: Switching = field(default_factory=Switching)

    @property
    def given_up(self) -> list[InitialCondition]:
        """The initial conditions that the written model lacks."""
        if self.initial is None:
            return []
        surplus = [each.surplus for each in self.initial.redundancies if each.is_released and self.conversion.sweeps]
        return [
            each for each in (*self.initial.released, *self.start_plan.replaced, *surplus) if each.name or each.origin
        ]

    @property
    def dof(self) -> int | None:
        """The true degrees of freedom, if they are known."""
        structure = self.conversion.system.structure
        return structure.dof - len(self.limit.invariants.sides) if structure and self.conversion.is_regular else None
