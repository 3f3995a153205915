"""sigmafix explain"""

import argparse

from sigmafix._cli import options
from sigmafix._cli.output import FINE, UNDECIDED, print_json, print_text, progress
from sigmafix._util.errors import SigmafixError

SUMMARY = "show the structural analysis: matrices, blocks, solution scheme and conversion steps"


def _block(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model(parser)
    options.add_analysis(parser)
    parser.add_argument("--latex", action="store_true", help="print a LaTeX document")
    parser.add_argument(
        "--block", metavar="NUMBER|UNKNOWN", type=_block, help="show only this block, or the one with this unknown"
    )


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after the command has run."""
    from sigmafix._api.explain import explanation

    if arguments.json and arguments.latex:
        raise SigmafixError("usage", "--json and --latex both take standard output", help="Give one of them.")
    with progress(arguments.time_limit):
        result = explanation(options.analysed(arguments), arguments.block)
    if arguments.json:
        print_json(result.to_dict())
    else:
        print_text(result.to_latex() if arguments.latex else result)
    return UNDECIDED if result.report.verdict == "undecided" else FINE
