"""OpenModelica's result file, in MATLAB's format 4. Its CSV lacks every variable that it finds to be constant."""

from pathlib import Path

import numpy as np

from sigmafix._toolchain.outcome import Trajectory

_CONSTANTS, _VARYING = 1, 2


def read_result(file: Path) -> Trajectory | None:
    """The trajectory in a result file. None if no instant was written, or the run died and left the file broken."""
    from scipy.io.matlab import MatReadError, loadmat

    try:
        with file.open("rb") as stream:
            matrices = loadmat(stream, chars_as_strings=False)
        # Each name is a column of bytes, which SciPy decodes as Latin-1.
        names = ["".join(each).encode("latin-1").decode(errors="replace").rstrip("\0 ") for each in matrices["name"].T]
        times = matrices[f"data_{_VARYING}"][0]
        columns = {}
        # Its row in one of the two tables, counted from 1 and negative for an alias with the other sign.
        for name, (table, row) in zip(names[1:], matrices["dataInfo"][:2, 1:].T.tolist()):
            values = matrices[f"data_{table}"][abs(row) - 1]
            values = 0 - values if row < 0 else values
            columns[name] = np.broadcast_to(values[0], times.shape) if table == _CONSTANTS else values
    except (OSError, ValueError, TypeError, LookupError, MatReadError):
        return None
    return Trajectory.from_columns(times, columns.items()) if len(times) else None
