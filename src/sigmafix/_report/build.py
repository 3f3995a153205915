"""From a decision to its report."""

from collections.abc import Iterator, Sequence

from sigmafix._analysis.convert import step as conversion
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._analysis.decide import Decision, broken_conditions
from sigmafix._dae.system import System
from sigmafix._math.expr.show import show, show_list, show_zero
from sigmafix._report.findings.defect import defects
from sigmafix._report.findings.dependence import Originals, conflicts, dependences, surplus
from sigmafix._report.findings.inconclusive import diagnostic, inconclusive, undefined, weak_point
from sigmafix._report.result import Finding, Report, Step, Structure


def report_of(decision: Decision, path: str, method: str) -> Report:
    original, converted, initial = decision.original, decision.conversion, decision.initial
    dae, final = original.dae, converted.system.structure if converted.is_regular else None
    originals = Originals(converted.definitions)
    causes = list(dependences(converted.sweeps, originals))
    findings = [diagnostic(each) for each in dae.diagnostics if each.blocking]
    findings += (undefined(each, dae) for each in decision.undefined)
    findings += inconclusive(converted, method, originals)
    if decision.defect:
        findings += defects(original, decision.defect, originals)
        # The dependences that led there are told by the redundant equations, unless parameters are behind them.
        causes = [cause for cause in causes if cause.parameters or decision.verdict == "repairable"]
    findings += causes
    notes: list[Finding] = []
    if initial and final:
        (findings if converted.sweeps else notes).extend(conflicts(initial, final.dof))
        notes += surplus(initial, repaired=bool(converted.sweeps))
    if broken := broken_conditions(decision):
        message = f"The repair needs {show(broken[0])} <> 0, which does not hold throughout. Its assert will stop it."
        notes.append(Finding(code="condition-fails", message=message, advice="Try another --method."))
    notes += (weak_point(weak, converted.system, originals) for weak in decision.weak_points)
    notes += (diagnostic(each) for each in dae.diagnostics if not each.blocking)
    given_up = (
        [*initial.released, *(t.surplus for t in initial.redundancies if t.is_released and converted.sweeps)]
        if initial
        else []
    )
    return Report(
        model=dae.name,
        path=path,
        verdict=decision.verdict,
        dof=final.dof if final else None,
        index=final.index if final else None,
        structure=None if any(each.blocking for each in dae.diagnostics) else _structure(original),
        findings=tuple(findings),
        notes=tuple(notes),
        steps=tuple(step for sweep in converted.sweeps for step in _steps(sweep)),
        states=None if decision.free is None else tuple(show(originals.expression(x)) for x in decision.free),
        released=tuple(condition.handle for condition in given_up),
    )


def _structure(system: System) -> Structure | None:
    if (found := system.structure) is None:
        return None
    d = {x.name: offset for x, offset in zip(system.unknowns, found.d)}
    return Structure(dof=found.dof, index=found.index, c=tuple(found.c), d=d)


def _steps(sweep: Sweep) -> Iterator[Step]:
    """One for each method of the sweep."""
    groups: dict[str, list[conversion.Step]] = {}
    for step in sweep.steps:
        groups.setdefault(step.method, []).append(step)
    done: list[conversion.Step] = []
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
