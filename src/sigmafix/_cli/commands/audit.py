"""sigmafix audit"""

import argparse
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sigmafix._cli import options
from sigmafix._cli.output import BAD_INPUT, FINDING, FINE, STATUS, UNDECIDED, complain, print_json, print_text, progress
from sigmafix._util.choices import METHODS

if TYPE_CHECKING:
    from sigmafix._audit.result import Audit

SUMMARY = "check many models: files, folders and the examples of packages"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("paths", metavar="PATH", nargs="*", help="a model file, a folder of them, or a package")
    parser.add_argument("--model", metavar="NAME", help="only this class, or the examples of this package")
    options.add_loading(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="how to convert")
    parser.add_argument("--simulate", action="store_true", help="also run each model as given, and diagnose a failure")

    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON document in place of the table")
    add("--junit", metavar="PATH", help="write JUnit XML")
    add("--sarif", metavar="PATH", help="write SARIF")
    add("--html", metavar="PATH", help="write a page to look at")
    add("--repair-to", metavar="DIR", help="write the repair of each repairable model into this folder")

    add = parser.add_argument_group("what fails the audit").add_argument
    thresholds = ("undecided", "repairable", "ill-posed", "error", "never")
    add("--fail-on", choices=thresholds, default="undecided", help="this verdict and those after it (default: all)")
    add("--baseline", metavar="PATH", help="accept the findings in this file")
    add("--write-baseline", metavar="PATH", help="accept all present findings, and write them to this file")

    group = parser.add_argument_group("resources")
    add = group.add_argument
    add("--time-limit", metavar="SECONDS", type=float, default=300, help="for each model (default: 300)")
    add("--memory-limit", metavar="MB", type=float, default=4000, help="for each model (default: 4000)")
    add = group.add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", metavar="N", type=int, help="models at a time (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add = group.add_mutually_exclusive_group().add_argument
    add("--cache", metavar="DIR", help="keep results here for the next run (default: your system's cache folder)")
    add("--no-cache", action="store_true", help="analyse every model, and keep nothing")


def run(arguments: argparse.Namespace) -> int:
    """The exit status, after running the command."""
    from sigmafix._util.files import check_outputs

    check_outputs((arguments.junit, arguments.sarif, arguments.html, arguments.write_baseline))
    audit = _audited(arguments)
    try:
        audit = _write_outputs(audit, arguments)
    finally:
        if arguments.json:
            print_json(audit.to_dict())
        else:
            print_text(audit)
    statuses = {STATUS[report.verdict] for report in audit.failures}
    # An audit that is incomplete says so first, and a certain finding goes before a doubt.
    return next((status for status in (BAD_INPUT, FINDING, UNDECIDED) if status in statuses), FINE)


def _audited(arguments: argparse.Namespace) -> "Audit":
    from sigmafix._audit.audit import audit
    from sigmafix._audit.cluster import dask_executor

    cache = None if arguments.no_cache else arguments.cache or _users_cache()
    try:
        with progress(), ExitStack() as stack:
            return audit(
                arguments.paths,
                model=arguments.model,
                libraries=arguments.library,
                overrides=dict(arguments.set),
                toolchain=arguments.toolchain,
                method=arguments.method,
                simulate=arguments.simulate,
                time_limit=arguments.time_limit,
                memory_limit=arguments.memory_limit,
                fail_on=arguments.fail_on,
                baseline=None if arguments.write_baseline else arguments.baseline,
                repair_to=arguments.repair_to,
                cache=cache,
                jobs=arguments.jobs,
                executor=stack.enter_context(dask_executor(arguments.scheduler)) if arguments.scheduler else None,
            )
    except KeyboardInterrupt:
        if cache:
            complain("the finished results are kept, and the same command goes on from there")
        raise


def _users_cache() -> Path | None:
    """The user's cache folder, or None where there is no home to write to, as in many containers."""
    from platformdirs import user_cache_path

    with suppress(OSError):
        return user_cache_path("sigmafix", appauthor=False, ensure_exists=True)
    return None


def _write_outputs(audit: "Audit", arguments: argparse.Namespace) -> "Audit":
    """The audit as the new baseline judges it, if one is written."""
    from sigmafix._audit.baseline import as_baseline
    from sigmafix._audit.judge import judge
    from sigmafix._util.files import save

    protected = [*audit._inputs, *(Path(report.output) for report in audit.reports if report.output)]
    if arguments.write_baseline:
        results = [entry.result for entry in audit._entries]
        baseline, text = as_baseline(results, arguments.write_baseline)
        save(text, arguments.write_baseline, protected)
        audit = replace(audit, _entries=judge(results, baseline, arguments.fail_on))
    if arguments.baseline:
        protected.append(Path(arguments.baseline))
    if arguments.junit:
        from sigmafix._audit.junit import as_junit

        save(as_junit(audit._entries), arguments.junit, protected)
    if arguments.sarif:
        from sigmafix._audit.sarif import as_sarif

        save(as_sarif(audit._entries), arguments.sarif, protected)
    if arguments.html:
        from sigmafix._report.html.audit import audit_page

        save(audit_page(audit.reports), arguments.html, protected)
    return audit
