#!/usr/bin/env python3
"""Run sigmafix and its peers side by side as whole processes, and print ratios and peak memory.

    benchmark.py [PART ...] [--corpus FOLDER] [--release FOLDER] [--package NAME] [--library PATH] [--runs N]

The default is all parts. Each time is the median of the runs.

    check     ladder 1000 and 10000, against rumoca and OpenModelica's translateModel
    count     ladder 5000, against OpenModelica's checkModel
    million   ladder 83400, once, against ladder 5000
    repair    each family, against rumoca and against a tenth of its size
    modes     1,000 ideal switches against 100
    baseline  each family against SymPy
    audit     the .bmo files in --corpus, against tokenizing them and with two workers
    release   the same, against an earlier release whose source is in --release
    package   the examples of --package, installed or in --library, against flattening them in one omc
    start     start-up, against importing SciPy

Every answer is compared with the family's true degrees of freedom.
"""

import argparse
import contextlib
import ctypes
import json
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import families

SIGMAFIX = [sys.executable, "-m", "sigmafix"]
BASELINE = [sys.executable, str(Path(__file__).with_name("sympy_baseline.py"))]
RUMOCA = "import rumoca, sys; rumoca.Session().load(sys.argv[1], model=sys.argv[2]).structure()"
TOKENIZE = r"""
import pathlib, re, sys
token = re.compile(r'''"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|//[^\n]*|\d+\.?\d*(?:[eE][+-]?\d+)?|\w+|:=|<=|>=|<>|==|\S''')
for path in sys.argv[1:]:
    token.findall(pathlib.Path(path).read_text(encoding="utf-8"))
"""
# The size to meet the target at, and one with a tenth of its bytes.
SIZES = {"rope": (2000, 220), "cascade": (3000, 315), "web": (100, 32), "windings": (200, 64), "coupled": (3000, 322)}
BASELINE_SECONDS = 60
FLATTEN_FLAGS = "--baseModelica --baseModelicaOptions=scalarize,moveBindings"
PR_SET_CHILD_SUBREAPER = 36


class Run(NamedTuple):
    seconds: float
    cpu: float
    megabytes: float
    output: str


def adopt_orphans():
    """A compiler that is killed along with its worker is waited for by nobody, so its CPU time would be missed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def orphans():
    """The resource usage of each."""
    with contextlib.suppress(ChildProcessError):
        while True:
            yield os.wait4(-1, 0)[2]


def once(command, limit=None, folder=None, environment=None):
    """None past the limit. The CPU time is that of all its processes, and the peak that of the largest."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, cwd=folder, env=environment)
        alarm = threading.Timer(limit or 3600, process.kill)
        alarm.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        alarm.cancel()
        usages = [usage, *orphans()]
        if process.returncode < 0 and limit:
            return None
        if process.returncode not in (0, 1, 3):
            sys.exit(f"failed with status {process.returncode}: {command[:6]}")
        output.seek(0)
        peak = max(each.ru_maxrss for each in usages) / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, sum(each.ru_utime + each.ru_stime for each in usages), peak, output.read())


def row(work, figure, value, target, met):
    print(f"| {work} | {figure} | {value} | {target} | {'met' if met else 'missed'} |", flush=True)


def brief(run):
    return f"{run.seconds:.2f} s, {run.megabytes:.0f} MB"


def with_cpu(run):
    return f"{run.cpu:.1f} s of CPU, {run.seconds:.1f} s in all, {run.megabytes:.0f} MB"


def median(runs):
    return Run(*(statistics.median(run[k] for run in runs) for k in range(3)), runs[0].output)


def compare(work, ours, name, theirs, target):
    """A row in which both the CPU time and the time in all have to meet the target."""
    ratios = ours.cpu / theirs.cpu, ours.seconds / theirs.seconds
    value = "{:.2f}× the CPU time, {:.2f}× in all".format(*ratios)
    row(work, f"{with_cpu(ours)}; {name} {with_cpu(theirs)}", value, f"{target}×", max(ratios) <= target)


def check_answer(run, family, size):
    report = json.loads(run.output)
    if report["dof"] != families.FAMILIES[family](size)[-1]:
        sys.exit(f"wrong answer for {family} {size}: {report['verdict']}, {report['dof']}")


