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
    parser.add_argument("--simulate", action="store_true", help="also run the model as given, and diagnose a failure")
    options.add_timeout(parser, "that simulation")
    parser.add_argument("--run-fmus", action="store_true", help="for an SSP archive: run the code of its FMUs")


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after the command has run."""
    from sigmafix._api.check import check
    from sigmafix._pipeline.analysis import Analysis

    trial = None
    with progress(arguments.time_limit):
        if arguments.path and is_ssp(arguments.path):
            analysis = Analysis(check(arguments.path, run_fmus=arguments.run_fmus, simulate=arguments.simulate))
        else:
            analysis = options.analysed(arguments, minimize_index=arguments.minimize_index)
        if arguments.simulate:
            from sigmafix._simulate.trial import tried

            chosen = {"method": arguments.method, "minimize_index": arguments.minimize_index}
            analysis, trial, _ = tried(analysis, arguments.toolchain, arguments.timeout, **chosen)
    present(analysis, arguments, trial)
    return STATUS[analysis.report.verdict]
