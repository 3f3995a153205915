import json
from pathlib import Path

import numpy as np
import pytest

from sigmafix._cli.main import main
from sigmafix._pipeline.load import load, load_bytes
from sigmafix._simulate.verification.residuals import residuals
from sigmafix._simulate.verify import verify
from sigmafix._toolchain.outcome import Trajectory, failure
from sigmafix._toolchain.rumoca import Rumoca

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
TRANSFORMER = EXAMPLES / "FullCouplingTransformer.mo"
T = np.linspace(0, 1, 201)
EVENT = np.concatenate([T[:101], T[100:]])
AFTER = 1.0 * (np.arange(202) > 100)


@pytest.mark.parametrize(
    ("model", "times", "columns"),
    [
        ("Real x; equation der(x) = -2*x;", T, {"x": np.exp(-2 * T)}),
        ("Real x; equation der(der(x)) = -9*x;", T, {"x": np.sin(3 * T)}),
        ("parameter Real a = 2*b, b = 1e-12; Real x(nominal = b); equation x = a*time;", T, {"x": 2e-12 * T}),
        ("Real x; equation x = if time > 0.5 then sqrt(time - 0.5) else 0;", T, {"x": np.maximum(T - 0.5, 0) ** 0.5}),
        ("Real x; equation der(x) = if time < 0.333 then 1 else -1;", T, {"x": 0.333 - abs(T - 0.333)}),
        (
            "Real x; discrete Real k; equation when time > 0.5 then k = 1; end when; der(x) = 1 + pre(k);",
            EVENT,
            {"x": EVENT * (1 + AFTER), "k": AFTER},
        ),
    ],
)
def test_a_solution_passes_and_one_that_is_a_percent_off_does_not(model, times, columns):
    dae = load_bytes(f"model M {model} end M;".encode(), "m.mo")._lowered.dae
    [right] = residuals(dae, Trajectory(times, columns))
    [wrong] = residuals(dae, Trajectory(times, columns | {"x": columns["x"] * (1 + 0.01 * times)}))
    assert right.relative < 1e-6
    assert wrong.relative > 1e-3


@pytest.mark.parametrize(
    ("equation", "columns"),
    [
        ("x = delay(time, 0.1)", {"x": T}),
        ("x = time", {}),
        ("der(x) = 500*cos(500*time)", {"x": np.sin(500 * T)}),
    ],
)
def test_what_cannot_be_evaluated_is_neither_passed_nor_failed(equation, columns):
    dae = load_bytes(f"model M Real x; equation {equation}; end M;".encode(), "m.mo")._lowered.dae
    [found] = residuals(dae, Trajectory(T, columns))
    assert found.relative is None


def test_the_toolchains_derivative_is_used_where_differences_are_too_coarse():
    dae = load_bytes(b"model M Real x; equation der(x) = 500*cos(500*time); end M;", "m.mo")._lowered.dae
    [found] = residuals(dae, Trajectory(T, {"x": np.sin(500 * T), "der(x)": 500 * np.cos(500 * T)}))
    assert found.relative < 1e-12


@pytest.mark.parametrize("name", ["Coupled", "SwitchedCoupling", "TransistorAmplifier"])
def test_the_original_fails_and_the_repair_is_verified(name):
    model = load(EXAMPLES / f"{name}.mo")
    analysis, found = verify(model, toolchain="rumoca")
    assert (found.verdict, found.original.ran, found.checked) == ("verified", False, len(model.unknowns))
    assert analysis.report.text and found.repair_trajectory
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["repairs"][0]["ran"]
    assert "The model as given failed" in str(found)


def test_a_regular_model_is_simulated_once_with_its_overrides():
    _, found = verify(load(TRANSFORMER, overrides={"k": 0.9}), toolchain="rumoca")
    assert (found.verdict, found.original.ran, found.repairs) == ("verified", True, ())


@pytest.fixture
def wrong_load(monkeypatch):
    """A repair that runs, and is not the model."""
    adapt = Rumoca._adapt
    monkeypatch.setattr(Rumoca, "_adapt", lambda self, text: adapt(self, text.replace("-RLoad*i2", "-1.02*RLoad*i2")))


def test_a_wrong_repair_is_caught(wrong_load):
    _, found = verify(load(TRANSFORMER), toolchain="rumoca", method="es")
    assert found.verdict == "violated"
    assert [each.equation.text for each in found.violations] == ["v2 = -RLoad*i2"]
    assert [run.method for run in found.repairs] == ["es"]
    assert "Not verified" in str(found)


def test_simulate_warns_of_wrong_results(wrong_load, tmp_path, capsys):
    output = str(tmp_path / "out.csv")
    assert main(["simulate", str(TRANSFORMER), "--toolchain", "rumoca", "--method", "es", "-o", output]) == 1
    assert "Do not trust the results" in capsys.readouterr().out


def test_another_method_is_tried_when_the_toolchain_fails(monkeypatch):
    real, texts = Rumoca.simulate, []

    def refuse_the_first(self, text, **options):
        texts.append(text)
        return failure(["no luck"]) if text == texts[0] else real(self, text, **options)

    monkeypatch.setattr(Rumoca, "simulate", refuse_the_first)
    analysis, found = verify(load(TRANSFORMER), toolchain="rumoca")
    first, *_, last = found.repairs
    assert [(run.ran, run.complaints) for run in (first, last)] == [(False, ("no luck",)), (True, ())]
    assert (found.verdict, found.method) == ("verified", last.method)
    assert analysis.report.text == texts[len(found.repairs) - 1] != texts[0]


def test_there_is_nothing_to_verify_in_an_ill_posed_model():
    analysis, found = verify(load(EXAMPLES / "IllPosedPendulum.mo"), toolchain="rumoca")
    assert (analysis.report.verdict, found) == ("ill-posed", None)


def test_either_angle_passes_on_the_negative_axis():
    text = b"model M Real a, x, y; equation a = atan2(y, x); x = time - 0.5; y = 0*x; end M;"
    dae, columns = load_bytes(text, "m.mo")._lowered.dae, {"x": T - 0.5, "y": 0 * T}
    assert next(residuals(dae, Trajectory(T, columns | {"a": -np.pi * (T <= 0.5)}))).relative == 0
    assert next(residuals(dae, Trajectory(T, columns | {"a": -np.pi + 0 * T}))).relative > 0.1