class Benchmark:
    def __init__(self, folder, options):
        self.folder, self.options = folder, options
        self.runs, self.corpus = options.runs, options.corpus

    def timed(self, command, folder=None):
        return median([once(command, folder=folder) for _ in range(self.runs)])

    def in_turns(self, *commands):
        """The commands alternate, since the speed of a shared machine drifts."""
        rounds = [[once(command, folder=self.folder) for command in commands] for _ in range(self.runs)]
        return map(median, zip(*rounds))

    def script(self, *lines):
        """The command that has OpenModelica run these lines."""
        (self.folder / "run.mos").write_text("".join(f"{line};\n" for line in lines))
        return ["omc", "run.mos"]

    def file(self, family, size):
        path = self.folder / f"{family}{size}" / "model.mo"  # rumoca loads all files of a folder
        path.parent.mkdir(exist_ok=True)
        path.write_text(families.model(family, size))
        return path

    def sigmafix(self, verb, family, size):
        path = self.file(family, size)
        run = self.timed([*SIGMAFIX, verb, path, "--json", *(["-o", self.folder / "out.mo"] * (verb == "repair"))])
        check_answer(run, family, size)
        if verb == "repair" and not json.loads(run.output)["output"]:
            sys.exit(f"nothing is written for {family} {size}")
        return run, path.stat().st_size

    def rumoca(self):
        """Anew beside each figure that it is compared with, since the speed of a shared machine drifts."""
        path = self.file("ladder", 1000)
        return self.timed([sys.executable, "-c", RUMOCA, path, "ladder1000"]), path.stat().st_size

    def check(self):
        small, large = (self.sigmafix("check", "ladder", size)[0] for size in (1000, 10000))
        peer = self.rumoca()[0]
        ratio = peer.seconds / small.seconds
        row("check ladder 1000", f"{brief(small)}; rumoca {brief(peer)}", f"{ratio:.1f}× as fast", "8×", ratio >= 8)
        if shutil.which("omc"):
            folder = self.file("ladder", 1000).parent
            (folder / "run.mos").write_text('loadFile("model.mo"); translateModel(ladder1000);')
            omc = self.timed(["omc", "run.mos"], folder)
            if omc.output.split() != ["true", "true"]:
                sys.exit(f"OpenModelica failed: {omc.output}")
            figure = f"OpenModelica's translateModel {brief(omc)}"
            print(f"| check ladder 1000 | {figure} | {omc.seconds / small.seconds:.1f}× as fast | none | |")
        ratio = large.seconds / small.seconds
        row("check ladder 10000", brief(large), f"{ratio:.1f}× the time", "12×, 1 GB", ratio <= 12 and large[2] < 1000)

    def count(self):
        if not shutil.which("omc"):
            return print("| check ladder 5000 | no omc | | | |")
        path = self.file("ladder", 5000)
        counting = self.script(f"loadFile({json.dumps(str(path))})", "checkModel(ladder5000)")
        ours, theirs = self.in_turns([*SIGMAFIX, "check", path, "--json"], counting)
        check_answer(ours, "ladder", 5000)
        if "has 60000 equation(s)" not in theirs.output:
            sys.exit(f"OpenModelica failed: {theirs.output}")
        return compare("check ladder 5000", ours, "checkModel", theirs, 1)

    def million(self):
        small = self.sigmafix("check", "ladder", 5000)[0]
        large = once([*SIGMAFIX, "check", self.file("ladder", 83400), "--json"])
        check_answer(large, "ladder", 83400)
        ratios = [getattr(large, key) / 83400 / (getattr(small, key) / 5000) for key in ("cpu", "seconds")]
        value = "{:.2f}× the CPU time an equation, {:.2f}× in all".format(*ratios)
        figure = f"{with_cpu(large)}; ladder 5000 {with_cpu(small)}"
        row("check ladder 83400", figure, value, "1.5×, 4 GB", max(ratios) <= 1.5 and large.megabytes < 4000)

    def repair(self):
        for family, (size, tenth) in SIZES.items():
            small, small_bytes = self.sigmafix("repair", family, tenth)
            large, size_bytes = self.sigmafix("repair", family, size)
            peer, peer_bytes = self.rumoca()
            share = large.seconds / size_bytes / (peer.seconds / peer_bytes)
            met = share <= 1 and large.megabytes < 2000
            figure = f"{brief(large)}; rumoca {peer.seconds:.1f} s"
            row(f"repair {family} {size}", figure, f"{share:.2f}× rumoca's time a byte", "1×, 2 GB", met)
            growth, output = large.seconds / small.seconds, (self.folder / "out.mo").stat().st_size / size_bytes
            figure = f"{size_bytes / small_bytes:.1f}× the bytes of size {tenth}"
            value = f"{growth:.1f}× the time; output {output:.1f}× the input"
            row(f"repair {family} {size}", figure, value, "15×; 3×", growth <= 15 and output <= 3)

    def modes(self):
        for verb in ("check", "repair"):
            small, large = (self.sigmafix(verb, "switches", size)[0] for size in (100, 1000))
            if len(json.loads(large.output)["findings"]) != 1000:
                sys.exit("wrong answer for switches 1000: not one finding for each switch")
            ratio = large.cpu / small.cpu
            figure = f"{large.cpu:.1f} s of CPU, {large.megabytes:.0f} MB; {small.cpu:.1f} s for 100"
            row(f"{verb} switches 1000", figure, f"{ratio:.1f}× the time", "15×", ratio <= 15)

    def baseline(self):
        for family in ("cascade", "web", "windings", "coupled"):
            size, slow = largest_finished(family)
            ours = self.sigmafix("repair", family, size)[0]
            ratio = slow.seconds / ours.seconds
            figure = f"{brief(ours)}; SymPy {brief(slow)}"
            row(f"repair {family} {size}", figure, f"{ratio:.0f}× as fast", "30×", ratio >= 30)

    def audit(self):
        if self.corpus is None:
            return print("| audit | no --corpus | | | |")
        paths = sorted(self.corpus.glob("*.bmo"))
        tokenizing = self.timed([sys.executable, "-c", TOKENIZE, *paths])
        one, two = (once([*SIGMAFIX, "audit", *paths, "--no-cache", "--json", "--jobs", n]) for n in (1, 2))
        ratio, figure = one.cpu / tokenizing.cpu, f"{one.cpu:.0f} s of CPU; tokenizing {tokenizing.cpu:.1f} s"
        row(f"audit of {len(paths)} models", figure, f"{ratio:.0f}× the CPU time", "60×", ratio <= 60)
        ratio, figure = one.seconds / two.seconds, f"{two.seconds:.0f} s; one worker {one.seconds:.0f} s"
        return row("audit with two workers", figure, f"{ratio:.2f}× as fast", "1.7×", ratio >= 1.7)

    def release(self):
        if self.corpus is None or self.options.release is None:
            return print("| audit against a release | no --corpus or no --release | | | |")
        paths = sorted(self.corpus.glob("*.bmo"))
        command = [*SIGMAFIX, "audit", *paths, "--no-cache", "--json", "--jobs", 1]
        earlier = once(command, environment=os.environ | {"PYTHONPATH": str(self.options.release.resolve() / "src")})
        ours = once(command)
        ratio, figure = ours.cpu / earlier.cpu, f"{with_cpu(ours)}; the release {with_cpu(earlier)}"
        return row(f"audit of {len(paths)} models", figure, f"{ratio:.2f}× the CPU time", "2×", ratio <= 2)

    def package(self):
        name, library = self.options.package, self.options.library
        if not shutil.which("omc"):
            return print(f"| audit {name} | no omc | | | |")
        audit = [*SIGMAFIX, "audit", "--model", name, "--no-cache", "--json", "--jobs", 1]
        loading = f"loadModel({name.partition('.')[0]})"
        if library:
            audit += ["--library", library.resolve()]
            loading = f"loadFile({json.dumps(str(library.resolve() / 'package.mo'))})"
        # The first run tells the examples, and brings the library into the file cache.
        models = [report["model"] for report in json.loads(once(audit).output)["models"]]
        dumps = [f"instantiateModel({model})" for model in models]
        flattening = self.script(loading, f'setCommandLineOptions("{FLATTEN_FLAGS}")', *dumps)
        ours, theirs = self.in_turns(audit, flattening)
        if json.loads(ours.output)["summary"]["error"]:
            sys.exit(f"the audit of {name} has errors")
        if theirs.output.count('"//! base') != len(models):
            sys.exit(f"OpenModelica did not flatten each model: {theirs.output[:500]}")
        return compare(f"audit {name}, {len(models)} models", ours, "flattening", theirs, 4)

    def start(self):
        pendulum = Path(__file__).parents[1] / "modelica_examples" / "Pendulum.mo"
        commands = (
            [sys.executable, "-c", "import scipy.sparse.linalg"],
            [*SIGMAFIX, "--help"],
            [*SIGMAFIX, "check", pendulum],
        )
        rounds = [[once(command).seconds for command in commands] for _ in range(7 * self.runs)]
        scipy, *ours = map(statistics.median, zip(*rounds))
        for work, seconds, target in zip(("--help", "check Pendulum"), ours, (0.5, 1.5)):
            figure = f"{seconds:.2f} s; importing SciPy {scipy:.2f} s"
            row(work, figure, f"{seconds / scipy:.2f}× the time", f"{target}×", seconds / scipy <= target)


def largest_finished(family):
    """Doubles the size and then bisects, down to steps of a tenth or of one."""
    good, bad, best = 1, None, None
    while bad is None or bad - good > max(1, good // 10):
        size = 2 * good if bad is None else (good + bad) // 2
        if run := once([*BASELINE, family, size], BASELINE_SECONDS):
            if not re.fullmatch(f"{families.FAMILIES[family](size)[-1]}\\s*", run.output):
                sys.exit(f"the baseline is wrong for {family} {size}: {run.output}")
            good, best = size, run
        else:
            bad = size
    return good, best


def main():
    parts = ["check", "count", "million", "repair", "modes", "baseline", "audit", "release", "package", "start"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", default=parts)
    parser.add_argument("--corpus", type=Path)
    parser.add_argument("--release", type=Path)
    parser.add_argument("--package", default="Modelica.Electrical.Analog.Examples")
    parser.add_argument("--library", type=Path, help="the folder of the package's library, with its package.mo")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Ratio | Target | |\n| --- | --- | --- | --- | --- |")
    adopt_orphans()
    with tempfile.TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder), options)
        for part in options.parts:
            getattr(benchmark, part)()


if __name__ == "__main__":
    main()
