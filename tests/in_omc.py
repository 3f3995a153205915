"""Simulate a text in a real OpenModelica, with no code of the product. Mark a test that does so `pytest.mark.omc`."""

import csv
import functools
import math
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_NAME = r"('(?:\\.|[^'\\])*'|\w+)"
_LOAD_LIBRARY = 'loadModel(Modelica, {"4.0.0"});'


class Failed(AssertionError):
    """The model did not run to its stop time with finite values. The message is the compiler's log."""


@dataclass(frozen=True)
class Results:
    """Columns by name without quotes. An event's time occurs twice. Parameters have no column."""

    times: np.ndarray
    values: dict
    log: str

    @property
    def final(self):
        return {name: float(column[-1]) for name, column in self.values.items()}

    def at(self, name, time):
        """The value at that time, interpolated. At an event it is the one after it."""
        return np.interp(time, self.times, self.values[name])


def simulate(text, *, stop=None, tolerance=1e-8, intervals=None, flags=""):
    """The results of the last model in the text. Raises `Failed`."""
    name = re.findall(rf"^\s*(?:model|class)\s+{_NAME}", text, re.M)[-1]
    if package := re.search(rf"^\s*package\s+{_NAME}", text, re.M):
        name = f"{package[1]}.{name}"
    given = {"stopTime": stop, "tolerance": tolerance, "numberOfIntervals": intervals}
    options = "".join(f", {key}={value}" for key, value in given.items() if value is not None)
    script = f"""
        {_LOAD_LIBRARY if "uses(Modelica" in text else ""}
        setCFlags(getCFlags() + " -O0"); setCommandLineOptions("{flags}");
        loadFile("m.mo"); getErrorString();
        simulate({name}{options}, outputFormat="csv", fileNamePrefix="m", simflags="-alarm=60"); getErrorString();
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "m.mo").write_text(text, encoding="utf-8")
        log = _run(script, folder)
        if "The simulation finished successfully" not in log:
            raise Failed(log)
        with Path(folder, "m_res.csv").open(encoding="utf-8") as file:
            names, *rows = csv.reader(file)
    table = np.array([[float(cell) for cell in row if cell] for row in rows])
    values = {name.replace("'", ""): column for name, column in zip(names, table.T)}
    times = values.pop("time")
    # OpenModelica says "finished successfully" also of a run that stopped early or has no finite values.
    wanted = float(re.search(r"stopTime = ([^,]+),", log)[1])
    if not math.isclose(times[-1], wanted, rel_tol=1e-6) or not np.isfinite(table[-1]).all():
        raise Failed(f"It ends at time {times[-1]} of {wanted}, or with values that are not finite.\n{log}")
    return Results(times, values, log)


@functools.cache
def has_standard_library():
    if not shutil.which("omc"):
        return False
    with tempfile.TemporaryDirectory() as folder:
        # `loadModel` would try to download a library that is missing.
        return '"4.0.0' in _run("getAvailableLibraryVersions(Modelica);", folder)


def _run(script, folder):
    Path(folder, "run.mos").write_text(script, encoding="utf-8")
    done = subprocess.run(["omc", "run.mos"], cwd=folder, capture_output=True, text=True, errors="replace", timeout=300)
    return done.stdout + done.stderr
