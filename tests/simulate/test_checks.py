"""Each check of a run passes the right one and refuses a wrong one. All of these satisfy the equations."""

import numpy as np
import pytest
from closed_forms import trajectory
from models import model
from scipy.optimize import brentq

import sigmafix
from sigmafix._simulate.run import Run
from sigmafix._simulate.verification.compare import compare
from sigmafix._simulate.verification.direct import direct_checks
from sigmafix._simulate.verification.subject import Subject

JOINED = "der(v1) = -i; 3*der(v2) = i - v2; v1 - v2 = R*i;"


def faults(given, run, **options):
    """The kinds of the violations, and the variables on which the checks are open."""
    dae = given._lowered.dae
    checks = direct_checks(Subject(Run(dae, run), dae, sigmafix.repair(given, **options), 1e-3))
    return [each.kind for each in checks.violations], checks.gaps


def joined(start, first):
    def columns(t):
        v = first * np.exp((start - t) / 4)
        return {"v1": v, "v2": v, "i": v / 4}

    return columns


def divider(v1_after, events, storage="der(v1) = i", source="if time > 0.5 then 4 else 0"):
    given = model(
        "parameter Real R = 0; Real u, v1(start = 0, fixed = true), v2, i;",
        f"u = {source}; u = R*i + v1 + v2; {storage}; 3*der(v2) = i;",
    )
    before = lambda t: {"u": 0, "v1": 0, "v2": 0, "i": 0}  # noqa: E731
    after = lambda t: {"u": 4, "v1": v1_after, "v2": 4 - v1_after, "i": 0}  # noqa: E731
    return faults(given, trajectory((0, 0.5, before), (0.5, 1, after), events=events))


@pytest.mark.parametrize("events", [True, False])
@pytest.mark.parametrize(("v1", "kinds"), [(3, []), (0, ["continuity"]), (4, ["continuity"]), (2.97, ["continuity"])])
def test_a_step_divides_by_the_capacitances(v1, kinds, events):
    assert divider(v1, events) == (kinds, set())


def test_nonlinear_storage_keeps_its_charge():
    right = brentq(lambda v: v + v**3 / 3 - 3 * (4 - v), 0, 4)
    assert divider(right, True, "(1 + v1^2)*der(v1) = i") == ([], set())
    assert divider(0, True, "(1 + v1^2)*der(v1) = i")[0] == ["continuity"]


def test_what_the_linear_form_cannot_tell_is_open_and_not_violated():
    right = brentq(lambda v: v + v**3 / 3 - 3 * (4 - v), 0, 4)
    assert divider(right, True, "der(v1) = i/(1 + v1^2)") == ([], {"v1", "v2"})


@pytest.mark.parametrize(("first", "kinds"), [(5, []), (8, ["start-values"]), (4, ["start-values"])])
def test_start_values_keep_the_charge(first, kinds):
    given = model("parameter Real R = 0; Real v1(start = 8), v2(start = 4), i;", JOINED)
    assert faults(given, trajectory((0, 1, joined(0, first)))) == (kinds, set())


@pytest.mark.parametrize(("first", "kinds"), [(8, []), (5, ["initial-conditions"])])
def test_a_fixed_value_holds_where_it_leaves_room(first, kinds):
    given = model("parameter Real R = 0; Real v1(start = 8, fixed = true), v2, i;", JOINED)
    assert faults(given, trajectory((0, 1, joined(0, first)))) == (kinds, set())


@pytest.mark.parametrize(("first", "kinds"), [(5, []), (8, ["start-values"])])
def test_a_fixed_value_excuses_nothing_that_it_is_not_tied_to(first, kinds):
    declarations = "parameter Real R = 0; Real v1(start = 8), v2(start = 4), i, q(start = 0, fixed = true);"
    run = trajectory((0, 1, lambda t: joined(0, first)(t) | {"q": 4 * first * (1 - np.exp(-t / 4))}))
    assert faults(model(declarations, JOINED + "der(q) = v1;"), run) == (kinds, set())


@pytest.mark.parametrize(("first", "kinds"), [(5, []), (8, ["start-values"])])
def test_conflicting_values_jump_as_the_limit_does(first, kinds):
    given = model("parameter Real R = 0; Real v1(start = 8, fixed = true), v2(start = 4, fixed = true), i;", JOINED)
    assert faults(given, trajectory((0, 1, joined(0, first))), initial="limit") == (kinds, set())


@pytest.mark.parametrize(("first", "kinds"), [(2, []), (2.1, ["initial-conditions"])])
def test_an_initial_equation_on_a_derivative(first, kinds):
    given = model("Real x;", "der(x) = -x/4; initial equation der(x) = -0.5;")
    run = trajectory((0, 1, lambda t: {"x": first * np.exp(-t / 4)}))
    assert faults(given, run) == (kinds, set())


