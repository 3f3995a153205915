"""sigmafix check"""

import argparse

from sigmafix._cli import options
from sigmafix._cli.output import STATUS, progress
from sigmafix._cli.present import present
from sigmafix._fmi.detect import is_ssp

SUMMARY = "decide whether a model is regular, repairable or ill-posed"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model(parser)
    options.add_analysis(parser)
    options.add_views(parser)
    parser.add_argument("--run-fmus", action="store_true", help="for an SSP archive: run the code of its FMUs")


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after the command has run."""
    from sigmafix._api.check import check
    from sigmafix._pipeline.analysis import Analysis

    with progress(arguments.time_limit):
        if arguments.path and is_ssp(arguments.path):
            analysis = Analysis(check(arguments.path, run_fmus=arguments.run_fmus))
        else:
            analysis = options.analysed(arguments, minimize_index=arguments.minimize_index)
    present(analysis, arguments)
    return STATUS[analysis.report.verdict]
