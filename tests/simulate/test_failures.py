"""The diagnosis of a run that stops."""

import json
import math

import numpy as np
import pytest
from closed_forms import trajectory
from models import codes, model

import sigmafix
from sigmafix._cli.main import main
from sigmafix._pipeline.analysis import analyse
from sigmafix._simulate.failure.diagnose import diagnose_run
from sigmafix._toolchain.omc_stops import stop_in
from sigmafix._toolchain.outcome import Outcome, Stop, failure

SOLVER = Stop("solver")
EXTERNAL = 'function f input Real u; output Real y; external "C" y = f(u); end f;\n'
HATCH = """model Hatch
  Real stroke(start = 1, fixed = true), hinge(start = 1.5), force;
equation
  der(stroke) = 1;
  stroke^2 = 2 - 2*cos(hinge);
  force*sin(hinge) = stroke;
  annotation(experiment(StopTime = 1.5));
end Hatch;"""
RECTIFIER = """model Rectifier
  Real v(start = 0, fixed = true), s, i;
  Boolean off(start = false);
equation
  off = s < 0;
  sin(3*time) - v = if off then s else 0;
  i = if off then 0 else s;
  der(v) = i - v/2;
end Rectifier;"""


def diagnosed(given, until, columns, stop=SOLVER):
    """The report and the diagnosis, for a run with these columns that fails at that time, or with no `stop` ends."""
    analysis, run = analyse(given), trajectory((0, until, columns))
    diagnosis = diagnose_run(analysis, failure(["no luck"], run, stop) if stop else Outcome(True, (), run), "It")
    return diagnosis.applied_to(analysis).report, diagnosis


def heated(t):
    m = 0.5011 - t
    return {"m": m, "T": -np.log(np.abs(m) / 0.5011), "der(T)": 1 / m}


TANK = "Real m(start = 0.5011, fixed = true), T(start = 0, fixed = true);"


@pytest.mark.parametrize("balance", ["4*m*der(T) = 4", "der(T) = 1/m", "der(T) = m^(-1)"])
@pytest.mark.parametrize(("until", "stop"), [(0.5, SOLVER), (0.5, Stop("assert", message="hot")), (1, None)])
def test_a_tank_that_runs_dry(balance, until, stop):
    report, diagnosis = diagnosed(model(TANK, f"der(m) = -1;\n{balance};"), until, heated, stop)
    first = report.findings[0]
    assert (report.verdict, first.code, first.phase) == ("ill-posed", "run-singular", "simulation")
    assert (first.time, [each.text for each in first.equations]) == (pytest.approx(0.5011), [balance])
    assert "der(T): m gets to zero" in first.message
    assert (diagnosis.factor.name, diagnosis.factor.values[0]) == ("m", 0.5011)


def test_a_factor_that_is_far_from_zero_is_not_blamed():
    report, _ = diagnosed(model(TANK, "der(m) = -1; m*der(T) = 1;"), 0.45, heated)
    assert (report.verdict, codes(report.findings), report.findings[0].time) == ("undecided", ["run-failed"], 0.45)


def test_a_factor_that_decays_exponentially_is_not_blamed():
    given = model("Real g(start = 1, fixed = true), y;", "der(g) = -100*g; g*y = g;")
    report, _ = diagnosed(given, 0.1, lambda t: {"g": np.exp(-100 * t), "y": 1})
    assert codes(report.findings) == ["run-failed"]


def test_a_branch_that_guards_the_division_is_not_blamed():
    report, _ = diagnosed(model(TANK, "der(m) = -1; der(T) = if m > 1e-3 then 1/m else 0;"), 0.5, heated)
    assert codes(report.findings) == ["run-failed"]


def test_a_dependence_with_no_small_entry_names_the_determinant():
    given = model("Real M(start = 0, fixed = true), a, b;", "der(M) = 2; a + M*b = 1; M*a + b = 0;")
    report, diagnosis = diagnosed(
        given, 0.498, lambda t: {"M": 2 * t, "a": 1 / (1 - 4 * t**2), "b": -2 * t / (1 - 4 * t**2)}
    )
    assert (report.findings[0].time, len(report.findings[0].equations)) == (pytest.approx(0.5, abs=1e-4), 2)
    assert diagnosis.factor.values == pytest.approx(1 - 4 * diagnosis.factor.times**2)


def test_an_external_function_takes_its_values_from_the_run():
    given = model(f"{EXTERNAL}model M Real T(start = 0, fixed = true); equation f(time)*der(T) = 1; end M;")
    report, diagnosis = diagnosed(given, 0.5, lambda t: {name: heated(t)[name] for name in ("T", "der(T)")})
    assert (report.verdict, diagnosis.factor.name) == ("ill-posed", "f(time)")
    assert diagnosis.factor.values == pytest.approx(0.5011 - diagnosis.factor.times)


