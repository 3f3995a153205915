"""What a conversion step is."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

from sigmafix._dae.model import Unknown
from sigmafix._dae.system import Row, System
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show_list


class Refusal(Exception):
    """A method does not apply. The argument names the condition that fails."""


@dataclass(frozen=True)
class Assumption:
    """`expression = 0`, which does not hold identically. It is `time_invariant` if the parameters alone decide it."""

    expression: Expr
    time_invariant: bool


@dataclass(frozen=True)
class Condition:
    """The step is an equivalence where `expression` is not zero."""

    expression: Expr
    time_invariant: bool


@dataclass(frozen=True)
class Step:
    """`rows` are dependent in `leaves`. `vectors` are the null vectors, by row for LC and by column for ES."""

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
        return all(condition.time_invariant for condition in self.conditions)


def fresh_names(system: System, stem: str) -> Iterator[str]:
    dae = system.dae
    names = (f"sigmafix_{stem}{n}" for n in count(1))
    return (
        name for name in names if name not in system.column and name not in dae.parameters and name not in dae.knowns
    )


def cite(system: System, rows: Sequence[int]) -> str:
    """Where in the user's file the rows come from."""
    lines = sorted({system.dae.equations[k].origin.line for k in system.sources(rows)})
    return f"line{'s' if len(lines) > 1 else ''} {show_list([str(line) for line in lines])}"
