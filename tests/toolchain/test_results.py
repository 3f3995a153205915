import csv
import io

import numpy as np
import pytest
from lxml import etree

from sigmafix._toolchain.outcome import Trajectory
from sigmafix._toolchain.results import interesting, plot, to_csv
from sigmafix._util.errors import SigmafixError

T = np.linspace(0, 1, 7)


def test_csv_reads_back_exactly():
    header, *rows = csv.reader(io.StringIO(to_csv(Trajectory(T, {'a[1,2]"': np.exp(T)}))))
    assert header == ["time", 'a[1,2]"']
    assert np.array_equal(np.array(rows, dtype=float), np.column_stack([T, np.exp(T)]))


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", "\t=1", " =1"])
def test_no_name_becomes_a_formula(name):
    assert next(csv.reader(io.StringIO(to_csv(Trajectory(T, {name: -T}))))) == ["time", "'" + name]


def test_variables_can_be_named():
    trajectory = Trajectory(T, {"a.x[1,2]": T, "speed": T})
    assert to_csv(trajectory, ["'a.x'[1, 2]"]).startswith('"time","a.x[1,2]"\n0.0,0.0\n')
    with pytest.raises(SigmafixError, match="Did you mean speed"):
        plot(trajectory, ["sped"])


def test_the_default_choice():
    values = {"a.b.copy": -T, "fixed": T * 0, "top": T**2, "a.x": T, "der(a.x)": np.cos(T), "tiny": 1e-15 * T**3}
    assert interesting(Trajectory(T, values)) == ["a.x", "top", "tiny"]
    assert len(interesting(Trajectory(T, {f"x{n}": T**n for n in range(30)}))) == 8
    assert interesting(Trajectory(T, {"fixed": T * 0})) == ["fixed"]


def test_names_are_not_mathematics_or_markup():
    trajectory = Trajectory(T, {r"$\frac{$": T, "_<b>&--\x01": T**2, "温度": np.where(T < 0.5, T, np.inf)})
    assert plot(trajectory, title="$^$").startswith(b"\x89PNG")
    assert etree.fromstring(plot(trajectory, format="svg")).tag.endswith("svg")


def test_what_cannot_be_plotted():
    with pytest.raises(SigmafixError, match="no variables"):
        plot(Trajectory(T, {}))
    with pytest.raises(SigmafixError, match="cannot plot as 'gif'"):
        plot(Trajectory(T, {"x": T}), format="gif")
