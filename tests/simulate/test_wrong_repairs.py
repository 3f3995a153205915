"""Wrong repairs of models that jump, restart or start off their constraint. None may pass."""

from dataclasses import replace
from pathlib import Path

import pytest

from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.load import load
from sigmafix._simulate.attempt import attempt
from sigmafix._simulate.runner import Runner
from sigmafix._toolchain.choose import choose

pytestmark = pytest.mark.omc

FOLDER = Path(__file__).with_name("wrong_repairs")
OPTIONS = {"GearBounce": {"reduce_index": True}, "UngroundedChokes": {"pins": {"e0": 0}}}
# The check that fails, and the value that the limit gives there, to two decimals.
VIOLATED = {
    "ChokesTableCurrent": ("continuity", "i1", 0.07),
    "ClutchEngaged": ("start-values", "w1", 2),
    "DividerSwitchedCap": ("continuity", "v2", 0.4),
    "GearBounce": ("restarts", "w2", -0.338),
    "IntegrateAndFire": ("restarts", "e1", 3),
    "PrechargedCoupling": ("start-values", None, None),
    "SharedStepSource": ("continuity", "v1", 3),
    "StrokeRamp": ("continuity", "v1", -0.75),
    "TapThenStep": ("continuity", "i1", 90 / 17),
    "TwoDividersOneNonlinear": ("continuity", "v1", 3),
    "UngroundedChokes": ("continuity", "i1", 0.367),
    "ZeroResistorSawtooth": ("restarts", "v2", -0.055),
    "ZeroResistorSquare": ("continuity", "v1", 3),
}
FAILED = ["DelayedDivider", "MasslessHubImpact", "QuaternionNorm", "RotaryTransformer"]


def judged(name):
    options, text, overrides = OPTIONS.get(name, {}), (FOLDER / f"{name}.wrong.mo").read_text(), {}
    if name == "PrechargedCoupling":
        # Its start value is a number in place of an expression. That is right until the parameter changes.
        text, overrides = text.replace("V0 = 2", "V0 = 5"), {"V0": 5}
    model = load(FOLDER / f"{name}.mo", overrides=overrides)
    analysis = analyse(model, **options)
    analysis = replace(analysis, report=replace(analysis.report, text=text))
    return attempt(Runner(choose("openmodelica"), model), analysis, "auto", options)


def test_every_stored_text_is_judged():
    assert sorted(path.name.split(".")[0] for path in FOLDER.glob("*.wrong.mo")) == sorted([*VIOLATED, *FAILED])


@pytest.mark.parametrize("name", VIOLATED)
def test_a_text_that_runs_is_violated(name):
    kind, variable, expected = VIOLATED[name]
    made = judged(name)
    first = made.violations[0]
    assert (made.verdict, made.checks[0].result, first.kind) == ("violated", "holds", kind)
    if variable:
        assert (first.variable, first.expected) == (variable, pytest.approx(expected, abs=0.01))


@pytest.mark.parametrize("name", FAILED)
def test_a_text_that_does_not_run_has_failed(name):
    assert judged(name).verdict == "failed"
