"""sigmafix simulate"""

import argparse
import re

from sigmafix._cli import options
from sigmafix._cli.output import FINDING, FINE, STATUS, print_json, print_text, progress

SUMMARY = "repair a model where needed, simulate it, and write CSV and a plot"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model(parser)
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="the table to write (default: NAME_res.csv)")
    parser.add_argument("--plot", metavar="OUT.png", help="also write a picture, as PNG or SVG")
    parser.add_argument(
        "--variable", metavar="NAME", action="append", default=[], help="keep and plot only the variables so named"
    )
    parser.add_argument("--start", metavar="TIME", type=float, help="the start time (default: the model's)")
    parser.add_argument("--stop", metavar="TIME", type=float, help="the stop time (default: the model's)")
    parser.add_argument("--tolerance", type=float, help="the solver's tolerance (default: the model's)")
    options.add_timeout(parser, "a simulation")
    options.add_analysis(parser)
    options.add_repair(parser)


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after running the command."""
    from sigmafix._pipeline.analysis import out_of_time
    from sigmafix._simulate.simulate import Simulation, simulate
    from sigmafix._util.deadline import OutOfTime

    with progress(arguments.time_limit):
        try:
            model = options.load_model(arguments)
        except OutOfTime as late:
            report = out_of_time(late, arguments.path or arguments.model).report
            simulation = Simulation(report=report, toolchain=arguments.toolchain)
        else:
            # A quoted name of a model can hold anything, a path too.
            stem = re.sub(r"[^\w.]+", "_", model.name)[-100:].lstrip(".")
            simulation = simulate(
                model,
                f"{stem}_res.csv" if arguments.output is None else arguments.output,
                plot=arguments.plot,
                variables=arguments.variable,
                start=arguments.start,
                stop=arguments.stop,
                tolerance=arguments.tolerance,
                toolchain=arguments.toolchain,
                method=arguments.method,
                timeout=arguments.timeout,
                **options.repair_options(arguments),
            )
    if arguments.json:
        print_json(simulation.to_dict())
    else:
        print_text(simulation)
    if simulation.runs:
        return FINE if simulation.ran and not simulation.violations else FINDING
    return STATUS[simulation.report.verdict]
