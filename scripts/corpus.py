#!/usr/bin/env python3
"""Measure sigmafix on flattened library models against the numbers of states that OpenModelica selects.

    corpus.py FOLDER STATES.json [--export] [--rumoca] [--omc] [--only TEXT] [--every N] [--max-kb N]

FOLDER holds NAME.bmo files, and STATES.json maps each NAME to its number of states. A line is printed for each model
that is not regular or that differs, and then the totals. With --export each model is also written and read back.
--rumoca and --omc give the files to these compilers, each file alone in a folder.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sigmafix

NAME = r"('(?:\\.|[^'\\])*'|\w+)"
RUMOCA = "import sys, rumoca; rumoca.Session().load('model.mo', model=sys.argv[1])"
BALANCED = re.compile(r"completed successfully.*? has (\d+) equation\(s\) and \1 variable", re.DOTALL)


class Outcome(NamedTuple):
    verdict: str
    dof: int | None
    seconds: float
    cause: str
    written: bool
    refusals: dict[str, str]  # by what was tried: the compiler's complaint, or nothing


def model_name(text: str) -> str:
    package = re.search(rf"^package\s+{NAME}", text, re.MULTILINE)
    model: str = re.findall(rf"^\s*model\s+{NAME}", text, re.MULTILINE)[-1]
    return f"{package[1]}.{model}" if package else model


def refusal(compiler: str, text: str | None, seconds: float) -> str:
    if text is None:
        return "not written"
    name = model_name(text)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mo").write_text(text, encoding="utf-8")
        Path(folder, "check.mos").write_text(f'loadFile("model.mo"); checkModel({name}); getErrorString();', "utf-8")
        command = ["omc", "check.mos"] if compiler == "omc" else [sys.executable, "-c", RUMOCA, name]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", timeout=seconds)
        except subprocess.TimeoutExpired:
            return f"no answer in {seconds:g} s"
    if compiler == "omc":
        return "" if BALANCED.search(done.stdout) else [*re.findall("Error: .*", done.stdout), "not balanced"][0]
    return (done.stderr.strip().splitlines() or ["crash"])[-1] if done.returncode else ""


def measure(path: Path, options: argparse.Namespace) -> Outcome:
    began = time.process_time()
    try:
        model = sigmafix.load(path)
        report = sigmafix.check(model, time_limit=120)
        seconds = time.process_time() - began
        written = sigmafix.repair(model, time_limit=300) if options.export else report
    except Exception as error:
        return Outcome("crash", None, time.process_time() - began, f"{type(error).__name__}: {error}"[:200], False, {})
    refusals = {}
    if options.rumoca:
        refusals["rumoca loads the dump"] = refusal("rumoca", path.read_text("utf-8"), options.timeout)
        refusals["rumoca loads the export"] = refusal("rumoca", written.text, options.timeout)
    if options.omc:
        refusals["omc checks the export and finds it balanced"] = refusal("omc", written.text, options.timeout)
    cause = next((f"[{finding.code}] {finding.message}" for finding in written.findings), "")
    return Outcome(report.verdict, report.dof, seconds, cause[:200], written.text is not None, refusals)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("states", type=Path)
    parser.add_argument("--export", action="store_true")
    parser.add_argument("--rumoca", action="store_true", help="the share that rumoca loads, before and after export")
    parser.add_argument("--omc", action="store_true", help="the share of the exports that pass omc's checkModel")
    parser.add_argument("--timeout", type=float, default=30, help="seconds for a compiler on one file")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", default="", help="measure the models whose names contain this")
    parser.add_argument("--max-kb", type=float, default=float("inf"), help="leave out larger files")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth of the models that remain")
    options = parser.parse_args()
    options.export |= options.rumoca or options.omc
    return options


def share(count: int, total: int) -> str:
    return f"{count} of {total} ({count / max(total, 1):.1%})"


def summarise(outcomes: dict[str, Outcome], states: dict[str, int], export: bool) -> None:
    every = list(outcomes.values())
    verdicts = Counter(each.verdict for each in every)
    print(f"{len(every)} models: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    agreed = [each.dof == states[name] for name, each in outcomes.items() if states.get(name) is not None]
    print(f"dof equals the number of states for {share(sum(agreed), len(agreed))}")
    if export:
        print(f"{share(sum(each.written for each in every), len(every))} are written, legal, and read back alike")
    for what in dict.fromkeys(what for each in every for what in each.refusals):
        print(f"{what}: {share(sum(each.refusals.get(what) == '' for each in every), len(every))}")
    times = sorted(((each.seconds, name) for name, each in outcomes.items()), reverse=True)
    slowest = ", ".join(f"{name.rpartition('.')[2]} {seconds:.1f} s" for seconds, name in times[:8])
    print(f"CPU time of check {sum(seconds for seconds, _ in times):.0f} s; slowest: {slowest}")


def main() -> None:
    options = arguments()
    states = json.loads(options.states.read_text())
    paths = sorted(path for path in options.folder.rglob("Modelica.*.bmo") if options.only in path.name)
    paths = [path for path in paths if path.stat().st_size < 1000 * options.max_kb][:: options.every]
    outcomes = {}
    with ProcessPoolExecutor(options.workers) as pool:
        for path, outcome in zip(paths, pool.map(partial(measure, options=options), paths)):
            outcomes[path.stem] = outcome
            verdict, dof, seconds, cause, written, refusals = outcome
            wanted = states.get(path.stem)
            if verdict != "regular" or wanted not in (None, dof) or (options.export and not written):
                print(f"{path.stem}: {verdict}, dof {dof}, states {wanted}, {seconds:.1f} s. {cause}", flush=True)
            for what, why in refusals.items():
                if why and "export" in what:
                    print(f"{path.stem}: refused by {what.partition(' ')[0]}: {why[:200]}", flush=True)
    summarise(outcomes, states, options.export)


if __name__ == "__main__":
    main()
