"""Findings and notes on the modes in which a model is singular."""

from collections.abc import Iterator
from dataclasses import replace

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.switching.conditions import opposite
from sigmafix._analysis.switching.result import Effect, Setting, SingularMode, Trace
from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, variables
from sigmafix._math.expr.show import show, show_list, show_zero
from sigmafix._report.findings.cite import prominent, statements, subject
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.findings.fold import folded
from sigmafix._report.result import Finding

_MAX_MODES, _MAX_CONDITIONS = 4, 6
_MAX_DEFINITIONS = 8
_KEEPS = "The repair keeps the states, and restarts them so that momentum, charge, flux or heat is kept."


def mode_findings(decision: Decision) -> Iterator[Finding]:
    """The findings on the singular modes that the run reaches."""
    originals = Originals(decision.conversion.definitions)
    for each in decision.switching.held:
        yield _held(each, decision.verdict, originals)
    for trace in decision.switching.traces:
        yield _traced(trace, decision.conversion.system.dae, originals)
    alike: dict[str, list[Finding]] = {}
    for each in decision.switching.reached:
        finding = _reached(each, decision.verdict, originals)
        alike.setdefault(finding.message, []).append(finding)
    for first, *others in alike.values():
        yield replace(folded(first, others), consequences=())


def mode_notes(decision: Decision) -> Iterator[Finding]:
    """The notes on the singular modes that are only possible, and on a jump at the start."""
    originals = Originals(decision.conversion.definitions)
    for each in decision.switching.jumps_at_start:
        constraint = originals.expression(each.constraints[0])
        message = (
            f"{show_list(variables(constraint))} jump at the start, from their start values to {show_zero(constraint)}."
        )
        yield _finding("initial-jump", each, message, None, originals, phase="initialization")
    told = set()
    for each in decision.switching.possible:
        modes = "; or when ".join(_mode(mode) for mode in each.modes[:_MAX_MODES])
        if len(each.modes) > _MAX_MODES:
            modes += "; and in more modes"
        message = f"{_failure(each, originals)} when {modes}. In other modes that is possible."
        advice = "The simulation fails if it reaches such a mode."
        if each.effect is Effect.TIES_STATES and not each.obstacle:
            advice += " `sigmafix repair --verify` repairs it if a run does."
        if message not in told:
            told.add(message)
            yield _finding("singular-mode", each, message, advice, originals)


def _held(found: SingularMode, verdict: str, originals: Originals) -> Finding:
    mode = _mode(found.entered, found.system.dae)
    message = f"The run never leaves the mode in which {mode}. {_failure(found, originals)} there{_because(found)}."
    advice = "The repair is for that mode alone, and an assert stops a run that leaves it."
    return _finding("permanent-singular-mode", found, message, advice if verdict == "repairable" else None, originals)


def _traced(trace: Trace, dae: Dae, originals: Originals) -> Finding:
    found, state = replace(trace.reached, constraints=()), show(trace.state)
    message = (
        f"{_entry(found)} {_failure(found, originals)} there{_because(found)}. "
        f"So {state} jumps, to where a force balances it or that mode ends."
    )
    instant = dae.parameters[trace.instant.name].value or trace.instant
    advice = (
        f"In such modes the repair gives {state} a trace of inertia. Each jump then takes a few times "
        f"{show(trace.instant)} = {show(instant)} s, and the results are the limit's up to an error of that order."
    )
    return _finding("vanished-inertia", found, message, advice, originals)


def _entry(found: SingularMode) -> str:
    dae = found.system.dae
    when = "The run starts in" if found.time == dae.start_time else f"At time {found.time:.7g} the run enters"
    return f"{when} the mode in which {_mode(found.entered, dae)}."


