"""From a decision to its report."""

from collections.abc import Iterator, Sequence

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.decision import Decision
from sigmafix._dae.system import System
from sigmafix._math.expr.show import show, show_list, show_zero
from sigmafix._report.findings.defect import defects
from sigmafix._report.findings.dependence import Originals, dependences
from sigmafix._report.findings.discrete import discrete_findings
from sigmafix._report.findings.fold import one_for_each_cause
from sigmafix._report.findings.inconclusive import diagnostic, inconclusive, undefined, weak_point
from sigmafix._report.findings.limit import jump_notes, needs_conserved_states
from sigmafix._report.findings.mode import mode_findings, mode_notes
from sigmafix._report.findings.start import start_findings, start_notes
from sigmafix._report.findings.vanishing import evaluation_notes, zero_denominators
from sigmafix._report.result import Finding, Report, Step, Structure


def report_of(decision: Decision, path: str, method: str) -> Report:
    """The decision in the user's own names. `method` is the one that was asked for."""
    original, converted = decision.original, decision.conversion
    final = converted.system.structure if converted.is_regular else None
    originals = Originals(converted.definitions)
    first = converted.sweeps[0].before if converted.sweeps else original
    is_complete = not any(each.blocking for each in original.dae.diagnostics)
    return Report(
        model=original.dae.name,
        path=path,
        verdict=decision.verdict,
        dof=decision.dof,
        index=final.index if final else None,
        structure=_structure(decision.switching.as_given or first) if is_complete else None,
        findings=tuple(one_for_each_cause(_findings(decision, method, originals))),
        notes=tuple(_notes(decision, originals)),
        steps=tuple(step for sweep in converted.sweeps for step in _steps(sweep)),
        states=None if decision.free is None else tuple(show(originals.expression(x)) for x in decision.free),
        released=tuple(condition.handle for condition in decision.given_up),
    )


def _findings(decision: Decision, method: str, originals: Originals) -> Iterator[Finding]:
    dae, converted = decision.original.dae, decision.conversion
    yield from (diagnostic(each) for each in dae.diagnostics if each.blocking)
    yield from discrete_findings(decision.discrete_defect)
    yield from (undefined(each, dae) for each in decision.undefined)
    yield from mode_findings(decision)
    is_at_the_start = decision.verdict == "ill-posed" and not decision.defect
    yield from start_findings(decision) if is_at_the_start else inconclusive(converted, method, originals)
    yield from zero_denominators(decision)
    causes = list(dependences(converted.sweeps, originals))
    if decision.defect:
        causes = defects(decision.original, decision.defect, originals, causes)
    yield from causes
    if not is_at_the_start:
        yield from start_findings(decision)


def _notes(decision: Decision, originals: Originals) -> Iterator[Finding]:
    if jumps := list(jump_notes(decision)):
        yield from jumps
    elif not needs_conserved_states(decision):
        yield from evaluation_notes(decision)
    yield from start_notes(decision)
    yield from mode_notes(decision)
    yield from (weak_point(weak, decision.conversion.system, originals) for weak in decision.weak_points)
    yield from (diagnostic(each) for each in decision.original.dae.diagnostics if not each.blocking)


def _structure(system: System) -> Structure | None:
    if (found := system.structure) is None:
        return None
    d = {x.name: offset for x, offset in zip(system.unknowns, found.d)}
    return Structure(dof=found.dof, index=found.index, c=tuple(found.c), d=d)


def _steps(sweep: Sweep) -> Iterator[Step]:
    """A step of the report for each method of the sweep."""
    groups: dict[str, list[ConversionStep]] = {}
    for step in sweep.steps:
        groups.setdefault(step.method, []).append(step)
    done: list[ConversionStep] = []
    before = sweep.before
    for method, steps in groups.items():
        done += steps
        after = sweep.after if len(done) == len(sweep.steps) else apply(sweep.before, done)
        yield Step(
            method=method,
            dof_before=before.structure.dof if before.structure else None,
            dof_after=after.structure.dof if after.structure else None,
            condition=_all([f"{show(c.expression)} <> 0" for step in steps for c in step.conditions]),
            assumption=_all([show_zero(a.expression) for step in steps for a in step.assumptions]),
            count=sum(len(step.vectors) or 1 for step in steps),
        )
        before = after


def _all(clauses: Sequence[str]) -> str | None:
    return show_list(list(dict.fromkeys(clauses)), 20, 4000) or None
