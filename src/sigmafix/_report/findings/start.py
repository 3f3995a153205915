"""Findings and notes on the initial conditions."""

from collections.abc import Iterator, Sequence

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition, Redundancy
from sigmafix._math.expr.graph import variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._report.result import Equation, Finding
from sigmafix._util.wording import counted


def start_findings(decision: Decision) -> Iterator[Finding]:
    """The faults of the initial conditions that keep a repair from being written."""
    if decision.initial and decision.conversion.is_regular and decision.conversion.sweeps:
        yield from _conflicts(decision.initial)


def start_notes(decision: Decision) -> Iterator[Finding]:
    """The notes on the initial conditions."""
    if decision.initial and decision.conversion.is_regular:
        if not decision.conversion.sweeps:
            yield from _conflicts(decision.initial)
        yield from _surplus(decision.initial, repaired=bool(decision.conversion.sweeps))


def _conflicts(initial: Initial) -> Iterator[Finding]:
    dof = initial.point.scheme.structure.dof
    for redundancy in initial.conflicts:
        members = [redundancy.surplus, *redundancy.others]
        listed = show_list([str(member) for member in (*redundancy.others, redundancy.surplus)])
        if redundancy.agrees is None:
            message = f"The equations tie the initial conditions {listed} together, and no initial point was found."
        elif redundancy.others:
            message = f"The initial conditions {listed} contradict each other: {_implication(redundancy)}."
        else:
            message = f"The initial condition {redundancy.surplus} cannot hold: {_implication(redundancy)}."
        options = " or ".join(f"--release {handle}" for handle in list({m.handle: 0 for m in members[::-1]})[:4])
        advice = f"The model has {counted(dof, 'degree of freedom')}. Correct a value, or give one up with {options}."
        yield _on_conditions("conflicting-initial-conditions", message, members, advice)


def _surplus(initial: Initial, repaired: bool) -> Iterator[Finding]:
    if implied := [redundancy.surplus for redundancy in initial.redundancies if redundancy.agrees]:
        verb = "follows" if len(implied) == 1 else "follow"
        message = f"The initial condition{'s' * (len(implied) > 1)} {show_list(list(map(str, implied)))} {verb} "
        released = repaired and all(redundancy.is_released for redundancy in initial.redundancies if redundancy.agrees)
        advice = "The repair releases what is surplus." if released else "A surplus condition can be left out."
        yield _on_conditions(
            "surplus-initial-conditions", message + "from the equations and the others.", implied, advice
        )


def _implication(redundancy: Redundancy) -> str:
    basis = (
        "with the others, "
        if len(redundancy.others) > 1
        else f"with {redundancy.others[0]}, "
        if redundancy.others
        else ""
    )
    return f"{basis}the equations give {show(redundancy.surplus.left, 60)} = {redundancy.implied:.7g}"


def _on_conditions(code: str, message: str, members: Sequence[InitialCondition], advice: str) -> Finding:
    return Finding(
        code=code,
        message=message,
        equations=tuple(Equation(line=each.origin.line, text=each.origin.text) for each in members if each.origin),
        unknowns=tuple({x.name: None for each in members for x in variables(each.left, each.right)}),
        advice=advice,
        phase="initialization",
    )
