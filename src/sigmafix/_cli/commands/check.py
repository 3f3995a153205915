"""sigmafix check"""

import argparse

from sigmafix._cli import options
from sigmafix._cli.output import STATUS, print_json, progress

SUMMARY = "decide whether a model is regular, repairable or ill-posed"


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_analysis(parser)


def run(arguments: argparse.Namespace) -> int:
    with progress(arguments.time_limit):
        report = options.analysed(arguments).report
    if arguments.json:
        print_json(report.to_dict())
    else:
        print(report)
    return STATUS[report.verdict]
