"""`check` and `repair`."""

from collections.abc import Collection, Mapping

from sigmafix._fmi.detect import is_ssp
from sigmafix._pipeline.analysis import analyse, saved
from sigmafix._pipeline.load import AnyPath, Model, Value
from sigmafix._report.result import Report
from sigmafix._toolchain.keeping import keep_compiler
from sigmafix._util.deadline import watching
from sigmafix._util.errors import SigmafixError


@keep_compiler()
def check(
    model: Model | AnyPath,
    *,
    method: str = "auto",
    minimize_index: bool = False,
    run_fmus: bool = False,
    simulate: bool = False,
    toolchain: str = "auto",
    time_limit: float | None = None,
) -> Report:
    """Decide whether the model is regular, repairable or ill-posed. Raises `SigmafixError` for bad input.

    The path may be that of an SSP archive of coupled FMUs. Their code is run only with `run_fmus`.
    With `simulate`, the `toolchain` also runs the model as given, and a failure is diagnosed where the run stopped.
    """
    if not isinstance(model, Model) and is_ssp(model):
        from sigmafix._fmi.coupled import check_ssp

        if simulate:
            raise SigmafixError("bad-settings", "an SSP archive cannot be simulated", help="Use --run-fmus alone.")
        with watching(time_limit):
            return check_ssp(model, run_fmus)
    if not simulate:
        return analyse(model, method=method, minimize_index=minimize_index, time_limit=time_limit).report
    from sigmafix._simulate.trial import tried

    with watching(time_limit):
        analysis = analyse(model, method=method, minimize_index=minimize_index)
        return tried(analysis, toolchain, method=method, minimize_index=minimize_index).analysis.report


def repair(
    model: Model | AnyPath,
    output: AnyPath | None = None,
    *,
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    initial: str | None = None,
    minimize_index: bool = False,
    reduce_index: bool = False,
    time_limit: float | None = None,
) -> Report:
    """As `check`, and put the repaired model into the report's `text` and into the file `output`, if one is given.

    `text` is None and nothing is written if the model is ill-posed or undecided, or its initial conditions conflict.
    `release` names the fixed start values to give up. `pins` gives values to unknowns that no equation determines.
    `initial="limit"` lets conflicting initial values jump, so that charge, flux, momentum and heat are kept.
    `minimize_index` removes an overestimate of the index, and `reduce_index` writes index 1 with dummy derivatives.
    """
    analysis = analyse(
        model,
        write=True,
        method=method,
        release=release,
        pins=pins,
        initial=initial,
        minimize_index=minimize_index,
        reduce_index=reduce_index,
        time_limit=time_limit,
    )
    return saved(analysis, output).report
