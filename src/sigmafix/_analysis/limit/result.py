"""What the analysis of the limit finds."""

from collections.abc import Sequence
from dataclasses import dataclass

from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._analysis.limit.waveforms import Waveform
from sigmafix._math.expr.graph import Expr

# More new states double the text and slow the compiler, so they are made only where something can jump.
MANY_VALUES = 500


@dataclass(frozen=True)
class ConservedState:
    """An unknown that has to be a state. `meaning` is in the user's unknowns, and changes with the `switches`."""

    name: str
    meaning: Expr
    switches: Sequence[Expr] = ()


@dataclass(frozen=True)
class JumpGroup:
    """Values of the user's that can jump together, and the quantities that stay continuous then.

    `states` is None where nothing can jump, as has been proved, and the choice is left to the compiler.
    """

    impulses: Impulses | None  # None if they are not fully known
    moved: Sequence[Expr]
    states: Sequence[ConservedState] | None
    never_states: Sequence[str] = ()  # the unknowns that a compiler could take as states, and must not
    is_blamed: bool = False  # parameters make the dependence, so that the regular neighbours are the user's own
    rows: Sequence[int] = ()  # of the repaired system
    is_saturated: bool = False  # the neighbours take their time for a jump, also for one at the start

    @property
    def is_large(self) -> bool:
        """Whether it was left to the compiler for its size."""
        return self.states is None and len(self.moved) > MANY_VALUES


@dataclass(frozen=True)
class Invariants:
    """Equations of the DAE that hold throughout once these pairs of `sides` are equal at the start.

    `free` are the true degrees of freedom, chosen by pivoting at the start values.
    """

    slots: Sequence[int] = ()
    sides: Sequence[tuple[Expr, Expr]] = ()
    free: Sequence[Expr] = ()


@dataclass(frozen=True)
class Limit:
    """All groups of a repaired model, with the explicit forms in the user's equations."""

    groups: Sequence[JumpGroup] = ()
    explicit: ExplicitForms | None = None
    invariants: Invariants = Invariants()
    waveforms: Sequence[Waveform] = ()
    preferred: Sequence[str] = ()  # new unknowns that are better states, where nothing can jump

    @property
    def never_states(self) -> list[str]:
        """The unknowns of all groups that a compiler must not take as states."""
        return [name for group in self.groups for name in group.never_states]

    @property
    def not_restarted(self) -> list[str]:
        """The user's unknowns whose restarts go into the conserved states."""
        return [x.name for group in self.groups if group.states is not None for x in group.moved if not x.order]

    @property
    def states(self) -> list[ConservedState]:
        """The conserved states of all groups."""
        return [state for group in self.groups for state in group.states or ()]
