"""A failed run in the user's own names."""

from collections.abc import Mapping, Sequence

from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.findings.cite import prominent, statements, subject
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.result import Finding
from sigmafix._simulate.failure.blocks import is_boolean
from sigmafix._simulate.failure.cause import Cause
from sigmafix._toolchain.outcome import Outcome, Stop
from sigmafix._util.wording import shortened

_CODES = {
    "mode": "run-singular",
    "vanishing": "run-singular",
    "pole": "run-singular",
    "domain": "run-undefined",
    "unbounded": "run-unbounded",
    "fold": "run-crosses-singularity",
    "crossing": "run-crosses-singularity",
}
_WHAT_THE_SOLVER_DID = {
    "pole": " The solver stepped across this point, and its later values mean nothing.",
    "crossing": " The solver stepped across this point, and no state was seen to suffer.",
    "fold": " The solution ends there, and the solver jumped to another one.",
}
HAS_A_START = "The initial problem has a solution. `sigmafix repair --verify` tries it as the start values."
_MAX_SWITCHES = 4
_MAX_COMPLAINT = 240


def of_causes(causes: Sequence[Cause], system: System, originals: Originals) -> list[Finding]:
    """One finding for the causes that have the same factor, or the same mode."""
    groups: dict[object, list[Cause]] = {}
    for number, cause in enumerate(causes):
        key = tuple(cause.mode) if cause.kind == "mode" else cause.factor or number
        groups.setdefault((cause.kind, key), []).append(cause)
    return [_of_group(group, system, originals) for group in groups.values()]


def factor_name(cause: Cause, originals: Originals) -> str:
    """What the curve of a cause shows."""
    return show(originals.expression(cause.factor), 100) if cause.factor else "the determinant"


def _of_group(group: Sequence[Cause], system: System, originals: Originals) -> Finding:
    cause, dae = group[0], system.dae
    sources = list(dict.fromkeys(k for each in group for i in each.rows for k in system.rows[i].sources))
    equations, connections = statements(dae, sources)
    leaves = list(dict.fromkeys(leaf for each in group for leaf in each.leaves))
    unknowns = show_list([show(originals.expression(leaf), 100) for leaf in prominent(dae, sources, leaves)], 4)
    time = float(f"{cause.time:.6g}")
    when = f"At the start (time {time:g})" if cause.is_at_start else f"At time {time:g}"
    if cause.mode:
        when += f", when {_mode(cause.mode, dae)},"
    these = subject(equations)
    trouble = _trouble(cause, these[0].lower() + these[1:], unknowns, originals)
    message = f"{when} {trouble}{_WHAT_THE_SOLVER_DID.get(cause.kind, '')}"
    in_factor = variables(cause.factor) if cause.factor else ()
    return Finding(
        code=_CODES[cause.kind],
        message=message,
        equations=equations,
        connections=connections,
        unknowns=originals.names([*leaves, *in_factor, *map(g.variable, cause.sources)]),
        parameters=tuple(cause.parameters),
        advice=_advice(cause, unknowns, factor_name(cause, originals)),
        phase="simulation",
        time=time,
    )


def _trouble(cause: Cause, equations: str, unknowns: str, originals: Originals) -> str:
    """What goes wrong, as the words that follow "At time 1"."""
    if cause.kind == "mode":
        return f"{equations} cannot be solved for {unknowns}. That is so all through this mode."
    if cause.kind == "unbounded":
        return f"{unknowns} grows without bound, so the solution ends there."
    was_zero = cause.is_at_start or bool(cause.parameters)
    zero = f"{factor_name(cause, originals)} {'is' if was_zero else 'gets to'} zero{_behind(cause, originals)}"
    if cause.kind == "domain":
        operation = "a power" if cause.operation == "power" else cause.operation
        return f"{equations} can no longer give {unknowns}: {zero}, and {operation} is not defined beyond."
    return f"{equations} {'cannot' if was_zero else 'can no longer'} be solved for {unknowns}: {zero}."


def _behind(cause: Cause, originals: Originals) -> str:
    """The states that vanish with the factor and the parameters that start them there, as in ", with h (h0 = 0)"."""
    own = originals.names(variables(cause.factor)) if cause.factor else ()
    states = [name for name in originals.names([g.variable(x) for x in cause.sources]) if name not in own]
    text = f", with {show_list(states, 3)}" if states else ""
    if cause.parameters:
        zeros = ", ".join(f"{name} = 0" for name in cause.parameters[:3])
        text += f" ({zeros})"
    return text


def _advice(cause: Cause, unknowns: str, factor: str) -> str:
    if cause.parameters:
        return f"Change {show_list(cause.parameters, 3)}, so that {factor} is not zero at the start."
    if cause.kind == "mode":
        return f"Give {unknowns} an equation in this mode, or keep the run out of it."
    if cause.kind == "unbounded":
        return "Look for a wrong sign or a missing limit, or stop the run earlier."
    return f"Keep {factor} away from zero, or give the model other equations for that state."


def _mode(mode: Mapping[Expr, float], dae: Dae) -> str:
    def state(switch: Expr) -> str:
        value = mode[switch]
        if switch.op == g.RELATION:
            return show(switch, 80) if value else f"not {show(switch, 80)}"
        if is_boolean(switch, dae):
            return f"{switch.name} is {'true' if value else 'false'}"
        return f"{switch.name} = {value:g}"

    # A name says most, and then a condition that holds.
    switches = sorted(mode, key=lambda switch: (switch.op == g.RELATION, not mode[switch]))
    shown = " and ".join(map(state, switches[:_MAX_SWITCHES]))
    return f"{shown} and so on" if len(switches) > _MAX_SWITCHES else shown


def of_stop(outcome: Outcome, toolchain: str, time: float | None, is_examined: bool) -> Finding:
    """The failure as the toolchain tells it. `is_examined` says that the last point shows no singularity."""
    stop = outcome.stop or Stop("solver")
    said = shortened(outcome.complaints[0], _MAX_COMPLAINT).rstrip(".") if outcome.complaints else "It gives no reason"
    where = "" if time is None else f" at time {time:.6g}"
    if stop.at_start:
        where = " in the initialization"
    advice = None
    if stop.kind == "build":
        code, message, time = "run-not-built", f"{toolchain} cannot build the model, so nothing ran: {said}.", None
    elif stop.kind == "timeout":
        code, message = "run-timeout", f"The run did not end in time: {said}."
        advice = "Allow more time. If a switch chatters or the steps are tiny, an earlier stop time shows where."
    elif stop.kind == "assert":
        code, message = "run-assert", f'An assert stops the run{where}: "{shortened(stop.message, _MAX_COMPLAINT)}"'
    else:
        code, message = "run-failed", f"The run fails{where}. {toolchain} says: {said}."
        advice = "No block is singular at its last point. Try another tolerance or solver." if is_examined else None
    phase = "initialization" if stop.at_start else "simulation"
    return Finding(code=code, message=message, advice=advice, phase=phase, time=time)


def went_through(toolchain: str) -> Finding:
    """The note on a run that ended though it stayed in a singular mode."""
    message = f"{toolchain} ran on through the singular mode. Its values from there on are not to be trusted."
    return Finding(code="run-crosses-singularity", message=message, phase="simulation")
