"""Findings on what could not be decided, and notes on where a regular model is weak."""

from collections.abc import Iterator, Sequence

from sigmafix._analysis.consistent.modes import Mode
from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.convert.sweep import Stuck
from sigmafix._analysis.limit.conserve import JUMPING
from sigmafix._analysis.singularity.undefined import Undefined
from sigmafix._analysis.singularity.weak_points import WeakPoint
from sigmafix._dae.model import Dae, Diagnostic
from sigmafix._dae.reasons import Obstacle
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import NUMBER, Expr
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.findings.cite import statements, subject
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.result import Equation, Finding
from sigmafix._util.wording import sentence

_MAX_UNKNOWNS, _MAX_MODES = 6, 4
_TRUTH = {0: "false", 1: "true"}
_INCONCLUSIVE = {
    "no-consistent-point": (
        "No solution of these equations was found near the start values, so the test for singularity has no point "
        "to stand on.",
        "Give their unknowns start values nearer to the solution.",
    ),
    "not-evaluable": (
        "The derivatives of these equations have no finite value near the start values.",
        "Give their unknowns start values inside the domain of their functions.",
    ),
}


def _finding(
    code: str, message: str, advice: str | None, system: System, rows: Sequence[int], names: Sequence[str]
) -> Finding:
    """The finding on these rows, with their description in the place of `{subject}` in the message."""
    equations, connections = statements(system.dae, system.sources(rows))
    message = message.replace("{subject}", subject(equations), 1)
    return Finding(
        code=code, message=message, equations=equations, connections=connections, unknowns=tuple(names), advice=advice
    )


def inconclusive(conversion: Conversion, method: str, originals: Originals) -> Iterator[Finding]:
    """The findings on why a conversion stopped short."""
    system = conversion.system
    if conversion.halted:
        yield Finding(code=conversion.halted.code, message=sentence(conversion.halted.reason))
    for stuck in conversion.stuck:
        leaves = [system.leaf(j) for j in stuck.columns]
        if stuck.code == JUMPING:
            yield _jumping(stuck, system, originals.names(leaves))
            continue
        failure = "no method applies" if method == "auto" else f"--method {method} does not apply"
        message = f"{{subject}}: the Jacobian is singular, and {failure}. "
        advice = None if method == "auto" else "Try --method auto."
        yield _finding(
            "no-method", message + sentence(str(stuck.reason)), advice, system, stuck.rows, originals.names(leaves)
        )
    for code, rows in dict.fromkeys((doubt.code, tuple(doubt.rows)) for doubt in conversion.inconclusive):
        assert system.structure is not None
        names = originals.names([system.leaf(system.structure.transversal[i]) for i in rows])
        yield _finding(code, *_INCONCLUSIVE[code], system, rows, names)


def _jumping(stuck: Stuck, system: System, names: Sequence[str]) -> Finding:
    message = (
        f"{{subject}} can make {show_list(names)} jump, and no repair was found that keeps the charge, flux, momentum "
        f"or heat then: {stuck.reason}."
    )
    if stuck.reason.kind is Obstacle.START_NOT_PROJECTED:
        advice = "Fix the start values that are to hold, or give start values that agree."
    else:
        advice = "Make the change smooth, or keep a small element in the place of the one that is zero."
    return _finding(stuck.code, message, advice, system, stuck.rows, names)


def undefined(found: Undefined, dae: Dae) -> Finding:
    """The finding on an operation that has no value."""
    equations, _ = statements(dae, [found.equation])
    operand = show(found.operand, 60)
    cause = "divides by zero" if found.divides else "has no real value"
    if found.operand.op != NUMBER:
        cause += f", since {operand} is {found.value:.6g}"
    advice = f"Change {show_list(found.parameters)}." if found.parameters else "Correct it."
    if found.divides and found.parameters:
        advice += " If zero is meant, write the equation without the division, and sigmafix can analyse it."
    return Finding(
        code="undefined-value",
        message=f"{subject(equations)} cannot be evaluated: {show(found.operation, 60)} {cause}.",
        equations=equations,
        parameters=tuple(found.parameters),
        advice=advice,
    )


def diagnostic(found: Diagnostic) -> Finding:
    """The finding on something that the analysis cannot see into."""
    equations = tuple(Equation(line=origin.line, text=origin.text) for origin in found.origins)
    return Finding(code=found.code, message=found.message, equations=equations)


def weak_point(weak: WeakPoint, system: System, originals: Originals) -> Finding:
    """The note on a weak point."""
    names = originals.names([system.leaf(j) for j in weak.columns])
    if weak.kind == "static-state-selection":
        unknowns = show_list(names)
    else:
        orders = {j: max(system.orders[i].get(j, 0) for i in weak.rows) for j in weak.columns[:_MAX_UNKNOWNS]}
        leaves = [originals.expression(system.leaf(j, order)) for j, order in orders.items()]
        unknowns = show_list(leaves, _MAX_UNKNOWNS, count=len(weak.columns))
    if weak.kind == "nearly-singular":
        message = f"{{subject}} can only just be solved for {unknowns}: a solver loses half its digits or more."
        advice = "If a parameter is only nearly ideal, such as k = 1 - 1e-9, set it to the ideal value and repair."
    elif weak.kind == "multiple-root":
        message = f"{{subject}} can be solved for {unknowns}, but the slope at the solution is zero or infinite."
        advice = "The solution is unique. A solver converges slowly there, which a small linear term would mend."
    elif weak.kind == "generic-value":
        message = f"{{subject}} can be solved for {unknowns} for almost all values of {show_list(weak.values)}."
        advice = "Events or the initialisation set these, and the values that they will have were not tested."
    elif weak.kind == "static-state-selection":
        message = f"{{subject}} will be solved for {unknowns} throughout. One choice of states cannot hold everywhere."
        advice = "The simulation stops where this one fails. Without --reduce-index a compiler can switch states."
    elif weak.kind == "singular-start":
        message = f"{{subject}} cannot be solved for {unknowns} at the start values, though nearby that is possible."
        advice = "If the simulation fails at its first step, move the start values or the start time."
    else:
        modes = "; or when ".join(map(_mode, weak.modes[:_MAX_MODES]))
        if len(weak.modes) > _MAX_MODES:
            modes += "; and in more modes"
        when = f"when {modes}" if modes else "in the mode that the start values select"
        message = f"{{subject}} cannot be solved for {unknowns} {when}. In other modes that is possible."
        advice = "The simulation fails if it reaches such a mode."
    return _finding(weak.kind, message, advice, system, weak.rows, names)


def _mode(mode: Mode) -> str:
    def state(switch: Expr, value: int) -> str:
        if switch.args:
            return show(switch, 60) if value else f"not {show(switch, 60)}"
        return f"{show(switch)} is {_TRUTH.get(value, value)}"

    return " and ".join(state(switch, value) for switch, value in mode.items())
