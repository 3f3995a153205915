"""Simulate the correct forms of a model, until the run of one passes."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.further_forms import with_other_options, with_plain_semi_linear, with_start_values
from sigmafix._simulate.attempt import Attempt, attempt, compared, is_changed
from sigmafix._simulate.failure.diagnose import RunDiagnosis, diagnose_run
from sigmafix._simulate.runner import Runner

# ES first: its forms leave a compiler least to differentiate.
_OTHER_METHODS = ("es", "lc", "augment")
_BEST_FIRST = ("verified", "unchecked", "violated", "failed")
_PASSING = ("verified", "unchecked")
# One witness has all modes repaired that can be, so a further round is rare.
_MAX_WITNESSES = 2


class FormSearch(NamedTuple):
    """All attempts, the best one, and its analysis with what the runs show. The `diagnosis` is of that one's run."""

    made: list[Attempt]
    chosen: Attempt
    analysis: Analysis
    diagnosis: RunDiagnosis
    options: Mapping[str, Any]  # those that made the chosen form


def search(runner: Runner, first: Analysis, method: str, options: Mapping[str, Any], compares: bool) -> FormSearch:
    """The search for a form that runs right. A singular mode that a run reaches is repaired, and the search goes on.

    With `compares`, a repair is also compared with other runs, and a failure that is no singularity leaves its text.
    """
    made = _attempts(runner, first, method, options, compares)
    chosen = best(made)
    diagnosis = diagnose_run(chosen.analysis, chosen.outcome, runner.compiler.title)
    for _ in range(_MAX_WITNESSES):
        if diagnosis.witness is None:
            break
        more = {**options, "witnesses": [*options.get("witnesses", ()), diagnosis.witness]}
        again = analyse(runner.model, write=True, method=method, **more)
        if again.report.text is None and not diagnosis.is_guess:
            return FormSearch(made, chosen, again, diagnosis, options)
        if again.report.text in (None, first.report.text):
            break
        latest = _attempts(runner, again, method, more, compares)
        if diagnosis.is_guess and not diagnosis.gets_past(best(latest).outcome):
            break
        made, chosen, first, options = made + latest, best(latest), again, more
        diagnosis = diagnose_run(chosen.analysis, chosen.outcome, runner.compiler.title)
    if diagnosis.witness is None and (rescued := _last_resort(runner, chosen, method, options, compares)):
        made, chosen = [*made, rescued], rescued
        diagnosis = diagnose_run(chosen.analysis, chosen.outcome, runner.compiler.title)
    return FormSearch(made, chosen, diagnosis.applied_to(chosen.analysis, keeps_text=compares), diagnosis, options)


def _attempts(
    runner: Runner, first: Analysis, method: str, options: Mapping[str, Any], compares: bool
) -> list[Attempt]:
    """The attempts in their order. `first` is what `method` wrote, and only `auto` gives way to other methods."""
    made = []
    for label, analysis in _forms(runner, first, method, options):
        tried = attempt(runner, analysis, label, options, runs_source=label is None and not compares)
        if tried.outcome.stop and tried.outcome.stop.at_start and (helped := with_start_values(analysis)):
            made.append(tried)
            tried = attempt(runner, helped, label or method, options)
        if tried.outcome.stop and tried.outcome.stop.kind == "solver" and (plain := with_plain_semi_linear(analysis)):
            made.append(tried)
            tried = attempt(runner, plain, label or method, options)
        made.append(compared(runner, tried) if compares else tried)
        if made[-1].verdict in _PASSING:
            break
    return made


def _last_resort(
    runner: Runner, failed: Attempt, method: str, options: Mapping[str, Any], compares: bool
) -> Attempt | None:
    """The attempt at a form that failed in OpenModelica, with the first of its options that makes it pass."""
    stop = failed.outcome.stop
    if not stop or stop.kind not in ("build", "solver") or runner.compiler.name != "openmodelica":
        return None
    for analysis in with_other_options(failed.analysis):
        tried = attempt(runner, analysis, failed.method or method, options)
        tried = compared(runner, tried) if compares else tried
        if tried.verdict in _PASSING:
            return tried
    return None


def best(made: list[Attempt]) -> Attempt:
    """The first of the attempts that came furthest."""
    return min(made, key=lambda each: _BEST_FIRST.index(each.verdict))


def _forms(
    runner: Runner, first: Analysis, method: str, options: Mapping[str, Any]
) -> Iterator[tuple[str | None, Analysis]]:
    """Each different text to try, with its method. That is None for a model that needs no repair."""
    if not is_changed(first.report):
        yield None, first
        return
    seen = set()
    for label, chosen in _plans(runner, first, method, options):
        is_first = label == method and chosen is options
        analysis = first if is_first else analyse(runner.model, write=True, method=label, **chosen)
        if analysis.report.text is not None and analysis.report.text not in seen:
            seen.add(analysis.report.text)
            yield label, analysis


def _plans(
    runner: Runner, first: Analysis, method: str, options: Mapping[str, Any]
) -> list[tuple[str, Mapping[str, Any]]]:
    """The methods and options to repair with, in the order in which they are tried."""
    steps, plans = first.report.steps, [(method, options)]
    if not steps:
        return plans
    if method == "auto":
        plans += [(other, options) for other in _OTHER_METHODS]
    if options.get("reduce_index"):
        return plans
    # With dummy derivatives a compiler has no index to reduce and no states to choose. Rumoca ignores stateSelect.
    reduced = method, {**options, "reduce_index": True}
    is_needed = runner.compiler.name == "rumoca" and any(step.method == "conserved-states" for step in steps)
    return [reduced, *plans] if is_needed else [*plans, reduced]
