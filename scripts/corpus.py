#!/usr/bin/env python3
"""Measure sigmafix on flattened library models against the numbers of states that OpenModelica selects.

    corpus.py FOLDER STATES.json [--export] [--workers N] [--only TEXT]

FOLDER holds NAME.bmo files, and STATES.json maps each NAME to its number of states. A line is printed for each model
that is not regular or that differs, and then the totals. With --export each model is also written and read back.
"""

import argparse
import json
import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sigmafix


def measure(path, export):
    began = time.process_time()
    try:
        model = sigmafix.load(path)
        report = sigmafix.check(model, time_limit=120)
        seconds = time.process_time() - began
        written = sigmafix.repair(model, time_limit=300) if export else report
    except Exception as error:
        return "crash", None, time.process_time() - began, f"{type(error).__name__}: {error}"[:200], False
    cause = next((f"[{finding.code}] {finding.message}" for finding in written.findings), "")
    return report.verdict, report.dof, seconds, cause[:200], written.text is not None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("states", type=Path)
    parser.add_argument("--export", action="store_true")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", default="", help="measure the models whose names contain this")
    options = parser.parse_args()
    states = json.loads(options.states.read_text())
    paths = sorted(path for path in options.folder.rglob("Modelica.*.bmo") if options.only in path.name)
    verdicts, known, agreed, exported, times = Counter(), 0, 0, 0, []
    with ProcessPoolExecutor(options.workers) as pool:
        for path, outcome in zip(paths, pool.map(partial(measure, export=options.export), paths)):
            verdict, dof, seconds, cause, written = outcome
            wanted = states.get(path.stem)
            verdicts[verdict] += 1
            known += wanted is not None
            agreed += wanted is not None and dof == wanted
            exported += written
            times.append((seconds, path.stem))
            if verdict != "regular" or wanted not in (None, dof) or (options.export and not written):
                print(f"{path.stem}: {verdict}, dof {dof}, states {wanted}, {seconds:.1f} s. {cause}", flush=True)
    print(f"{len(paths)} models: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    print(f"dof equals the number of states for {agreed} of {known} ({agreed / max(known, 1):.1%})")
    if options.export:
        print(f"{exported} of {len(paths)} ({exported / len(paths):.1%}) are written, legal, and read back alike")
    slowest = ", ".join(f"{name.rpartition('.')[2]} {seconds:.1f} s" for seconds, name in sorted(times)[::-1][:8])
    print(f"CPU time of check {sum(seconds for seconds, _ in times):.0f} s; slowest: {slowest}")


if __name__ == "__main__":
    main()
