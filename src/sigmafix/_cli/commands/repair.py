"""sigmafix repair"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sigmafix._cli import options
from sigmafix._cli.output import FINDING, FINE, STATUS, progress
from sigmafix._cli.present import present
from sigmafix._util.deadline import OutOfTime

if TYPE_CHECKING:
    from sigmafix._pipeline.analysis import Analysis
    from sigmafix._report.verification import Verification

SUMMARY = "write a model that simulates, as flat Modelica"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT.mo", required=True, help="the file to write")
    options.add_analysis(parser)
    options.add_repair(parser)
    options.add_views(parser)
    parser.add_argument("--reduce-index", action="store_true", help="write index 1, with dummy derivatives")
    parser.add_argument(
        "--verify",
        action="store_true",
        help="simulate the original and the repair, and test the repair's run against the model",
    )


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after running the command."""
    from sigmafix._pipeline.analysis import saved
    from sigmafix._util.files import check_outputs

    if arguments.html:
        # The page is written last, and a bad name for it must not end the command with the repair already written.
        inputs = [Path(path) for path in (arguments.path, *arguments.library) if path]
        check_outputs((arguments.output, arguments.html), inputs)
    chosen = {
        **options.repair_options(arguments),
        "minimize_index": arguments.minimize_index,
        "reduce_index": arguments.reduce_index,
    }
    with progress(arguments.time_limit):
        analysis, verification = _repaired(arguments, chosen)
    # A form whose trajectory breaks the original equations is not to be relied on.
    if verification is not None and verification.verdict == "violated":
        present(analysis, arguments, verification)
        return FINDING
    analysis = saved(analysis, arguments.output)
    present(analysis, arguments, verification)
    return FINE if analysis.report.output else STATUS[analysis.report.verdict]


def _repaired(arguments: argparse.Namespace, chosen: dict[str, Any]) -> tuple["Analysis", "Verification | None"]:
    if not arguments.verify:
        return options.analysed(arguments, write=True, **chosen), None
    from sigmafix._pipeline.analysis import out_of_time
    from sigmafix._simulate.verify import verify

    try:
        return verify(options.load_model(arguments), toolchain=arguments.toolchain, method=arguments.method, **chosen)
    except OutOfTime as late:
        return out_of_time(late, arguments.path or arguments.model), None