@pytest.mark.parametrize(("start", "gaps"), [(1, set()), (0, {"a", "b"})])
def test_a_steady_start_holds_for_the_charge(start, gaps):
    given = model(
        "Real a, b;", "der(a) - der(b) = 1 + time - a; der(b) - der(a) = -b; initial equation der(a) = 0; der(b) = 0;"
    )

    def columns(t):
        charge = t - 1 + (start + 1) * np.exp(-t / 2)
        return {"a": (1 + t + charge) / 2, "b": (1 + t - charge) / 2}

    assert faults(given, trajectory((0, 1, columns))) == ([], gaps)


@pytest.mark.parametrize(
    "condition", ["time > 0.5", "sample(0.5, 1)", "v1 < 4*exp(-0.125) + 1e-9", "v1 < 4*exp(-0.125) - 1e-9"]
)
@pytest.mark.parametrize(("share", "kinds"), [(0.25, []), (1, ["restarts"]), (0, ["restarts"])])
def test_a_restart_is_shared_by_the_capacitances(condition, share, kinds):
    given = model(
        "parameter Real R = 0; Real v1(start = 4, fixed = true), v2, i;",
        JOINED + f"when {condition} then reinit(v1, pre(v1) + 8); end when;",
    )
    run = trajectory((0, 0.5, joined(0, 4)), (0.5, 1, joined(0.5, 4 * np.exp(-0.125) + 8 * share)))
    assert faults(given, run) == (kinds, set())


def test_a_when_clause_that_was_lost_is_missed():
    given = model(
        "parameter Real R = 0; Real v1(start = 4, fixed = true), v2, i;",
        JOINED + "when v1 < 3.5 then reinit(v1, 9); end when;",
    )
    run = trajectory((0, 0.2, joined(0, 4)), (0.2, 1, joined(0, 4)))
    assert faults(given, run)[0] == ["restarts"]


@pytest.mark.parametrize(("speed", "kinds"), [(2, []), (8, ["continuity"]), (0, ["continuity"])])
def test_a_clutch_that_locks_keeps_the_momentum(speed, kinds):
    given = model(
        "Real w1(start = 8, fixed = true), w2(start = 0, fixed = true), tau;",
        "der(w1) = -tau; 3*der(w2) = tau; 0 = if time > 0.5 then w1 - w2 else tau;",
    )
    free, locked = (lambda t: {"w1": 8, "w2": 0, "tau": 0}), (lambda t: {"w1": speed, "w2": speed, "tau": 0})
    assert faults(given, trajectory((0, 0.5, free), (0.5, 1, locked))) == (kinds, set())


def test_a_tie_that_no_finding_is_about_jumps_as_the_compiler_decides():
    given = model(
        "parameter Real R = 0; Real v1(start = 4, fixed = true), v2, i, a(start = 0, fixed = true), b, j;",
        JOINED + "a + b = if time > 0.5 then 4 else 0; der(a) = j; 3*der(b) = j;",
    )
    before, after = (lambda t, b=b: joined(0, 4)(t) | {"a": 0, "b": b, "j": 0} for b in (0, 4))
    assert faults(given, trajectory((0, 0.5, before), (0.5, 1, after))) == ([], set())


def test_a_pulse_between_two_rows_is_no_jump():
    pulse = "(if noEvent(time > 0.5005 and time < 0.5015) then 4000 else 0)"
    given = model(
        "parameter Real R = 0; Real v1(start = 4, fixed = true), v2, i;", JOINED.replace("-i;", f"{pulse} - i;")
    )
    run = trajectory((0, 0.5, joined(0, 4)), (0.5, 1, joined(0.5, 4 * np.exp(-0.125) + 1)), events=False)
    assert faults(given, run)[0] == []


def test_a_comparison_skips_layers_and_what_does_not_converge():
    dae = model("Real x, v, y;", "x = 1; v = 1; y = 1;")._lowered.dae

    def run(columns):
        return Run(dae, trajectory((0, 1, columns)))

    def neighbour(e):
        return run(lambda t: {"x": 1 + e - np.exp(-t / e), "v": 1 + np.sin(t / e**0.5), "y": 1 + e})

    far, near = neighbour(1e-4), neighbour(1e-6)
    found = compare(run(lambda t: {"x": 1, "v": 1, "y": 1 + 0.01 * (t > 0.7)}), near, far, 1e-3)
    assert (sorted(found.compared), [each.name for each in found.beyond]) == (["x", "y"], ["y"])


@pytest.mark.parametrize(("error", "beyond"), [(0.01, []), (0.1, ["x"])])
def test_only_a_small_error_of_the_solver_is_excused(error, beyond):
    dae = model("Real x;", "x = 1;")._lowered.dae
    loose, exact = (Run(dae, trajectory((0, 1, lambda t, x=x: {"x": x}))) for x in (1 + error, 1))
    assert [each.name for each in compare(loose, exact, exact, 1e-3, exact).beyond] == beyond


def test_a_state_that_drifts_from_its_own_derivative_breaks_its_equation():
    given = model("Real x(start = 1, fixed = true);", "der(x) = -x;")
    run = trajectory((0, 1, lambda t: {"x": np.exp(-0.9 * t), "der(x)": -np.exp(-0.9 * t)}))
    assert faults(given, run)[0] == ["equations"]
