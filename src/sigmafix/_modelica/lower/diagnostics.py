"""Name what the analysis cannot see into."""

from collections.abc import Sequence

from sigmafix._dae.model import Diagnostic, Origin, ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower import origin
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.syntax.source import Source


def opaque_diagnostics(model: LoweringContext, equations: Sequence[ScalarEquation]) -> list[Diagnostic]:
    """A diagnostic for each function that an equation or a parameter calls, and for each value that is not lowered."""

    def declaration(name: str) -> Origin:
        return origin.SyntaxOrigin(model.flat.source, model.scalars[name].component, editable=False)

    failures: dict[str, list[Origin]] = {}
    for name, reason in model.not_lowered.items():
        failures.setdefault(reason, []).append(declaration(name))
    diagnostics = [
        Diagnostic("unknown-parameter", f"The value of this parameter is not known, because {reason}.", tuple(origins))
        for reason, origins in failures.items()
    ]
    if not model.opaque.reasons:
        return diagnostics
    sides = [(side, each.origin) for each in equations for side in (each.left, each.right)]
    values = {name: value for name, value in model.definitions.items() if value and value.op != g.NUMBER}
    called = _called(model, [*(side for side, _ in sides), *values.values()])
    sides += [(value, declaration(name)) for name, value in values.items() if value in called]
    users: dict[str, dict[Origin, None]] = {}
    for side, place in sides:
        for function in sorted(called.get(side, ())):
            users.setdefault(function, {})[place] = None
    for function, places in users.items():
        message = f"{function} counts as a generic function of its arguments, because {model.opaque.reasons[function]}."
        diagnostics.append(Diagnostic("generic-function", message, tuple(places)))
    return diagnostics


def ambiguity_diagnostics(source: Source) -> list[Diagnostic]:
    """A diagnostic for each product of arrays that may have lost its dot in a dump."""
    return [
        Diagnostic(
            "ambiguous-product",
            f"A product of arrays in {function}, on line {source.line(at)}, is read as written. OpenModelica before "
            "1.27 also writes .* that way in Base Modelica. If the function has .* there, give sigmafix the source.",
        )
        for at, function in source.ambiguous.items()
    ]


def _called(model: LoweringContext, roots: Sequence[Expr]) -> dict[Expr, frozenset[str]]:
    called: dict[Expr, frozenset[str]] = {}
    for node in g.postorder(roots):
        below = [called[arg] for arg in node.args if arg in called]
        if node.op == g.CALL:
            below.append(frozenset([model.opaque.function_of[node.name]]))
        if below:
            called[node] = below[0].union(*below[1:]) if below[1:] else below[0]
    return called
