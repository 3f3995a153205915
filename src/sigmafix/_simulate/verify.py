"""Put a repair to a toolchain, and the original equations to its trajectory."""

from typing import Any

from sigmafix._dae.edits import Edits
from sigmafix._modelica.write.write import write
from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.load import Model
from sigmafix._report.verification import Verification
from sigmafix._simulate.forms import as_run, attempt, attempts, best, run_text
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose
from sigmafix._toolchain.outcome import Outcome, failure
from sigmafix._toolchain.toolchain import Settings, Toolchain
from sigmafix._util.deadline import OutOfTime
from sigmafix._util.errors import Undecided

_FINER = 8


def verify(
    model: Model,
    *,
    toolchain: str = "auto",
    method: str = "auto",
    timeout: float = DEFAULT_TIMEOUT,
    **options: Any,
) -> tuple[Analysis, Verification | None]:
    """The first form that passes, or else the one that came furthest. No verification if there is no text to write."""
    compiler = choose(toolchain, timeout)
    first = analyse(model, write=True, method=method, **options)
    if first.report.text is None:
        return first, None
    made = attempts(compiler, model, first, Settings(), method, **options)
    chosen = best(made)
    if chosen.method and chosen.verdict == "unchecked" and chosen.outcome.trajectory:
        # The results may only be too coarse to differentiate.
        finer = Settings(intervals=_FINER * len(chosen.outcome.trajectory.times))
        chosen = best([chosen, attempt(compiler, model, chosen.analysis, chosen.method, finer)])
    original = _run_original(compiler, model) if chosen.method else chosen.outcome
    return chosen.analysis, Verification(
        verdict=chosen.verdict,
        toolchain=compiler.title,
        original=as_run(None, original),
        repairs=tuple(as_run(each.method, each.outcome) for each in made if each.method),
        method=chosen.method,
        tolerance=chosen.tolerance,
        residual=chosen.residual,
        checked=chosen.checked,
        violations=chosen.violations,
        unchecked=chosen.unchecked,
        original_trajectory=original.trajectory,
        repair_trajectory=chosen.outcome.trajectory,
    )


def _run_original(compiler: Toolchain, model: Model) -> Outcome:
    """Through the exporter, because the file may be a dump that no compiler reads, and lacks the overrides."""
    try:
        text = write(model._lowered, Edits())
    except (Undecided, OutOfTime) as halt:
        return failure([halt.reason])
    return run_text(compiler, model, text, None, Settings())
