"""What the analysis by mode is told, and what it finds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr.graph import ZERO, Expr

# The values of some conditions and discrete variables, as `System.in_mode` takes them.
Setting = Mapping[Expr, Expr]


@dataclass(frozen=True)
class Witness:
    """A run came to this `mode` at this `time`, and these `equations` of the DAE were singular there."""

    time: float
    mode: Setting
    equations: Sequence[int] = ()


class Effect(Enum):
    """What is left of dependent equations when their unknowns have cancelled."""

    TIES_STATES = auto()
    CONTRADICTS = auto()
    SAYS_NOTHING = auto()
    MISPLACES_DERIVATIVE = auto()
    UNCLEAR = auto()


@dataclass(frozen=True, eq=False)
class SingularMode:
    """In each of the `modes`, these `rows` of the system cannot be solved for these `leaves`.

    The first row is the one to give up. `constraints` are what the rows demand instead and its derivatives, of which
    the last one determines the leaves again. They hold where the `assumptions` are zero.
    """

    system: System
    modes: Sequence[Setting]
    conditions: Sequence[Expr]  # for each mode, the condition under which it holds
    rows: Sequence[int]
    leaves: Sequence[Expr]
    effect: Effect
    constraints: Sequence[Expr] = ()
    assumptions: Sequence[Expr] = ()
    obstacle: Reason | None = None
    parameters: Sequence[str] = ()  # to blame
    time: float | None = None  # at which the run first reaches it, if it is shown to
    entered: Setting = field(default_factory=dict)  # the one of the modes that it reaches then
    is_permanent: bool = False  # the run never leaves that mode
    weights: Sequence[Expr] = ()  # with which the rows cancel
    remainder: Expr = ZERO  # what is left of them then
    own_conditions: Sequence[Expr] = ()  # those of its conditions that read the leaves, as that of a diode does

    @property
    def decides_itself(self) -> bool:
        """Whether a condition of the mode reads the unknowns that the rows are solved for."""
        return bool(self.own_conditions)

    @property
    def is_shift(self) -> bool:
        """Whether it is no singular mode, but a constraint of all modes that changes where `entered` begins to hold."""
        return not self.modes[0]


class Trace(NamedTuple):
    """In the `reached` mode a `state` of this `scale` has no inertia. It jumps within the parameter `instant`."""

    reached: SingularMode
    state: Expr
    scale: Expr
    instant: Expr


class Impulse(NamedTuple):
    """A new variable: the integral of a `leaf` over an event, taken so many `times`."""

    name: str
    leaf: Expr
    times: int


@dataclass(frozen=True)
class Restart:
    """States that jump together, and the equations that give their `jumps` at all times.

    A jump is due when one of the `watched` conditions or discrete variables changes. `can_jump_unseen` says that there
    are other causes, and `can_glitch` that a simulator may take two simultaneous ones for separate events. `felt` has
    the replaced rows with their modes, if the impulse itself can turn a switch. A jump `must_be_small` if its
    equations hold to first order only. It `can_overshoot` if a condition reads a state that jumps, and so could end the
    mode half way.
    """

    jumps: Mapping[Expr, Expr]
    impulses: Sequence[Impulse]
    equations: Sequence[Row]
    watched: Sequence[Expr]
    can_jump_unseen: bool
    can_glitch: bool
    must_be_small: bool
    can_overshoot: bool
    felt: Sequence[tuple[Row, SingularMode]] = ()


@dataclass(frozen=True)
class Switching:
    """All that the analysis by mode adds to a decision."""

    as_given: System | None = None  # the user's system, where the decision is on another form of it
    rewritten: Collection[int] = ()  # the equations of the DAE that hold only after a restart
    prepared: Sequence[Sweep] = ()  # from `as_given` to that other form
    reached: Sequence[SingularMode] = ()
    possible: Sequence[SingularMode] = ()
    held: Sequence[SingularMode] = ()  # those of the reached ones that are repaired by leaving out the other modes
    restarts: Sequence[Restart] = ()
    traces: Sequence[Trace] = ()
    lagged: Sequence[Expr] = ()  # the equations read these conditions as they were one event iteration before
    passing: Sequence[SingularMode] = ()  # modes without a solution, which a leak carries through an event
    states: Sequence[str] = ()  # these have to be the states, for the restarts to be right
    at_start: Sequence[SingularMode] = ()  # their constraints are initial equations
    jumps_at_start: Sequence[SingularMode] = ()  # the initial conditions break their constraints; the limit is taken
    at_zero_flow: bool = False  # semiLinear was read by its rules for zero flow
