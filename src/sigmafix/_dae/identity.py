"""Names for scalar equations and initial conditions, by which a user can point to one of them."""

from collections.abc import Iterable
from dataclasses import dataclass

from sigmafix._dae.model import Dae, Origin, ScalarEquation, Span
from sigmafix._math.expr import graph as g


@dataclass(frozen=True, slots=True)
class Identity:
    """One scalar equation or initial condition.

    The `handle` of a fixed start value is its variable's name. That of an equation is `line:7`, or `line:7.2` for the
    second of several scalar equations whose statements begin on that line. `component` is empty at the top level.
    """

    handle: str
    origin: Origin | None
    component: str

    @property
    def span(self) -> Span | None:
        return self.origin.span if self.origin else None


def identities(equations: Iterable[ScalarEquation]) -> dict[ScalarEquation, Identity]:
    """An identity for each of the equations, with a handle that is unique among them."""
    by_line: dict[int, list[ScalarEquation]] = {}
    for equation in equations:
        by_line.setdefault(equation.origin.line, []).append(equation)
    found = {}
    for line, together in by_line.items():
        if len(together) > 1:
            together.sort(key=lambda each: (each.origin.span.column, each.part))
        for number, equation in enumerate(together, 1):
            handle = f"line:{line}.{number}" if len(together) > 1 else f"line:{line}"
            found[equation] = Identity(handle, equation.origin, component_of(equation))
    return found


def initial_identities(dae: Dae) -> dict[ScalarEquation, Identity]:
    """An identity for each initial equation: continuous, discrete, or giving a parameter."""
    return identities((*dae.initial_equations, *dae.discrete_initial_equations, *dae.parameter_equations))


def start_identity(dae: Dae, name: str) -> Identity:
    """The identity of a variable's start value."""
    return Identity(name, dae.declaration(name), enclosing_component([name]))


def component_of(equation: ScalarEquation) -> str:
    """The innermost component that holds all variables of the equation, or if it has none all its parameters."""
    nodes = g.postorder((equation.left, equation.right))
    names = [node.name for node in nodes if node.op in (g.VARIABLE, g.INPUT, g.DISCRETE)]
    names = [name.partition("(")[2].rstrip(")") if name.endswith(")") else name for name in names]  # pre(x) is x's
    names = [name for name in names if name.strip(".")]
    return enclosing_component(names or [node.name for node in nodes if node.op == g.PARAMETER])


def enclosing_component(names: Iterable[str]) -> str:
    """The longest dotted path that all the names lie within."""
    shared = []
    for parts in zip(*(name.split(".")[:-1] for name in names)):
        if len(set(parts)) > 1:
            break
        shared.append(parts[0])
    return ".".join(shared)
