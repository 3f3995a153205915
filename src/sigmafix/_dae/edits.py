"""A repair, as changes to a DAE. Expressions may hold derivatives of any order; comments are plain text."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sigmafix._dae.model import KnownVariable
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show


@dataclass(frozen=True)
class NewEquation:
    """An equation to write, with its comment."""

    left: Expr
    right: Expr
    comment: str


@dataclass(frozen=True)
class NewVariable:
    """A declaration to write."""

    name: str
    description: str
    nominal: float | None = None
    state_select: int = 0  # as that of `Unknown`
    # Its leaf is a VARIABLE for "Real", a PARAMETER for "parameter Real", and otherwise DISCRETE.
    type: str = "Real"  # or "discrete Real", "Boolean", "parameter Real"
    start: Expr | None = None  # made of parameters. It goes before the number in `Edits.starts`.
    fixed: bool | None = None  # None leaves the attribute out
    binding: Expr | None = None  # of a parameter


@dataclass(frozen=True)
class NewWhen:
    """A when clause, on one condition or on a vector of them. Assignments and restarts are by name."""

    conditions: tuple[Expr, ...]
    comment: str
    restarts: Mapping[str, Expr] = field(default_factory=dict)
    assignments: Mapping[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Guard:
    """An assert."""

    condition: Expr
    message: str
    initial: bool = False  # among the initial equations


AGAIN = "Run sigmafix on the original model again, with the new values."


def for_structural_condition(structural_condition: Expr) -> Guard:
    """The assert of a condition on parameters, under which the model has these scalar equations."""
    return Guard(structural_condition, f"sigmafix: these equations hold only if {show(structural_condition)}. {AGAIN}")


@dataclass(frozen=True)
class Edits:
    """All that a repair changes in a model.

    Equations are known by their index in the DAE. A string in an equation's place removes it, and says why.
    """

    equations: Mapping[int, NewEquation | str] = field(default_factory=dict)
    initial_equations: Mapping[int, NewEquation | str] = field(default_factory=dict)
    added: tuple[NewEquation, ...] = ()
    added_initial: tuple[NewEquation, ...] = ()
    when_clauses: tuple[NewWhen, ...] = ()
    dropped_restarts: Mapping[str, str] = field(default_factory=dict)  # each reinit of these scalars goes, and why
    # Values of operators that the DAE lacks, such as pre(x), edge(b) and delay(u, T). Their leaves have these names.
    knowns: tuple[KnownVariable, ...] = ()
    variables: tuple[NewVariable, ...] = ()
    guards: tuple[Guard, ...] = ()
    released: Mapping[str, str] = field(default_factory=dict)  # no longer fixed = true, and why
    promoted: Mapping[str, int] = field(default_factory=dict)  # the StateSelect that these unknowns get
    demoted: tuple[str, ...] = ()  # their StateSelect becomes the default
    # By name and order of derivative: for new variables, those that stand for a derivative, and the user's own, whose
    # start value it replaces. A first one for a non-state is left out if `pre` or an algorithm may read it.
    starts: Mapping[tuple[str, int], float | Expr] = field(default_factory=dict)
    # For scalar parameters: a value in the place of their binding or initial equation, and why.
    bindings: Mapping[str, tuple[Expr, str]] = field(default_factory=dict)
    header: tuple[str, ...] = ()  # lines of a comment on the whole model
    compiler_options: tuple[str, ...] = ()  # of OpenModelica, for the model's annotation
    has_dummy_derivatives: bool = False
