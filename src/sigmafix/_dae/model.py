"""A model as scalar equations. Names are the user's, without Modelica's quotes: `body.r[1]`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sigmafix._math.expr.graph import Expr, discrete

# The lambda of homotopy: 0 gives the simplified problem, and 1 the actual one.
HOMOTOPY = discrete("homotopy()")


class Span(NamedTuple):
    """A stretch of the flat model's text. Lines and columns count from 1, and the end is just after it."""

    line: int
    column: int
    end_line: int
    end_column: int


class Origin(Protocol):
    """The statement or declaration that an equation came from. All scalar equations of one statement share it."""

    @property
    def line(self) -> int: ...

    @property
    def span(self) -> Span: ...

    @property
    def text(self) -> str:
        """As the user wrote it, on one line, without description, annotation and semicolon."""

    @property
    def editable(self) -> bool:
        """Whether the exporter can write its scalar equations in its place."""

    @property
    def structural_conditions(self) -> tuple[Expr, ...]:
        """Conditions on parameters, under which it has these scalar equations."""


@dataclass(frozen=True, slots=True, eq=False)
class ScalarEquation:
    """A scalar equation. It is the one at `part`, counted from 0, among those of its origin."""

    left: Expr
    right: Expr
    origin: Origin
    part: int = 0


@dataclass(frozen=True, slots=True)
class Unknown:
    """A continuous Real variable. The attributes are expressions of parameters, None where not given."""

    name: str
    start: Expr | None = None
    fixed: bool = False
    minimum: Expr | None = None
    maximum: Expr | None = None
    nominal: Expr | None = None
    state_select: int = 0  # never -2, avoid -1, default 0, prefer 1, always 2
    unit: str = ""
    quantity: str = ""
    reinitialised: bool = False
    description: str = ""


@dataclass(frozen=True, slots=True)
class Parameter:
    """A parameter or constant. With no value, the initialisation or code that cannot be run here decides it."""

    name: str
    value: Expr | None
    start: Expr | None = None
    real: bool = True
    constant: bool = False
    free: bool = False  # fixed = false, and one of the unknowns of the initial equations


@dataclass(frozen=True, slots=True)
class KnownVariable:
    """What the continuous system takes as given: a discrete variable, a top-level input, `pre(x)`, `delay(x, T)`."""

    name: str
    start: Expr | None = None
    definition: Expr | None = None  # where an equation outside any when clause gives it explicitly
    choices: tuple[int, ...] | None = None  # the values of a Boolean or enumeration, some of an Integer; None for Real
    operator: str = ""  # pre, edge, change, delay, sample, initial and so on, where it is the value of one
    arguments: tuple[Expr, ...] = ()  # those of the operator, as scalars
    is_input: bool = False  # of the model, so that no equation gives it
    fixed: bool = False  # of a declared discrete variable v: pre(v) is its start value at the initialization


@dataclass(frozen=True, slots=True)
class Assignment:
    """`name = value` or `reinit(name, value)` in a when clause, inside ifs that hold where `guard` does."""

    name: str
    value: Expr | None  # None if it cannot be told as an expression
    guard: Expr


@dataclass(frozen=True, slots=True, eq=False)
class WhenBranch:
    """A branch of a when clause.

    It acts when one of its `conditions` becomes true, and none of the `earlier` ones of its clause does.
    Its origin is the when clause, and is not editable in an algorithm, where a later statement can assign again.
    An effect without a value may also not happen at all.
    """

    conditions: tuple[Expr, ...]  # none if they cannot be told as expressions
    earlier: tuple[Expr, ...]
    assignments: tuple[Assignment, ...]
    restarts: tuple[Assignment, ...]
    origin: Origin


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """Something that the analysis cannot see into."""

    code: str
    message: str
    origins: tuple[Origin, ...] = ()
    blocking: bool = False  # equations or unknowns are missing because of it, so no verdict can be given


@dataclass(frozen=True)
class Dae:
    """A model as scalar equations, with its unknowns, parameters and events.

    `equations` has the bindings of variables first, then the equations and algorithms in the order of the text.
    """

    name: str
    unknowns: tuple[Unknown, ...]
    equations: tuple[ScalarEquation, ...]
    initial_equations: tuple[ScalarEquation, ...] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    knowns: Mapping[str, KnownVariable] = field(default_factory=dict)
    diagnostics: tuple[Diagnostic, ...] = ()
    start_time: float = 0.0
    stop_time: float = 1.0
    # Lowered when first read, which adds the operators in them to `knowns`: read it before a loop over those.
    when_branches: Sequence[WhenBranch] = ()
    observed: tuple[Expr, ...] = ()  # the derivatives in when clauses, asserts and discrete equations
    structural_conditions: tuple[Expr, ...] = ()  # conditions on parameters, under which the arrays have their sizes
    discrete_equations: tuple[ScalarEquation, ...] = ()  # those outside when clauses and algorithms
    # Each discrete variable that a when clause or an algorithm defines, once for each that does. None if they cannot
    # all be told, as with clocks, and in a DAE that was not read from Modelica.
    discrete_definitions: tuple[tuple[str, Origin], ...] | None = None
    discrete_initial_equations: tuple[ScalarEquation, ...] = ()  # they constrain no unknown and no free parameter
    # The initial equations that became the `value` of a parameter, and the bindings that tie a free one to variables.
    parameter_equations: tuple[ScalarEquation, ...] = ()
    # Pairs of an equation or initial equation that calls homotopy, and the same with each call as
    # `HOMOTOPY*actual + (1 - HOMOTOPY)*simplified`. Reading them lowers the model again, and can add to `knowns`.
    homotopies: Sequence[tuple[ScalarEquation, ScalarEquation]] = ()
    declaration: Callable[[str], Origin | None] = lambda name: None  # of a scalar variable or parameter
