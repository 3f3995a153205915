#!/usr/bin/env python3
"""Set one element of a standard library's example to zero, and count the models that sigmafix rescues.

    vanishing.py FOLDER [--seed N] [--count N] [--only TEXT] [--dumps] [--known]

A model is rescued if OpenModelica, with default flags, runs the text of `sigmafix repair --initial limit` to the values
of the limit. It is wrong if that runs to other values. vanishing_models.py says which models qualify, and what the
limit is. FOLDER keeps the models, their limits and their repairs. It needs omc with the library's version 4.0.0.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from omc_runs import omc
from vanishing_models import LIBRARY, drawn, outcome

import sigmafix

SECONDS = 300


def dump_of(folder: Path) -> Path:
    """The flat model, made once."""
    dump = folder / "Vanishing.bmo"
    if not dump.exists():
        flags = 'setCommandLineOptions("--baseModelica --baseModelicaOptions=scalarize,moveBindings");'
        omc(
            f'{LIBRARY} {flags} loadFile("Vanishing.mo"); writeFile("{dump.name}", instantiateModel(Vanishing));',
            folder,
        )
    return dump


def judged(text: str, folder: Path) -> tuple[str, str]:
    """The outcome of a written model. One that has been run before is not run again."""
    (folder / "repaired.mo").write_text(text, encoding="utf-8")
    record = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    if not record.exists():
        record.write_text(json.dumps(outcome(text, folder)))
    status, why = json.loads(record.read_text())
    return status, why


def repaired(source: Path) -> tuple[str, str]:
    """`rescued`, `fails`, `wrong` or `not written`, and why."""
    try:
        report = sigmafix.repair(source, initial="limit", time_limit=SECONDS)
    except sigmafix.SigmafixError as error:
        return "not written", f"[{error.code}] {error.message}"
    if report.text is None:
        return "not written", f"{report.verdict}: " + " ".join(f"[{x.code}] {x.message}" for x in report.findings[:2])
    return judged(report.text, source.parent)


def verified(source: Path) -> tuple[str, str]:
    """The same with `--verify`, which tries other forms of a repair that does not run."""
    output = source.with_name("verified.mo")
    output.unlink(missing_ok=True)
    command = [sys.executable, "-m", "sigmafix", "repair", source, "-o", output, "--initial", "limit", "--verify"]
    done = subprocess.run(command, capture_output=True, text=True)
    if not output.exists():
        return "not written", f"exit status {done.returncode}"
    return judged(output.read_text(encoding="utf-8"), source.parent)


def qualifying(options: argparse.Namespace, tried: Counter[str]) -> Iterator[tuple[Path, str]]:
    """The folders of the first models that qualify, each with the outcome of `-d=evaluateAllParameters`."""
    for folder, found in drawn(options.seed, options.folder.resolve(), options.known):
        tried[found["status"]] += 1
        if found["status"] == "qualifies":
            yield folder, found["evaluated"]
        if tried["qualifies"] == options.count:
            return


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=60, help="the number of models that have to qualify")
    parser.add_argument("--only", default="", help="repair only those whose names contain this")
    parser.add_argument("--dumps", action="store_true", help="repair a kept dump of each model, and not its source")
    parser.add_argument("--known", action="store_true", help="stop at the first model that FOLDER does not have")
    return parser.parse_args()


def main() -> int:
    options = arguments()
    tried: Counter[str] = Counter()
    ways = ("-d=evaluateAllParameters", "sigmafix repair", "sigmafix repair, and again with --verify if the run fails")
    counts: dict[str, Counter[str]] = {way: Counter() for way in ways}
    for folder, evaluated in qualifying(options, tried):
        if options.only not in folder.name:
            continue
        source = dump_of(folder) if options.dumps else folder / "Vanishing.mo"
        first, why = repaired(source)
        last = verified(source)[0] if first == "fails" else first
        for way, status in zip(ways, (evaluated, first, last)):
            counts[way][status] += 1
        print(f"{folder.name}: flag {evaluated}, repair {first}, in the end {last}. {why[:400]}", flush=True)
    print(f"{tried.total()} drawn: " + ", ".join(f"{count} {status}" for status, count in tried.most_common()))
    print(f"OpenModelica: 0 of {counts[ways[0]].total()} run")
    for way, found in counts.items():
        share = found["rescued"] / max(found.total(), 1)
        print(f"{way}: {found['rescued']} of {found.total()} rescued ({share:.0%}), {found['wrong']} with wrong values")
    return int(counts[ways[-1]]["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
