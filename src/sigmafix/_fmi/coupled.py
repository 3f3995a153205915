"""`check` for coupled FMUs."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sigmafix._fmi.loops import LinkBlock, Sample, blocks, loops_at_start
from sigmafix._fmi.network import Gap, Network
from sigmafix._fmi.run import sample_loops
from sigmafix._fmi.ssd import read_ssp
from sigmafix._pipeline.analysis import out_of_time
from sigmafix._pipeline.load import AnyPath
from sigmafix._report.result import Equation, Finding, Report
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import Undecided
from sigmafix._util.process import scratch_folder
from sigmafix._util.wording import counted, sentence, some

_TIMEOUT = 60.0
# One singular point may be bad luck.
_MIN_SINGULAR_POINTS = 3
_WORST_FIRST = ("ill-posed", "repairable", "undecided", "regular")
_IN_MODELICA = "An FMU is a binary and cannot be repaired. Couple the parts in Modelica, and run sigmafix repair there."


class _Judgement(NamedTuple):
    """The verdict on one loop. The finding of a regular one is a note."""

    verdict: str
    finding: Finding


def check_ssp(path: AnyPath, run_fmus: bool = False, *, timeout: float = _TIMEOUT) -> Report:
    """The report on the algebraic loops of an SSP archive.

    No code of an FMU runs without `run_fmus`. `timeout` is in seconds, for all of that code together.
    """
    path = os.fspath(path)
    try:
        with scratch_folder() as folder:
            checkpoint("reading the FMUs")
            network = read_ssp(path, folder, unpack=run_fmus)
            running = _report(network, path, folder if run_fmus else None, timeout)
            if running.verdict != "regular" or not any(fmu.initial_needs for fmu in network.fmus.values()):
                return running
            starting = _report(network.at_start(), path, folder if run_fmus else None, timeout)
    except OutOfTime as late:
        return out_of_time(late, path).report
    notes = tuple(dict.fromkeys((*running.notes, *starting.notes)))
    return replace(running if starting.verdict == "regular" else starting, notes=notes)


def _report(network: Network, path: str, folder: Path | None, timeout: float) -> Report:
    """The report on the loops of the run, or of the start. With a `folder`, the FMUs in it may be run."""
    order = blocks(network)
    every = [block for block in order if block.is_loop]
    loops = loops_at_start(network, order) if network.is_at_start else every
    gaps = [gap for gap in (*network.gaps, *_arrays(network)) if gap.structural or (loops and folder)]
    findings = [_gap(gap) for gap in gaps]
    if loops and folder and not gaps:
        checkpoint("running the FMUs")
        try:
            samples = sample_loops(network, order, folder, timeout)
            return _decided(network, path, loops, [each for loop, each in zip(every, samples) if loop in loops])
        except Undecided as reason:
            findings.append(Finding(code=reason.code, message=sentence(reason.reason)))
    if not loops and not gaps:
        return _regular(network, path)
    advice = None if folder else "If you trust the code of these FMUs, add --run-fmus to decide it."
    message = "an algebraic loop. Whether it is singular depends on values that only the FMUs can compute."
    findings += [_finding(network, loop.links, "fmu-loop", message, advice) for loop in loops]
    return Report(model=network.name, path=path, verdict="undecided", findings=tuple(findings))


def _arrays(network: Network) -> Iterator[Gap]:
    for link in network.links:
        if network.variable(link.source).is_array or network.variable(link.target).is_array:
            yield Gap(f"the array {link.target}", link.line)
    for component in network.components:
        if _has_array_states(network, component.name):
            yield Gap(f"the array among the states of {component.name}", component.line)


def _has_array_states(network: Network, component: str) -> bool:
    fmu = network.fmus[component]
    return any(fmu.variables[name].is_array for name in fmu.states or ())


def _regular(network: Network, path: str) -> Report:
    """The report on a regular system. Co-simulation does not tell how many states there are."""
    report = Report(model=network.name, path=path, verdict="regular", index=1 if network.links else 0)
    if any(fmu.states is None or _has_array_states(network, name) for name, fmu in network.fmus.items()):
        return report
    states = tuple(f"{name}.{state}" for name, fmu in network.fmus.items() for state in fmu.states or ())
    return replace(report, dof=len(states), states=states)


def _decided(network: Network, path: str, loops: Sequence[LinkBlock], samples: Sequence[Sequence[Sample]]) -> Report:
    judged = [_judged(network, loop, each) for loop, each in zip(loops, samples)]
    judged.sort(key=lambda each: _WORST_FIRST.index(each.verdict))
    findings = tuple(finding for verdict, finding in judged if verdict != "regular")
    notes = [finding for verdict, finding in judged if verdict == "regular"]
    in_loops = dict.fromkeys(network.links[k].target.component for loop in loops for k in loop.links)
    stepped = [name for name in in_loops if network.fmus[name].states is None]
    if stepped and not network.is_at_start:
        message = f"The gains of {some(stepped)} are those of initialization: co-simulation shows them nowhere else."
        advice = "An FMU that starts in a steady state has other gains later. Export it for model exchange."
        notes.insert(0, Finding(code="fmu-co-simulation", message=message, advice=advice))
    if not findings:
        return replace(_regular(network, path), notes=tuple(notes))
    return Report(model=network.name, path=path, verdict=judged[0].verdict, findings=findings, notes=tuple(notes))


def _judged(network: Network, loop: LinkBlock, samples: Sequence[Sample]) -> _Judgement:
    outcomes = [sample.outcome for sample in samples]
    singular = [sample for sample in samples if sample.outcome == "singular"]
    points = f"{len(singular)} of {counted(len(samples), 'point')}"
    if "silent" in outcomes:
        message = "an algebraic loop, in which a unit for co-simulation answers no input before it steps."
        advice = "Export that unit for model exchange, or check the parts coupled in Modelica."
        return _Judgement("undecided", _finding(network, loop.links, "fmu-loop", message, advice))
    if "regular" in outcomes:
        if singular:
            message = f"an algebraic loop that is singular at {points}, and regular elsewhere."
            advice = "The simulation fails if it reaches such a point."
            return _Judgement("regular", _finding(network, loop.links, "fmu-loop-singular-point", message, advice))
        message = "an algebraic loop that is regular. The simulator has to solve it."
        return _Judgement("regular", _finding(network, loop.links, "fmu-loop", message, None))
    if len(singular) < max(len(samples), _MIN_SINGULAR_POINTS):
        message = f"an algebraic loop, and {_why_undecided(outcomes)}."
        advice = "Check the parts coupled in Modelica."
        return _Judgement("undecided", _finding(network, loop.links, "fmu-loop", message, advice))
    return _singular(network, loop, singular, points)


def _why_undecided(outcomes: Sequence[str]) -> str:
    if "unsolved" in outcomes:
        return "no solution of it was found near the start values"
    if "imprecise" in outcomes:
        return "the FMUs' derivatives are too inexact to tell whether it is singular"
    return "the FMUs fail at too many points to tell whether it is singular"


def _singular(network: Network, loop: LinkBlock, samples: Sequence[Sample], points: str) -> _Judgement:
    """The judgement on a loop that is singular in all its samples."""
    if network.is_at_start:
        verdict, effect = "ill-posed", "So the units' initial equations have no solution together, or many."
        advice = "Give one of these units a fixed start value in the place of a steady start, or change a gain."
    elif loop.through_states:
        verdict, effect = "repairable", "It leaves its inputs open, and constrains the states instead."
        advice = _IN_MODELICA
    else:
        verdict, effect = "ill-posed", "No state takes part, so it has no solution or many."
        advice = "Change a gain or a connection, or couple the parts in Modelica, where sigmafix can name the cause."
    error = max(sample.error for sample in samples)
    message = f"a singular loop: its gain is 1 at {points}, with derivatives good to {error:.0e}. {effect}"
    dependent = sorted({k for sample in samples for k in sample.dependent})
    return _Judgement(verdict, _finding(network, dependent, "singular-fmu-loop", message, advice))


def _finding(network: Network, indices: Sequence[int], code: str, what: str, advice: str | None) -> Finding:
    """A finding on these links. `what` completes "These connections form ..."."""
    links = [network.links[k] for k in indices]
    message = f"This connection forms {what}" if len(links) == 1 else f"These {len(links)} connections form {what}"
    return Finding(
        code=code,
        message=f"At the start, {message[0].lower()}{message[1:]}" if network.is_at_start else message,
        equations=tuple(Equation(line=link.line, text=str(link)) for link in links),
        unknowns=tuple(str(link.target) for link in links),
        advice=advice,
        phase="initialization" if network.is_at_start else "equations",
    )


def _gap(gap: Gap) -> Finding:
    return Finding(code="ssp-not-read", message=f"sigmafix does not analyse {gap.what} (line {gap.line}).")
