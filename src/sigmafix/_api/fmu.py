"""Build an FMU of the repaired model."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from sigmafix._fmi.input_rates import without_input_derivatives
from sigmafix._fmi.names import with_source_names
from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.load import AnyPath, Model, Value
from sigmafix._report.result import Finding, Report
from sigmafix._simulate.runner import libraries_of
from sigmafix._toolchain.choose import DEFAULT_TIMEOUT, choose, find_omc
from sigmafix._toolchain.toolchain import INSTALL_OPENMODELICA, Toolchain
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import SigmafixError
from sigmafix._util.files import check_outputs, save
from sigmafix._util.process import scratch_folder
from sigmafix._util.wording import some


def fmu_builder(timeout: float = DEFAULT_TIMEOUT) -> Toolchain:
    """The toolchain that is to build an FMU."""
    if find_omc() is None:
        message = "building an FMU needs OpenModelica, which is not installed"
        raise SigmafixError("no-toolchain", message, help=INSTALL_OPENMODELICA)
    return choose("openmodelica", timeout)


def export_fmu(
    model: Model,
    output: AnyPath,
    compiler: Toolchain,
    *,
    method: str = "auto",
    release: Collection[str] = (),
    pins: Mapping[str, Value] | None = None,
    initial: str | None = None,
    source_names: bool = False,
) -> Report:
    """The report of `repair`, after an FMU of the repair has been written to `output`.

    What FMPy finds wrong with the FMU is only a note, since an importer may still take it.
    """
    check_outputs([output], model._inputs)

    repaired = partial(analyse, model, write=True, method=method, release=release, pins=pins, initial=initial)
    by_method = (lambda other: repaired(method=other)) if method == "auto" else None
    report = without_input_derivatives(repaired(), by_method, partial(repaired, reduce_index=True))
    if report.text is None:
        return report
    try:
        checkpoint("building the FMU")
        built = compiler.build_fmu(report.text, libraries_of(model, report.text))
    except OutOfTime as late:
        raise SigmafixError("toolchain-timeout", late.reason) from None
    if problems := _problems(built):
        note = Finding(
            code="fmu-not-valid",
            message=f"FMPy finds fault with the FMU that OpenModelica built: {some(problems, 3)}",
            advice="A strict importer may refuse it.",
        )
        report = replace(report, notes=(note, *report.notes))
    save(with_source_names(built) if source_names else built, output)
    return replace(report, output=os.fspath(output))


def _problems(built: bytes) -> list[str]:
    from fmpy import read_model_description
    from fmpy.validation import validate_fmu

    with scratch_folder() as folder:
        file = folder / "model.fmu"
        file.write_bytes(built)
        try:
            read_model_description(str(file), validate=False)
        except Exception as fault:  # FMPy raises whatever its parsers do
            raise SigmafixError("bad-fmu", f"FMPy cannot read the FMU that OpenModelica built: {fault}") from None
        return validate_fmu(str(file))
