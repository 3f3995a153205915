#!/usr/bin/env python3
"""Run a seeded sample of a library's examples from their source and as sigmafix writes them, and compare the runs.

    differential.py FOLDER PACKAGE [--library PATH] [--seed N] [--count N] [--only TEXT]

An example is in the sample if its source runs in OpenModelica within the limits below. Its written model agrees if
every variable of the source is within 1% of its size at all output times. Where the source differs from itself at a
tenth of its tolerance, that difference is allowed for. FOLDER keeps the runs, the written models and the reports.

One that differs is counted apart, as `scatters`, if the source differs from itself in the same variables when the
compiler tears its loops in other ways. Such values rest on rounding, as the direction of a flow of 1e-12 does.
"""

import argparse
import hashlib
import json
import os
import random
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from omc_runs import INTERVALS, STRAY_POINTS, Columns, class_in, differs, omc, run

import sigmafix

FEW_ENOUGH = "[12]?[0-9]{1,3}"  # under 3,000 equations; the compiler's scripts cannot read a number from a text
SOURCE_SECONDS, WRITTEN_SECONDS = 3, 30  # of CPU time, for a run
REPAIR_SECONDS = 300
AGREE = 0.01
NOISE = 1e-6  # of a variable that stays near zero
OWN_DIFFERENCES = 5
OTHER_TEARING = ("--tearingMethod=omcTearing", "--tearingMethod=minimalTearing")


class Library:
    """The package that is sampled, and the folder of the library that has it unless that is installed."""

    def __init__(self, package: str, path: Path | None) -> None:
        self.package = package
        self.paths = [path.resolve()] if path else []
        name = package.split(".")[0]
        self.load = f"loadFile({json.dumps(str(self.paths[0] / 'package.mo'))});" if path else f"loadModel({name});"

    def examples(self, cache: Path) -> list[str]:
        """The names of the classes with an experiment annotation."""
        listing = cache / f"{self.package}.txt"
        if not listing.exists():
            script = f"""{self.load}
                for c in getClassNames({self.package}, recursive=true, qualified=true) loop
                  if isExperiment(c) and not isPartial(c) then print("is " + typeNameString(c) + "\\n"); end if;
                end for;"""
            listing.write_text("\n".join(sorted(re.findall(r"^is ([\w.]+)$", omc(script, cache), re.M))))
        return listing.read_text().split()


def build(load: str, name: str, folder: Path, is_source: bool = False) -> str:
    """The compiler's words, after it has built the program `m`, unless a source has too many equations."""
    is_wanted = f'regexBool(checkModel({name}), "has {FEW_ENOUGH} equation")' if is_source else "true"
    script = f"""{load}
        setCFlags(getCFlags() + " -O0");
        if {is_wanted} then
          buildModel({name}, numberOfIntervals={INTERVALS}, outputFormat="csv", fileNamePrefix="m");
        end if;
        getErrorString();
    """
    return omc(script, folder)


def run_source(library: Library, name: str, folder: Path) -> bool:
    """Whether the source runs. Each of its variables is kept with the distance that another run may have."""
    with tempfile.TemporaryDirectory() as scratch:
        build(library.load, name, Path(scratch), is_source=True)
        first, _ = run(Path(scratch), SOURCE_SECONDS)
        if first is None:
            return False
        tolerance = float(re.findall(r'tolerance\s*=\s*"([^"]+)"', Path(scratch, "m_init.xml").read_text())[0])
        second = run(Path(scratch), 2 * SOURCE_SECONDS, f"-tolerance={tolerance / 10}")[0] or first
    kept = {}
    for variable, column in first.items():
        # The angle of a zero is arbitrary.
        if "der(" not in variable and not variable.startswith("$") and ".arg_" not in variable:
            own = np.sort(abs(column - second[variable]))[-1 - STRAY_POINTS]
            kept[variable] = np.append(column, AGREE * abs(column).max() + OWN_DIFFERENCES * own + NOISE)
    np.savez_compressed(folder / "source.npz", allow_pickle=False, names=list(kept), columns=list(kept.values()))
    return True


def differing(columns: Columns, folder: Path) -> list[str] | None:
    """The variables that are not those of the source, or None if most are missing."""
    with np.load(folder / "source.npz") as kept:
        source = dict(zip(kept["names"].tolist(), kept["columns"]))
    shared = [name for name in source if name in columns]
    if len(shared) < len(source) / 2:
        return None
    return [x for x in shared if differs(columns[x], source[x][:-1], source[x][-1])]