def test_a_table_that_turns_flat_cannot_be_inverted():
    given = model(f"{EXTERNAL}model M Real x, y; equation y = time - 0.5; y = f(x); end M;")
    report, _ = diagnosed(given, 0.498, lambda t: {"y": t - 0.5, "x": -np.sqrt(0.5 - t)})
    assert (report.verdict, report.findings[0].unknowns) == ("ill-posed", ("x",))


@pytest.mark.parametrize(("argument", "code"), [("h", "run-undefined"), ("abs(h)", "run-failed")])
def test_a_root_that_leaves_its_domain(argument, code):
    given = model("Real h(start = 0.25, fixed = true);", f"der(h) = -2*sqrt({argument});")
    report, _ = diagnosed(given, 0.498, lambda t: {"h": (0.5 - t) ** 2})
    assert codes(report.findings) == [code]


def test_a_state_that_escapes():
    given = model("Real x(start = 2, fixed = true);", "der(x) = x^2;")
    report, _ = diagnosed(given, 0.498, lambda t: {"x": 1 / (0.5 - t)})
    assert (codes(report.findings), report.findings[0].time) == (["run-unbounded"], pytest.approx(0.5))


def test_a_pole_of_an_output_is_a_note():
    given = model("Real m, r;", "m = 0.5011 - time; m*r = 1;")
    report, _ = diagnosed(given, 1, lambda t: {"m": 0.5011 - t, "r": 1 / (0.5011 - t)}, None)
    assert (report.verdict, codes(report.notes)[:1]) == ("regular", ["run-crosses-singularity"])


def test_a_quotient_that_stays_smooth_gets_no_word():
    given = model("Real m, r;", "m = 0.5011 - time; r = sin(m)/m;")
    _, diagnosis = diagnosed(given, 1, lambda t: {"m": 0.5011 - t, "r": np.sinc((0.5011 - t) / np.pi)}, None)
    assert not diagnosis.findings and not diagnosis.notes


def test_the_mode_is_the_one_just_beyond_the_last_point():
    given = model(
        "Real h(start = 0, fixed = true), q(start = 1, fixed = true), dp, opening; Boolean full = h > 0.501;",
        "opening = if full then 0 else 1; der(h) = q; der(q) = 1 - dp; q = opening*dp;",
    )
    _, diagnosis = diagnosed(given, 0.5, lambda t: {"h": t, "q": 1, "dp": 1, "opening": 1, "full": 0})
    assert "when full is true" in diagnosis.findings[0].message
    assert (diagnosis.witness.time, list(diagnosis.witness.equations)) == (pytest.approx(0.501), [3])


BREAKER = "der(i) + i + v = 1; 0 = if open then i else v;"


def test_a_stay_in_a_singular_mode_is_seen_though_the_run_ends():
    given = model(
        "Real i(start = 0, fixed = true), v; Boolean open(start = false, fixed = true);",
        BREAKER + "when i > 0.4 then open = true; end when;",
    )

    def columns(t):
        return {"i": np.minimum(1 - np.exp(-t), 0.4), "v": 0, "open": t > 0.511}

    _, diagnosis = diagnosed(given, 1, columns, None)
    assert (diagnosis.witness.time, diagnosis.is_guess) == (pytest.approx(0.512), False)


def test_a_switch_inside_an_external_function_is_only_guessed():
    declarations = "Real i(start = 0, fixed = true), v; Boolean open = f(time) > f(2*time);"
    given = model(f"{EXTERNAL}model M {declarations} equation {BREAKER} end M;")
    report, diagnosis = diagnosed(given, 0.5, lambda t: {"i": 1 - np.exp(-t), "v": 0, "open": 0})
    assert (codes(report.findings), diagnosis.witness.time, diagnosis.is_guess) == (["run-failed"], 0.5, True)
    assert not diagnosis.gets_past(failure(["no luck"], trajectory((0, 0.5, lambda t: {"i": t}))))
    assert diagnosis.gets_past(failure(["no luck"], trajectory((0, 0.6, lambda t: {"i": t}))))


def test_an_event_iteration_is_followed_into_the_singular_mode():
    given = model(
        "Real u = if time < 0.501 then 0 else 5, v(start = 1, fixed = true), s, i; Boolean off = s < 0;",
        "u - v = if off then s else 0; i = if off then 0 else s; der(v) = i;",
    )
    _, diagnosis = diagnosed(given, 0.5, lambda t: {"u": 0, "v": 1, "s": -1, "i": 0, "off": 1})
    assert "when off is false" in diagnosis.findings[0].message


