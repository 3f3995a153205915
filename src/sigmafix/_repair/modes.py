"""The edits that carry a model through its singular modes."""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.switching.conditions import any_of
from sigmafix._analysis.switching.result import Switching
from sigmafix._analysis.switching.zero_flow import with_diffusion
from sigmafix._dae.edits import AGAIN, Edits, Guard, NewEquation, NewVariable
from sigmafix._dae.system import System
from sigmafix._math.expr.build import absolute, compare, mul
from sigmafix._math.expr.graph import ZERO, decimal
from sigmafix._math.expr.show import show
from sigmafix._repair.jumps import with_restarts
from sigmafix._repair.lag import with_lag
from sigmafix._repair.state_select import ALWAYS

# Times its nominal value. A state with a trace of inertia that nothing holds gets there in 21 instants.
_RUNAWAY = decimal("1e9")


def with_mode_edits(edits: Edits, decision: Decision) -> Edits:
    """The edits, with the restarts and asserts that the modes need."""
    switching, system = decision.switching, decision.conversion.system
    if not (switching.held or switching.restarts or switching.traces):
        return edits
    initial = [
        NewEquation(constraint, ZERO, "sigmafix: the constraint of the mode in which the model starts")
        for tie in switching.at_start
        for constraint in tie.constraints[:-1]
    ]
    edits = replace(
        edits,
        guards=(*edits.guards, *dict.fromkeys(_guards(switching))),
        variables=(*edits.variables, *_instants(switching, system)),
        added_initial=(*edits.added_initial, *initial),
        promoted={**edits.promoted, **dict.fromkeys(switching.states, ALWAYS)},
    )
    edits = with_restarts(edits, switching.restarts, system) if switching.restarts else edits
    return with_lag(edits, switching, system) if switching.lagged else edits


def _instants(switching: Switching, system: System) -> Iterator[NewVariable]:
    for name in dict.fromkeys(trace.instant.name for trace in switching.traces):
        value = system.dae.parameters[name].value
        yield NewVariable(name, "The time in which a state with no inertia jumps", type="parameter Real", binding=value)


def _guards(switching: Switching) -> Iterator[Guard]:
    for each in switching.held:
        condition = each.conditions[each.modes.index(each.entered)]
        yield Guard(condition, f"sigmafix: this repair holds only while {show(condition)}. {AGAIN}")
    for trace in switching.traces:
        is_bounded = compare("<", absolute(trace.state), mul(_RUNAWAY, trace.scale))
        yield Guard(is_bounded, f"sigmafix: {show(trace.state)} runs away. It has no inertia, and nothing holds it.")
    for tie in (each for each in switching.at_start if not each.is_shift):
        condition = any_of(tie.conditions)
        yield Guard(condition, f"sigmafix: this repair has to start with {show(condition)}. {AGAIN}", initial=True)


def as_analysed(written: System, decision: Decision) -> System:
    """The written system in the form in which the user's was analysed."""
    return (decision.switching.at_zero_flow and with_diffusion(written)) or written
