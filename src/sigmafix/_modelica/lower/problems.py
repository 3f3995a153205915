"""The two ways in which lowering fails, and the limits past which it does."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from sigmafix._modelica.syntax.source import Source
from sigmafix._util.errors import SigmafixError

MAX_ARRAY_ELEMENTS: Final = 500_000
# A million equations with their parameters. Each takes about 3.5 kB.
MAX_SCALARS: Final = 1_200_000
# Of array and record equations together. Initial equations and each branch of an if-equation count too.
MAX_ROWS: Final = 2_000_000
# Of all for-equations, reductions and array constructors of the model together.
MAX_ITERATIONS: Final = 2_000_000
MAX_ORDER: Final = 100
# Of calls that are certain to be made, and of those behind a condition that is not decided.
MAX_CALL_DEPTH: Final = 250
MAX_INLINED_DEPTH: Final = 40
# Of parameters whose values wait for each other, because a condition or a size needs one that is declared later.
MAX_DEFINITION_DEPTH: Final = 500
# Operations that one call may take. A larger function costs the analysis more than its body tells.
INLINING_BUDGET: Final = 4_000
# A run on numbers leaves one number in the graph, so only its time counts.
NUMERIC_BUDGET: Final = 100_000
ALGORITHM_BUDGET: Final = 500_000


class Invalid(Exception):
    """The model is wrong. Without a position of its own, it gets that of the statement."""

    def __init__(self, code: str, message: str, at: int = -1, help: str = "") -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.at = at
        self.help = help

    def place(self, at: int) -> None:
        """Give it this position, unless it has one already, which is then a closer one."""
        if self.at < 0:
            self.at = at

    def located(self, source: Source, at: int) -> SigmafixError:
        """The error for the user, at its own position or else at this one."""
        # A quoted name can have a line break in it.
        message, help = (text.replace("\n", "\\n") for text in (self.message, self.help))
        return SigmafixError(self.code, message, source.location(self.at if self.at >= 0 else at), help)


class Unsupported(Exception):
    """The model may be right, but this part has no scalar form. The argument completes "because ..."."""


class OutOfRange(Invalid):
    """A subscript is outside its array. In a function that is a fault only if a run gets there."""

    def __init__(self, message: str) -> None:
        super().__init__("mismatch", message)


def mismatch(message: str) -> Invalid:
    """The error for sizes or types that do not fit."""
    return Invalid("mismatch", message)


def past_limit(what: str, limit: int, at: int = -1) -> Invalid:
    """The error for a limit. `what` ends in its verb, as in "the order exceeds"."""
    return Invalid("limit", f"{what} the limit of {limit:,}", at)


def too_many_scalars(at: int = -1) -> Invalid:
    """The error for a model with more than `MAX_SCALARS` scalars."""
    return past_limit("the number of scalar variables exceeds", MAX_SCALARS, at)


@contextmanager
def reported_at(source: Source, at: int) -> Iterator[None]:
    """Turn `Invalid` and too deep a recursion into errors for the user, by default at this position."""
    try:
        yield
    except Invalid as error:
        raise error.located(source, at) from None
    except RecursionError:
        raise SigmafixError("limit", "definitions are nested too deeply", source.location(at)) from None
