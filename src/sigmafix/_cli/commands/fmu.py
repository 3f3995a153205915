"""sigmafix fmu"""

import argparse

from sigmafix._cli import options
from sigmafix._cli.output import FINE, STATUS, print_json, print_text, progress

SUMMARY = "repair a model where needed, and build an FMU of it with OpenModelica"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT.fmu", required=True, help="the file to write")
    options.add_timeout(parser, "the build")
    parser.add_argument(
        "--source-names", action="store_true", help="name variables as in the source: a.b, not 'a.b' in quotes"
    )
    options.add_analysis(parser)
    options.add_repair(parser)


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after the command has run."""
    from sigmafix._api.fmu import export_fmu, fmu_builder
    from sigmafix._pipeline.analysis import out_of_time
    from sigmafix._util.deadline import OutOfTime

    compiler = fmu_builder(arguments.timeout)
    with progress(arguments.time_limit):
        try:
            model = options.load_model(arguments)
        except OutOfTime as late:
            report = out_of_time(late, arguments.path or arguments.model).report
        else:
            chosen = options.repair_options(arguments)
            chosen |= {"method": arguments.method, "source_names": arguments.source_names}
            report = export_fmu(model, arguments.output, compiler, **chosen)
    if arguments.json:
        print_json(report.to_dict())
    else:
        print_text(report)
    return FINE if report.output else STATUS[report.verdict]
