"""The last step of a report: say it in the user's own model."""

from contextlib import suppress

from sigmafix._pipeline.load import Model
from sigmafix._report.findings.unconnected import with_unconnected
from sigmafix._report.result import Report
from sigmafix._report.sources import FlatFile, SourceFiles, with_sources
from sigmafix._util.deadline import OutOfTime, checkpoint


def in_users_terms(report: Report, model: Model) -> Report:
    """The report with what is unconnected, and with places in the source. It may be applied to its own result."""
    dae, flattening = model._lowered.dae, model._flattening
    # The verdict stands, so time that runs out now costs only the places.
    with suppress(OutOfTime):
        if flattening is None:
            report = with_unconnected(report, dae, None)
            return with_sources(report, FlatFile(dae, model._path, model._overridden))
        has_places = report.findings or any(note.equations or note.parameters for note in report.notes)
        if not has_places and not flattening.has_equations_on_components:
            return report
        checkpoint("finding the places in the source")
        if flattening.hierarchy is None:
            return with_unconnected(report, dae, None)
        files = SourceFiles(dae, flattening.hierarchy, flattening.shown, model._overridden)
        report = with_unconnected(report, dae, files)
        return with_sources(report, files)
    return report
