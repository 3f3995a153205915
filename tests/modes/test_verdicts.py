"""Which singular modes a run reaches, and what is said of them. All run to time 2."""

import subprocess
import sys

import in_omc
import pytest
from models import EXAMPLES, ROOT, codes, model

import sigmafix

PAIR = "Real w1(start = 6, fixed = true), w2(start = 0, fixed = true), tau;"
CLUTCH = "der(w1) = -tau; 2*der(w2) = tau; 0 = if on then w1 - w2 else tau;"
STOP = "annotation(experiment(StopTime = 2));"

# The declarations and equations, the verdict, the first finding's code and time.
REACHED = {
    "by time": (PAIR + "Boolean on = time > 1.5;", CLUTCH, "repairable", "switched-constraint", 1.5),
    "by a when clause": (
        PAIR + "Boolean on(start = false, fixed = true);",
        CLUTCH + "when time > 0.25 then on = true; end when;",
        "repairable", "switched-constraint", 0.25,
    ),
    "by a sine": (PAIR + "Boolean on = sin(4*time) < -1e-9;", CLUTCH, "repairable", "switched-constraint", 0.785398),
    "for good": (
        "Real q, dp; Boolean open = time > 5;",
        "der(q) = 9 - dp; q = (if open then 1 else 0)*dp;",
        "repairable", "permanent-singular-mode", 0,
    ),
    "a source is shorted": (
        "Real v, i;", "v = 5; 0 = if time > 1 then v else i;", "ill-posed", "unsolvable-mode", 1
    ),
    "a node between open switches": (
        "Real v, i; Boolean off = time > 1;",
        "0 = if off then i else v - 5; 0 = if off then i else v - 2*i;",
        "ill-posed", "unsolvable-mode", 1,
    ),
    "a jump onto a curve": (
        "Real x(start = 2, fixed = true), y(start = 0, fixed = true), f;"
        "Real u(start = 0, fixed = true), v(start = 1, fixed = true);",
        "der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y;"
        "0 = if time > 1 then x^2 + y^2 - 1 else f;",
        "undecided", "unrepaired-mode", 1,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", REACHED)
def test_a_mode_that_is_reached(name):
    declarations, equations, verdict, code, time = REACHED[name]
    report = sigmafix.repair(model(declarations, equations + STOP))
    first = report.findings[0]
    assert (report.verdict, first.code, first.phase) == (verdict, code, "mode")
    assert first.time == pytest.approx(time, abs=1e-5)
    assert (report.text is not None) == (verdict == "repairable")


@pytest.mark.parametrize(
    ("declarations", "notes"),
    [
        ("Boolean on = time > 3;", []),
        ("Boolean a = w1 > 7, b = not a, on = a and b;", []),
        ("Boolean on = w1 > 7 and w1 < 5;", []),
        ("input Boolean on;", ["singular-mode"]),
    ],
)
def test_a_mode_that_is_not_reached_gets_a_note_only_if_it_is_possible(declarations, notes):
    report = sigmafix.check(model(PAIR + declarations, CLUTCH + STOP))
    assert (report.verdict, codes(report.notes)) == ("regular", notes)


@pytest.mark.omc
def test_the_clutch_of_the_tutorial_shares_its_momentum():
    results = in_omc.simulate(sigmafix.repair(EXAMPLES / "switching" / "Clutch.mo").text)
    assert [results.at("w1", 1.5), results.final["w1"], results.final["w2"]] == pytest.approx([3, 10, 4], abs=1e-5)


@pytest.mark.omc
def test_random_switched_models_run_to_the_limit_of_their_neighbours():
    command = [sys.executable, ROOT / "scripts" / "switched_models.py", "1", "10"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