def scattered(library: Library, folder: Path) -> set[str]:
    """The variables in which the source differs from itself, if its loops are torn in other ways."""
    found = set()
    for option in OTHER_TEARING:
        with tempfile.TemporaryDirectory() as scratch:
            build(f'{library.load} setCommandLineOptions("{option}");', folder.name, Path(scratch))
            columns, _ = run(Path(scratch), WRITTEN_SECONDS)
        found.update((columns and differing(columns, folder)) or ())
    return found


def compared(library: Library, columns: Columns, folder: Path) -> tuple[str, str]:
    """`agrees`, `scatters` or `differs`, and in which variables."""
    wrong = differing(columns, folder)
    if wrong is None:
        return "differs", "most variables are missing"
    if not wrong:
        return "agrees", ""
    unexplained = sorted(set(wrong) - scattered(library, folder))
    named = unexplained or wrong
    return "differs" if unexplained else "scatters", f"{len(named)} variables: {', '.join(named[:6])}"


def run_written(library: Library, text: str, folder: Path) -> tuple[str, str]:
    """`agrees`, `scatters`, `differs` or `fails`, and why. A text that has been run before is not run again."""
    (folder / "written.mo").write_text(text, encoding="utf-8")
    record = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.json"
    if not record.exists():
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "m.mo").write_text(text, encoding="utf-8")
            needs_library = re.search(rf"uses\(.*\b{library.package.split('.')[0]}\b", text)
            said = build(f'{library.load if needs_library else ""} loadFile("m.mo");', class_in(text), Path(scratch))
            columns, log = run(Path(scratch), WRITTEN_SECONDS)
        complaints = re.findall(r"(?:[Ee]rror: |\| (?:warning|error|debug) *\| |It stops)(.{0,200})", said + log)
        why = " / ".join(list(dict.fromkeys(complaints))[:3])
        record.write_text(json.dumps(compared(library, columns, folder) if columns else ("fails", why)))
    status, why = json.loads(record.read_text())
    return status, why


def judged(library: Library, name: str, folder: Path) -> tuple[str, str, str]:
    """The verdict, the outcome of the written model, and why."""
    try:
        model = sigmafix.load(model=name, libraries=library.paths)
        report = sigmafix.repair(model, time_limit=REPAIR_SECONDS)
    except sigmafix.SigmafixError as error:
        return "error", "not written", f"[{error.code}] {error.message}"
    (folder / "report.txt").write_text(str(report), encoding="utf-8")
    if report.text is None:
        return report.verdict, "not written", " ".join(f"[{x.code}] {x.message}" for x in report.findings[:2])
    return report.verdict, *run_written(library, report.text, folder)


def sample(library: Library, options: argparse.Namespace) -> Iterator[str]:
    """The first examples in the seed's order whose source runs."""
    names = [name for name in library.examples(options.folder) if options.only in name]
    random.Random(options.seed).shuffle(names)
    found = 0
    for name in names:
        record = options.folder / name / "runs.json"
        if not record.exists():
            record.parent.mkdir(exist_ok=True)
            record.write_text(json.dumps(run_source(library, name, record.parent)))
        if json.loads(record.read_text()):
            yield name
            found += 1
            if found == options.count:
                return


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("package", help="the name of a library, or of a package in it")
    parser.add_argument("--library", type=Path, help="the library's folder, unless it is installed")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=25)
    parser.add_argument("--only", default="", help="take only examples whose names contain this")
    return parser.parse_args()


@sigmafix.keep_compiler()
def main() -> int:
    options = arguments()
    options.folder.mkdir(parents=True, exist_ok=True)
    library = Library(options.package, options.library)
    verdicts: Counter[str] = Counter()
    outcomes: Counter[str] = Counter()
    for name in sample(library, options):
        verdict, status, why = judged(library, name, options.folder / name)
        verdicts[verdict] += 1
        outcomes[status] += 1
        print(f"{name}: {verdict}, {status}. {why[:400]}", flush=True)
    print(f"{options.package}: {outcomes['agrees']} of {outcomes.total()} agree. {dict(outcomes)} {dict(verdicts)}")
    return int(outcomes["agrees"] < outcomes.total())


if __name__ == "__main__":
    sys.exit(main())