def _reached(found: SingularMode, verdict: str, originals: Originals) -> Finding:
    message = _entry(found)
    if found.is_shift:
        tied = show_list(variables(originals.expression(found.constraints[0])))
        message += f" That changes the constraint on {tied}, and which of them jumps would be left to the compiler."
        return _finding("switched-constraint", found, message, _KEEPS, originals)
    message += f" {_failure(found, originals)} there{_because(found)}."
    if found.effect is Effect.MISPLACES_DERIVATIVE:
        others = [x for x in variables(found.constraints[0]) if x.order]
        message += f" That branch has {show_list(others)}, which another equation gives."
        return _finding("unsolvable-mode", found, message, f"Write {show(found.leaves[0])} in that branch.", originals)
    if found.effect is Effect.CONTRADICTS:
        message += " What is left cannot be met by any unknown, so the run cannot go on."
        return _finding("unsolvable-mode", found, message, "Keep the model out of that mode, or correct it.", originals)
    if found.effect is Effect.SAYS_NOTHING:
        message += " Nothing else determines them there, as for a node between open switches or a loop of closed ones."
        advice = "Give one of the switches a small resistance or leakage, or add an equation for that mode."
        return _finding("unsolvable-mode", found, message, advice, originals)
    if found.constraints:
        tied = show_list(variables(originals.expression(found.constraints[0])))
        message += f" It constrains {tied} instead, so the number of states changes."
    if verdict == "undecided":
        message += f" No repair is written, because {found.obstacle}."
        advice = "Give the switch a small resistance, leakage or compliance, or write the restart in a when clause."
        return _finding("unrepaired-mode", found, message, advice, originals)
    return _finding("switched-constraint", found, message, _KEEPS, originals)


def _failure(found: SingularMode, originals: Originals) -> str:
    dae, sources = found.system.dae, found.system.sources(found.rows)
    equations, _ = statements(dae, sources)
    return f"{subject(equations)} cannot be solved for {originals.listed(prominent(dae, sources, found.leaves))}"


def _because(found: SingularMode) -> str:
    relations = [show_zero(each, 80) for each in found.assumptions[:3]]
    return f", because {' and '.join(relations)}" if relations else ""


def _finding(
    code: str, found: SingularMode, message: str, advice: str | None, originals: Originals, phase: str = "mode"
) -> Finding:
    equations, connections = statements(found.system.dae, found.system.sources(found.rows))
    is_told = found.constraints and found.effect in (Effect.TIES_STATES, Effect.CONTRADICTS)
    constraint = originals.expression(found.constraints[0]) if is_told else None
    return Finding(
        code=code,
        message=message,
        equations=equations,
        connections=connections,
        unknowns=originals.names([*found.leaves, *(variables(constraint) if constraint else ())]),
        parameters=tuple(found.parameters),
        constraint=show_zero(constraint) if constraint and found.time is not None else None,
        advice=advice,
        phase=phase,
        time=None if found.time is None else float(f"{found.time:.10g}"),
    )


def _mode(mode: Setting, dae: Dae | None = None) -> str:
    """The mode in words. With the DAE, each Boolean is followed by what sets it."""
    states = [
        _state(condition, value) + (_cause(condition, value, dae) if dae else "") for condition, value in mode.items()
    ]
    more = f" and {len(states) - _MAX_CONDITIONS} more conditions hold" if len(states) > _MAX_CONDITIONS else ""
    return " and ".join(states[:_MAX_CONDITIONS]) + more


def _state(condition: Expr, value: Expr) -> str:
    if condition.op == g.RELATION:
        return show(condition if value is TRUE else opposite(condition), 60)
    return f"{show(condition)} is {show(value, 60)}"


def _cause(condition: Expr, value: Expr, dae: Dae) -> str:
    """The relation at the end of a chain of aliases and negations, in brackets."""
    for _ in range(_MAX_DEFINITIONS):
        if condition.op == g.NOT:
            condition, value = condition.args[0], FALSE if value is TRUE else TRUE
        elif condition.op == g.DISCRETE and (definition := dae.knowns[condition.name].definition):
            condition = definition
        else:
            return ""
        if condition.op == g.RELATION:
            return f" ({_state(condition, value)})"
    return ""