@pytest.mark.parametrize(
    ("stop", "code", "words"),
    [
        (Stop("assert", 0.3, message="too full"), "run-assert", 'at time 0.3: "too full"'),
        (Stop("timeout"), "run-timeout", "no luck"),
        (Stop("build"), "run-not-built", "no luck"),
        (Stop("solver", at_start=True), "run-failed", "in the initialization"),
    ],
)
def test_a_failure_that_is_no_singularity_is_passed_on(stop, code, words):
    analysis = analyse(model("Real x(start = 0, fixed = true);", "der(x) = 1;"))
    report = diagnose_run(analysis, failure(["no luck"], None, stop), "It").applied_to(analysis).report
    assert (report.verdict, codes(report.findings), words in report.findings[0].message) == ("undecided", [code], True)


def test_an_unsettled_start_is_a_finding_once_a_run_fails_on_it():
    analysis = analyse(model("Real h, q;", "q = 1/h; der(h) = 1 - q;"))
    assert (analysis.report.verdict, codes(analysis.report.notes)) == ("regular", ["unsettled-start"])
    outcome = failure(["no luck"], None, Stop("solver", at_start=True))
    report = diagnose_run(analysis, outcome, "It").applied_to(analysis).report
    assert (report.verdict, codes(report.findings), report.notes) == (
        "ill-posed",
        ["unsettled-start", "run-failed"],
        (),
    )


STARTED = "LOG_SUCCESS       | info    | The initialization finished successfully without homotopy method.\n"
ASSERT = """LOG_ASSERT        | info    | [/a/M.mo:5:3-5:44:writable]
|                 | |       | The following assertion has been violated at time 0.500000
|                 | |       | ((x < 0.5)) --> "
|                 | |       | too full"
LOG_ASSERT        | error   | No event found, but assert was triggered. Throwing now!
"""
GAVE_UP = "LOG_STDOUT        | warning | can't continue. time = 0.500000\n"


@pytest.mark.parametrize(
    ("log", "stop"),
    [
        ("cc -o model\nundefined reference to `f'", Stop("build")),
        (STARTED + ASSERT, Stop("assert", 0.5, message="too full")),
        (ASSERT, Stop("assert", 0.5, at_start=True, message="too full")),
        (STARTED + GAVE_UP + ASSERT, Stop("solver", 0.5)),
        (
            STARTED + ASSERT.replace("\n|                 | |       | too full", "Variable violating min"),
            Stop("solver", 0.5),
        ),
    ],
)
def test_the_log_tells_how_a_run_stopped(log, stop):
    assert stop_in(log) == stop


@pytest.mark.omc
def test_check_simulate_audit_and_the_page_tell_of_a_dead_point(tmp_path, capsys):
    path, page = tmp_path / "Hatch.mo", tmp_path / "page.html"
    path.write_text(HATCH)
    assert main(["check", str(path), "--simulate", "--json", "--html", str(page)]) == 1
    checked = json.loads(capsys.readouterr().out)
    [finding] = checked["findings"]
    assert (checked["verdict"], checked["simulation"]["ran"]) == ("ill-posed", False)
    assert (finding["time"], finding["unknowns"]) == (pytest.approx(1, abs=1e-3), ["hinge", "force"])
    assert 'id="factor"' in page.read_text() and "sin(hinge) over time" in page.read_text()
    assert main(["simulate", str(path), "--json", "-o", str(tmp_path / "out.csv")]) == 1
    assert json.loads(capsys.readouterr().out)["findings"] == [finding]
    assert main(["audit", str(path), "--simulate", "--json", "--no-cache"]) == 1
    assert json.loads(capsys.readouterr().out)["models"][0]["findings"] == [finding]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["Hatch.mo", "page.html"]


@pytest.mark.omc
def test_simulate_repairs_the_mode_that_the_run_reaches():
    result = sigmafix.simulate(model(RECTIFIER), toolchain="openmodelica")
    assert (result.report.verdict, [run.ran for run in result.runs], result.violations) == (
        "repairable",
        [False, True],
        (),
    )
    # The diode blocks once its current 3*cos(3*t) + sin(3*t)/2 is zero, and the capacitor discharges from there.
    angle = math.pi - math.atan(6)
    assert result.values["v"][-1] == pytest.approx(math.sin(angle) * math.exp((angle / 3 - 1) / 2), rel=1e-3)


def test_an_assert_is_never_regular_with_any_toolchain():
    given = model("Real x(start = 0, fixed = true);", 'der(x) = 1; assert(x < 0.5, "too full");')
    report = sigmafix.check(given, simulate=True, toolchain="rumoca")
    assert (report.verdict, "too full" in report.findings[0].message) == ("undecided", True)


def test_a_run_that_ends_adds_nothing():
    given = model("Real x(start = 1, fixed = true);", "(1 + x^2)*der(x) = -x;")
    assert sigmafix.check(given, simulate=True, toolchain="rumoca") == sigmafix.check(given)
