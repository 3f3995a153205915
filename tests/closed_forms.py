"""Runs made from closed forms, so that the checks are tested with no compiler."""

import numpy as np

from sigmafix._toolchain.outcome import Trajectory


def trajectory(*stretches, events=True):
    """Each stretch is a start, a stop, and a function from times to columns. With `events` both sides have a row."""
    grids = [np.linspace(start, stop, round(500 * (stop - start)) + 1) for start, stop, _ in stretches]
    grids = grids if events else [grids[0], *(grid[1:] for grid in grids[1:])]
    parts = [columns(grid) for grid, (_, _, columns) in zip(grids, stretches)]
    values = {
        name: np.concatenate([np.broadcast_to(1.0 * part[name], grid.shape) for part, grid in zip(parts, grids)])
        for name in parts[0]
    }
    return Trajectory(np.concatenate(grids), values)
