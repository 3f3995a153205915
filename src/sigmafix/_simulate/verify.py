"""`repair --verify`: simulate a repair, and judge its run by the user's own model."""

from dataclasses import replace
from typing import Any

from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.load import Model
from sigmafix._report.verification import Verification
from sigmafix._simulate.attempt import Attempt, attempt
from sigmafix._simulate.forms import best, search
from sigmafix._simulate.places import placed, placed_violations
from sigmafix._simulate.runner import Runner, as_run
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose
from sigmafix._toolchain.toolchain import Settings

_FINER = 8


def verify(
    model: Model,
    *,
    toolchain: str = "auto",
    method: str = "auto",
    timeout: float = DEFAULT_TIMEOUT,
    **options: Any,
) -> tuple[Analysis, Verification | None]:
    """The analysis and verification of the first form that passes, or else of the one that came furthest.

    There is no verification if there is no text to write.
    """
    runner = Runner(choose(toolchain, timeout), model)
    first = analyse(model, write=True, method=method, **options)
    if first.report.text is None:
        return first, None
    made, chosen, analysis, diagnosis, used = search(runner, first, method, options, compares=True)
    if chosen.method and chosen.verdict == "unchecked" and chosen.subject and chosen.checks[0].result == "open":
        # The results may only be too coarse to differentiate.
        finer = replace(runner, settings=Settings(intervals=_FINER * len(chosen.subject.run.times)))
        again = attempt(finer, chosen.analysis, chosen.method, used)
        chosen = best([chosen, replace(again, references=chosen.references)])
    verification = replace(_verification(runner, made, chosen), factor=diagnosis.factor)
    if analysis.report.text is None:
        verification = replace(verification, verdict="failed")
    return analysis, verification


def _verification(runner: Runner, made: list[Attempt], chosen: Attempt) -> Verification:
    original = runner.as_given if made[0].method else made[0].outcome
    equations = chosen.checks[0] if chosen.checks else None
    neighbours = (each.trajectory for each in chosen.references if each.check.kind == "neighbours")
    return Verification(
        verdict=chosen.verdict,
        toolchain=runner.compiler.title,
        original=as_run(None, original),
        repairs=tuple(as_run(each.method, each.outcome) for each in made if each.method),
        method=chosen.method,
        tolerance=chosen.tolerance,
        residual=equations.largest if equations else None,
        checked=equations.count if equations else 0,
        violations=placed_violations(chosen.violations, runner.model),
        unchecked=placed(chosen.direct.unchecked if chosen.direct else (), runner.model),
        compared=chosen.checks,
        original_trajectory=original.trajectory,
        repair_trajectory=chosen.outcome.trajectory,
        neighbour_trajectory=next(neighbours, None),
    )
