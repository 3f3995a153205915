"""Analyse the model of one job, in this process."""

import os
import traceback
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sigmafix._analysis.switching.result import Witness
from sigmafix._audit.contents import unpacked
from sigmafix._audit.job import Job, Result, refused, with_roots, without_analysis
from sigmafix._fmi.detect import is_ssp
from sigmafix._pipeline.analysis import analyse, out_of_time
from sigmafix._pipeline.load import load
from sigmafix._util.deadline import OutOfTime, watching
from sigmafix._util.errors import SigmafixError
from sigmafix._util.process import scratch_folder
from sigmafix._util.version import VERSION

# A share of the time limit, and the limit in seconds that counts where there is none.
_FOR_THE_RUN, _LONGEST = 0.8, 86_400


def examine(job: Job, archives: Path | None = None) -> Result:
    """The result for the job's model, also where something goes wrong.

    What is unpacked in the folder `archives` stays for the next job, so that the compiler need not load it again.
    """
    target = job.target
    if job.version != VERSION:
        message = f"The worker has sigmafix {VERSION}, and the audit was started with {job.version}."
        return without_analysis(target, "error", "worker-version", message, "Install the same version on both.")
    shown: dict[str, str] = {}
    try:
        with scratch_folder() as folder, watching(job.settings.seconds):
            paths = []
            for place, root in zip(job.places, unpacked(job.places, archives or folder)):
                shown[str(root)] = place.root.shown
                paths.append(root.joinpath(*place.below))
            result = _analysed(job, paths.pop(0) if job.source else None, paths)
            return replace(result, report=with_roots(result.report, shown))
    except SigmafixError as error:
        return refused(target, _in_users_paths(error, shown))
    except OutOfTime as late:
        return Result(target, replace(out_of_time(late, target.path).report, model=target.name))
    except MemoryError:
        return without_analysis(target, "undecided", "memory-limit", "There is not enough memory for this model.")
    except Exception as fault:
        frame = traceback.extract_tb(fault.__traceback__)[-1]
        what = f"{type(fault).__name__}: {str(fault)[:300]} ({os.path.basename(frame.filename)}, {frame.name})"
        advice = "This is a fault of sigmafix. Please report it, with the model if you can."
        return without_analysis(target, "error", "internal-error", f"The analysis failed with {what}.", advice)


def _analysed(job: Job, source: Path | None, libraries: list[Path]) -> Result:
    target, settings = job.target, job.settings
    if source and is_ssp(source):
        from sigmafix._fmi.coupled import check_ssp

        # An audit never runs the code of an FMU.
        return Result(target, replace(check_ssp(source), path=target.path))
    overrides = dict(settings.overrides)
    model = load(source, model=target.model, libraries=libraries, overrides=overrides, toolchain=settings.toolchain)
    analysis = analyse(model, method=settings.method)
    witnesses: Sequence[Witness] = ()
    if settings.simulate:
        from sigmafix._simulate.trial import tried

        # The run has to end before the worker is stopped, or it could not be told that it was the run that took long.
        analysis, _, witnesses = tried(
            analysis, settings.toolchain, _FOR_THE_RUN * min(settings.seconds, _LONGEST), method=settings.method
        )
    report = analysis.report
    # To write a model costs more than to check it, and most are regular.
    if settings.repairs and report.verdict == "repairable":
        told = [note for note in report.notes if note.code.startswith("run-")]
        report = analyse(model, write=True, method=settings.method, witnesses=witnesses).report
        report = replace(report, notes=(*report.notes, *told))
    # A compiler may name an example by its last identifier, which many share.
    name = target.name if target.model else report.model
    return Result(target, replace(report, model=name, path=target.path))


def _in_users_paths(error: SigmafixError, shown: dict[str, str]) -> SigmafixError:
    def rename(text: str) -> str:
        for here in sorted(shown, key=len, reverse=True):
            text = text.replace(here, shown[here])
        return text

    place = error.location and replace(error.location, path=rename(error.location.path))
    return SigmafixError(error.code, rename(error.message), place, rename(error.help))
