"""Probe the loops in another process."""

import json
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path

from sigmafix._fmi.loops import LinkBlock, Sample
from sigmafix._fmi.network import Network
from sigmafix._util.errors import Undecided
from sigmafix._util.process import Deadline, TimedOut, run

POINTS = 5


def sample_loops(network: Network, blocks: Sequence[LinkBlock], folder: Path, timeout: float) -> list[list[Sample]]:
    """For each loop its samples, at the points where the FMUs could be evaluated. `folder` holds them unpacked."""
    (folder / "answer.json").unlink(missing_ok=True)
    (folder / "request.pickle").write_bytes(pickle.dumps((network, blocks, POINTS)))
    try:
        child = run([sys.executable, "-P", "-m", "sigmafix._fmi.worker"], folder, Deadline("An FMU", timeout))
    except TimedOut as late:
        raise Undecided("fmu-failed", late.message) from None
    answer = folder / "answer.json"
    if child.status or not answer.exists():
        raise Undecided("fmu-failed", f"the process that ran the FMUs ended with {child.ending(child.output())}")
    points = json.loads(answer.read_text())
    evaluated = [point for point in points if not isinstance(point, str)]
    if not evaluated:
        raise Undecided("fmu-failed", f"the FMUs cannot be evaluated: {points[0]}")
    return [[Sample(*sample) for sample in loop] for loop in zip(*evaluated)]
