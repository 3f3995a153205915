"""Run OpenModelica and the programs that it builds, and compare their results. Uses nothing of sigmafix."""

import csv
import re
import resource
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[np.float64]]

BUILD_SECONDS = 90
INTERVALS = 97  # a prime, so that the output times miss the round times at which sources switch
STRAY_POINTS = 2  # an output time may fall between the two instants at which two runs switch


def limited(command: list[str], folder: Path, seconds: int) -> str:
    """What the command prints. The limit is on CPU time, so that the machine's load decides nothing."""

    def limit() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace", preexec_fn=limit)
    return done.stdout + done.stderr


def omc(script: str, folder: Path, seconds: int = BUILD_SECONDS) -> str:
    (folder / "run.mos").write_text(script, encoding="utf-8")
    return limited(["omc", "-n=1", "run.mos"], folder, seconds)


def class_in(text: str) -> str:
    """The name of the last model of a text."""
    names = re.findall(r"^\s*package\s+('[^']*'|\w+)", text, re.M)[:1]
    names.append(re.findall(r"^\s*(?:model|class)\s+('(?:[^'\\]|\\.)*'|\w+)", text, re.M)[-1])
    return ".".join(names)


def run(folder: Path, seconds: int, *flags: str) -> tuple[Columns | None, str]:
    """The values at the output times after the start, or None for a run that fails, and the program's words."""
    if not (folder / "m").exists():
        return None, ""
    # The rows of all events can be many, but without them OpenModelica also drops output times at which one falls.
    try:
        return _run(folder, seconds, "-noEventEmit", *flags)
    except _RowsMissing:
        return _run(folder, seconds, *flags)


class _RowsMissing(Exception):
    """The results have a gap of more than one output interval."""


def _run(folder: Path, seconds: int, *flags: str) -> tuple[Columns | None, str]:
    log = limited(["./m", *flags], folder, seconds)
    if "The simulation finished successfully" not in log:
        return None, log
    with (folder / "m_res.csv").open(encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    if not rows:
        return None, log
    table = np.array([[float(cell) for cell in row if cell] for row in rows])
    experiment = (folder / "m_init.xml").read_text(encoding="utf-8")
    start, stop = (float(re.findall(rf'{key}\s*=\s*"([^"]+)"', experiment)[0]) for key in ("startTime", "stopTime"))
    # A table's next event is at infinity once it has none.
    counted = [k for k, name in enumerate(names) if name and "nextTimeEvent" not in name]
    names, table = [names[k] for k in counted], table[:, counted]
    # OpenModelica says "finished successfully" also of a run that stopped early or has no finite values.
    if not np.isclose(table[-1, 0], stop, rtol=1e-6, atol=0) or not np.isfinite(table[1:]).all():
        return None, f"It stops early, or with values that are not finite.\n{log}"
    if "-noEventEmit" in flags and np.diff(table[:, 0]).max(initial=0) > 1.5 * (stop - start) / INTERVALS:
        raise _RowsMissing
    times = np.linspace(start, stop, INTERVALS + 1)[1:]
    columns = zip(names[1:], table.T[1:])
    return {name.replace("'", ""): np.interp(times, table[:, 0], column) for name, column in columns}, log


def differs(first: NDArray[np.float64], second: NDArray[np.float64], bound: float) -> bool:
    return int(np.count_nonzero(abs(first - second) > bound)) > STRAY_POINTS
