"""A trajectory as a table and as a picture."""

import csv
import difflib
import io
import math
import os
import warnings
from collections.abc import Sequence

import numpy as np

from sigmafix._toolchain.names import plain
from sigmafix._toolchain.outcome import Trajectory
from sigmafix._util.errors import Location, SigmafixError
from sigmafix._util.wording import some

# As many panels as can be read on one screen.
MOST_PLOTTED = 8
PLOT_FORMATS = ("png", "svg")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_PANELS_IN_A_COLUMN = 4


def to_csv(trajectory: Trajectory, names: Sequence[str] | None = None) -> str:
    """The time and the named variables, by default all. Numbers read back exactly."""
    names = known(trajectory, names) if names else list(trajectory.values)
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(["time", *map(_as_text, names)])
    table = np.column_stack([trajectory.times, *(trajectory.values[name] for name in names)])
    text.writelines(",".join(map(repr, row.tolist())) + "\n" for row in table)
    return text.getvalue()


def plot_format(path: str | os.PathLike[str]) -> str:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in PLOT_FORMATS:
        message = "the name of a plot must end in .png or .svg"
        raise SigmafixError("bad-plot-format", message, Location(os.fspath(path)))
    return format


def plot(trajectory: Trajectory, names: Sequence[str] | None = None, format: str = "png", title: str = "") -> bytes:
    """A panel for each variable, because volts beside milliamperes would share no axis."""
    if format not in PLOT_FORMATS:
        raise SigmafixError("bad-plot-format", f"cannot plot as {format!r}", help="Use a .png or an .svg file.")
    names = known(trajectory, names) if names else interesting(trajectory)
    if not names:
        raise SigmafixError("nothing-to-plot", "the simulation has no variables")
    # Not pyplot, which would choose a window system and keep the figure.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = math.ceil(math.sqrt(len(names) / _PANELS_IN_A_COLUMN))
    rows = math.ceil(len(names) / columns)
    picture = io.BytesIO()
    literal_text = rc_context({"text.parse_math": False, "text.usetex": False, "axes.formatter.use_mathtext": False})
    with literal_text, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(3 + 4 * columns, 0.8 + 1.8 * rows), layout="constrained")
        for at, name in enumerate(names):
            panel = figure.add_subplot(rows, columns, at + 1)
            panel.plot(trajectory.times, trajectory.values[name], linewidth=1.2)
            panel.set_title(_label(name), loc="right", fontsize="medium")
            panel.grid(alpha=0.3)
            if at + columns >= len(names):
                panel.set_xlabel("time")
        if title:
            figure.suptitle(_label(title))
        figure.savefig(picture, format=format, dpi=110)
    return picture.getvalue()


def interesting(trajectory: Trajectory) -> list[str]:
    """The names worth showing: states first, then the names with fewest dots.

    Constants, derivatives and copies up to sign are left out.
    """
    values = trajectory.values
    ranked = sorted(values, key=lambda name: (f"der({name})" not in values, name.count(".")))
    chosen: list[str] = []
    for name in ranked:
        column = values[name]
        if name.startswith("der(") or (column == column[0]).all():
            continue
        near = 1e-9 * np.abs(column[np.isfinite(column)]).max(initial=0)
        if not any(np.allclose(column, sign * values[other], 0, near) for other in chosen for sign in (1, -1)):
            chosen.append(name)
        if len(chosen) == MOST_PLOTTED:
            break
    return chosen or ranked[:MOST_PLOTTED]


def known(trajectory: Trajectory, names: Sequence[str]) -> list[str]:
    """The names as the trajectory spells them."""
    found = [name if name in trajectory.values else plain(name) for name in names]
    for name in found:
        if name not in trajectory.values:
            similar = difflib.get_close_matches(name, trajectory.values)
            advice = f"Did you mean {some(similar)}?" if similar else f"It has {some(list(trajectory.values))}."
            raise SigmafixError("unknown-variable", f"the simulation has no variable {name}", help=advice)
    return found


def _as_text(name: str) -> str:
    """The name as a cell.

    A spreadsheet evaluates a cell that begins like a formula, quoted or not. An apostrophe makes it text.
    """
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) or name.startswith(("\t", "\r", "\n")) else name


def _label(name: str, longest: int = 70) -> str:
    """The name as a label. SVG cannot hold control characters. The end of a long name says the most."""
    name = "".join(character if character.isprintable() else " " for character in name)
    return name if len(name) <= longest else "..." + name[-longest:]
