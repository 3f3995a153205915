"""What a conversion step is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr.graph import Expr


class Refusal(Exception):
    """A method does not apply, for this reason."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class Assumption:
    """A statement `expression = 0` that does not hold identically. It is `time_invariant` if parameters decide it."""

    expression: Expr
    time_invariant: bool


@dataclass(frozen=True)
class Condition:
    """An `expression` that must not be zero, for a step to be an equivalence."""

    expression: Expr
    time_invariant: bool


@dataclass(frozen=True)
class ConversionStep:
    """One change of a system, made because `rows` are dependent in `leaves`.

    `vectors` are the null vectors, by row for LC and by column for ES.
    """

    method: str
    rows: Sequence[int]
    leaves: Sequence[Expr]
    replaced: Mapping[int, Row | None]
    added: Sequence[Row] = ()
    unknowns: Sequence[Unknown] = ()
    definitions: Sequence[Expr] = ()  # what each new unknown stands for
    conditions: Sequence[Condition] = ()
    assumptions: Sequence[Assumption] = ()
    parameters: Sequence[str] = ()  # to blame
    has_integer_coefficients: bool = False  # the dependent rows have integer coefficients only
    vectors: Sequence[Mapping[int, Expr]] = ()

    @property
    def always_equivalent(self) -> bool:
        """Whether no condition of the step can fail during a run."""
        return all(condition.time_invariant for condition in self.conditions)


def fresh_names(system: System, stem: str) -> Iterator[str]:
    """Names for new variables, which the system does not have."""
    dae = system.dae
    names = (f"sigmafix_{stem}{n}" for n in count(1))
    return (
        name for name in names if name not in system.column and name not in dae.parameters and name not in dae.knowns
    )
