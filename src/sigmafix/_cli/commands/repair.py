"""sigmafix repair"""

import argparse

from sigmafix._cli import options
from sigmafix._cli.output import FINE, STATUS, print_json, progress

SUMMARY = "write a model that simulates, as flat Modelica"


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT.mo", required=True, help="the file to write")
    options.add_analysis(parser)
    options.add_repair(parser)


def run(arguments: argparse.Namespace) -> int:
    from sigmafix._api.check import saved

    with progress(arguments.time_limit):
        analysis = options.analysed(arguments, **options.repair_options(arguments))
    report = saved(analysis, arguments.output).report
    if arguments.json:
        print_json(report.to_dict())
    else:
        print(report)
    return FINE if report.output else STATUS[report.verdict]
