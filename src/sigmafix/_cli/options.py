"""The options that several commands share."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from sigmafix._util.choices import METHODS, TOOLCHAINS
from sigmafix._util.collector import building_to_last
from sigmafix._util.errors import SigmafixError

if TYPE_CHECKING:
    from sigmafix._pipeline.analysis import Analysis
    from sigmafix._pipeline.load import Model


def assignment(text: str) -> tuple[str, str]:
    """The name and the value of `NAME=VALUE`."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.strip(), value.strip()


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that select one model."""
    parser.add_argument(
        "path",
        metavar="MODEL",
        nargs="?",
        help="a Modelica, Base Modelica or XML file, a package folder, or - for standard input",
    )
    parser.add_argument("--model", metavar="NAME", help="the class to take from the file, package or libraries")
    add_loading(parser)


def add_loading(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that say how models are read."""
    parser.add_argument("--library", metavar="PATH", action="append", default=[], help="a library that the model uses")
    parser.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], type=assignment, help="give a parameter this value"
    )
    parser.add_argument(
        "--toolchain",
        choices=TOOLCHAINS,
        default="auto",
        help="the compiler that flattens and simulates (default: OpenModelica if installed, else rumoca)",
    )


def add_analysis(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of every analysis."""
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--method", choices=METHODS, default="auto", help="how to convert")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, help='end with "undecided" after this long')


def add_timeout(parser: argparse.ArgumentParser, work: str) -> None:
    """Add `--timeout`, which bounds this work of the compiler."""
    parser.add_argument(
        "--timeout", metavar="SECONDS", type=float, default=300.0, help=f"stop {work} after this long (300)"
    )


def add_views(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that choose further views of a report."""
    parser.add_argument("--html", metavar="PAGE.html", help="also write the report as one self-contained page")
    parser.add_argument("--minimize-index", action="store_true", help="remove an overestimate of the index")


def add_repair(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of a repair."""
    parser.add_argument(
        "--release",
        metavar="NAME",
        action="append",
        default=[],
        help="give up this variable's fixed start value, or with line:N an initial equation",
    )
    parser.add_argument(
        "--pin",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        type=assignment,
        help="fix an unknown that no equation determines, and drop the redundant equation",
    )
    parser.add_argument(
        "--initial",
        choices=("limit",),
        help="let conflicting initial values jump, so that charge, flux, momentum and heat are kept",
    )


def repair_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The values of the arguments of `add_repair`, by their names in Python."""
    return {"release": arguments.release, "pins": dict(arguments.pin), "initial": arguments.initial}


@building_to_last()
def load_model(arguments: argparse.Namespace) -> "Model":
    """The model that the arguments select."""
    from sigmafix._modelica.syntax.decode import MAX_BYTES
    from sigmafix._pipeline.load import load, load_bytes

    overrides = dict(arguments.set)
    if arguments.path == "-":
        return load_bytes(sys.stdin.buffer.read(MAX_BYTES + 1), "<stdin>", arguments.model, overrides)
    if arguments.path is None and arguments.model is None:
        raise SigmafixError("no-model", "no model is given", help="Give a file, or a library's class with --model.")
    return load(
        arguments.path,
        model=arguments.model,
        libraries=arguments.library,
        overrides=overrides,
        toolchain=arguments.toolchain,
    )


def analysed(arguments: argparse.Namespace, **options: Any) -> "Analysis":
    """The analysis of the model that the arguments select. Call it inside `progress`."""
    from sigmafix._pipeline.analysis import analyse, out_of_time
    from sigmafix._util.deadline import OutOfTime

    try:
        model = load_model(arguments)
    except OutOfTime as late:
        return out_of_time(late, arguments.path or arguments.model)
    return analyse(model, method=arguments.method, **options)
