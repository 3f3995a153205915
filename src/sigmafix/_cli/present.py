"""Show the result of `check` or `repair`: as text or JSON, and as a page."""

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from sigmafix._cli.output import print_json, print_text

if TYPE_CHECKING:
    from sigmafix._pipeline.analysis import Analysis
    from sigmafix._report.verification import Trial, Verification


def present(analysis: "Analysis", arguments: argparse.Namespace, runs: "Verification | Trial | None" = None) -> None:
    """Print the result, and write its page if that is asked for."""
    from sigmafix._report.text import as_text
    from sigmafix._report.verification import Trial

    report = analysis.report
    if arguments.html:
        from sigmafix._report.html.page import page
        from sigmafix._util.files import save

        others = (arguments.path, *arguments.library, report.output)
        save(page(analysis, runs), arguments.html, [Path(path) for path in others if path])
    if arguments.json:
        key = "simulation" if isinstance(runs, Trial) else "verification"
        print_json(report.to_dict() | ({key: runs.to_dict()} if runs else {}))
    else:
        print_text(as_text(report, _source(arguments)))
        if runs:
            print_text(f"\n{runs}")


def _source(arguments: argparse.Namespace) -> str:
    """The words of a command line that select this model."""
    words = [arguments.path] if arguments.path else []
    if arguments.model:
        words += "--model", arguments.model
    for path in arguments.library:
        words += "--library", path
    for name, value in arguments.set:
        words += "--set", f"{name}={value}"
    return shlex.join(words)
