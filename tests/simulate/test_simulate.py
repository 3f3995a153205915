import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from sigmafix._cli.main import main
from sigmafix._simulate.simulate import simulate

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("toolchain", ["rumoca", pytest.param("openmodelica", marks=pytest.mark.omc)])
def test_a_hierarchical_model_goes_to_a_table_and_a_plot(toolchain, capsys):
    supply = str(EXAMPLES / "hierarchical" / "Supply.mo")
    assert main(["simulate", supply, "--toolchain", toolchain, "--plot", "supply.png", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["verdict"], document["simulation"]["output"]) == ("repairable", "Supply_res.csv")
    assert Path("supply.png").read_bytes().startswith(b"\x89PNG")
    with open("Supply_res.csv") as file:
        rows = list(csv.DictReader(file))
    assert "ground.p.v" in rows[0] and "load.R" not in rows[0]
    assert [float(row["load.n.i"]) for row in rows] == pytest.approx([-float(row["load.i"]) for row in rows], abs=1e-6)
    time, voltage = (np.array([float(row[name]) for row in rows]) for name in ("time", "transformer.v1"))
    # Seen from the mains, the load is 8*64 Ohm beside L1 = 4 H. So v1 is the voltage of a coil behind a resistor.
    share, omega = 512 / 524, 100 * np.pi
    rate = 12 * share / 4
    gain = 325 * share * omega / (rate**2 + omega**2)
    exact = gain * (rate * np.cos(omega * time) + omega * np.sin(omega * time) - rate * np.exp(-rate * time))
    assert voltage == pytest.approx(exact, abs=1e-2)


def test_the_span_and_the_variables_can_be_chosen():
    result = simulate(EXAMPLES / "Coupled.mo", "x.csv", variables=["x3", "x1"], start=0.5, stop=1, toolchain="rumoca")
    assert (result.times[0], result.times[-1]) == (0.5, 1)
    assert result.values["x1"][-1] == pytest.approx(-3.30476954)
    assert Path("x.csv").read_text().startswith('"time","x3","x1"\n0.5,')


def test_a_failed_simulation_says_why_and_writes_nothing(capsys):
    Path("m.mo").write_text('model M Real x; equation der(x) = 1; assert(x < 0.5, "too full"); end M;')
    assert main(["simulate", "m.mo", "--toolchain", "rumoca", "--plot", "m.png"]) == 1
    assert "too full" in capsys.readouterr().out
    assert [path.name for path in Path().iterdir()] == ["m.mo"]


def test_an_ill_posed_model_is_not_simulated(capsys):
    assert main(["simulate", str(EXAMPLES / "IllPosedPendulum.mo")]) == 1
    assert "Nothing was simulated" in capsys.readouterr().out
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["-o", "m.mo"], "would overwrite an input"),
        (["-o", "."], "this is a folder"),
        (["--plot", "no/m.png"], "its folder does not exist"),
        (["--plot", "m.bmp"], ".png or .svg"),
        (["-o", "m.svg", "--plot", "m.svg"], "two outputs"),
        (["--start", "2"], "not after the start time"),
        (["--stop", "nan"], "finite"),
        (["--tolerance", "0"], "positive"),
        (["--timeout", "0"], "positive"),
        (["--variable", "x11"], "Did you mean x1"),
    ],
)
def test_bad_usage(options, complaint, capsys):
    shutil.copy(EXAMPLES / "Coupled.mo", "m.mo")
    assert main(["simulate", "m.mo", "--toolchain", "rumoca", *options]) == 2
    assert complaint in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["m.mo"]
    assert Path("m.mo").read_bytes() == (EXAMPLES / "Coupled.mo").read_bytes()
