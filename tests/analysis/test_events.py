"""Repairs of models in which something jumps. The right values are closed forms of the limit."""

import math
import re
from itertools import islice

import degenerate_models
import in_omc
import pytest
from models import codes, judged, model
from scipy.optimize import brentq

import sigmafix

STEP = "(if time > 0.5 then 1 else 0)"
STATES = "Real a(start = 0, fixed = true), b, flux = a - b;"
DIRECT = f"der(a) - der(b) = {STEP} - a; der(b) - der(a) = -b;"
DECAY = "der(a) - der(b) = -a; der(b) - der(a) = -b;"
DIVIDER = "parameter Real R = 0; Real a(start = 0, fixed = true), b, i;"
LIMITER = "parameter Real T = 0; Real u, y(start = 0), e = (u - y)/T;"


def divider(source=f"4*{STEP}", capacitance="1"):
    """Two capacitors in series on a source with no resistance. They take the same charge."""
    return f"{source} = R*i + a + b; ({capacitance})*der(a) = i; 3*der(b) = i;"


def root(function):
    return brentq(function, 0, 4)


# Declarations, equations, and values at time 1. Names have one letter, so that all can share one simulation.
LIMITS = {
    "a floating capacitor": ("Real a(start = 0, fixed = true), b;", DIRECT, {"a": 1 - math.exp(-0.25) / 2}),
    "through aliases": (
        "Real a(start = 0, fixed = true), b, p = der(a), q = der(b);",
        f"p - q = {STEP} - a; q - p = -b;",
        {"a": 1 - math.exp(-0.25) / 2},
    ),
    "a jump without an event": (DIVIDER, divider("2 + 2*sign(time - 0.4001)"), {"a": 3}),
    "a staircase": (DIVIDER, divider("floor(4.5*time)"), {"a": 3}),
    "a square root of the voltage": (
        DIVIDER,
        divider(capacitance="1/sqrt(1 + a)"),
        {"a": root(lambda a: 2 * math.sqrt(1 + a) - 2 - 3 * (4 - a))},
    ),
    "a capacitance that is a variable": (
        DIVIDER + "Real c = exp(a/2);",
        divider(capacitance="c"),
        {"a": root(lambda a: 2 * math.exp(a / 2) - 2 - 3 * (4 - a))},
    ),
    "a breakpoint within the jump": (DIVIDER, divider(capacitance="if a > 1 then 5 else 1"), {"a": 2}),
    "charges as variables": (
        "parameter Real R = 0; Real q(start = 0, fixed = true), p, a, b, i;",
        f"4*{STEP} = R*i + a + b; q = a + a^3; p = 3*b; der(q) = i; der(p) = i;",
        {"a": root(lambda a: a + a**3 - 3 * (4 - a))},
    ),
    "a visible loop that jumps too": (
        "parameter Real R = 0; Real a(start = 0, fixed = true), b, c, i, j;",
        f"6*{STEP} = a + b; der(a) = i; 2*der(b) = i - j; 3*der(c) = j; b - c = R*j;",
        {"a": 5, "c": 1},
    ),
    "a counter in the weights": (
        DIVIDER + "Integer n(start = 1, fixed = true);",
        divider(f"2*(if time > 0.1 then 1 else 0) + 2*{STEP}", "n") + "when time > 0.3 then n = 3; end when;",
        {"a": 2.5},
    ),
    "restarts in two clauses": (
        DIVIDER,
        divider("0") + "when time > 0.2 then reinit(a, 4); end when; when time > 0.6 then reinit(b, 1); end when;",
        {"a": -0.5},
    ),
    "the first of two branches": (
        DIVIDER,
        divider("0") + "when time > 0.2 then reinit(a, 4); elsewhen time > 0.2 then reinit(b, 9); end when;",
        {"a": 1},
    ),
    "a restart of what stores nothing": (
        "parameter Real L = 0; Real i, w(start = 0, fixed = true);",
        "L*der(i) + i = 2; der(w) = i; when time > 0.5 then reinit(i, 7); end when;",
        {"i": 2, "w": 2},
    ),
    "a step in a position, with a damper": (
        "parameter Real c = 0; Real x(start = 0, fixed = true), v(start = 0, fixed = true), y, w, f;",
        f"der(x) = v; der(y) = w; der(v) = -f - 2*v; der(w) = f; x + {STEP} - y = c*f;",
        {"x": -math.exp(-0.5) / 2, "w": math.exp(-0.5) / 2},
    ),
    "a kink on a curved path": (
        "parameter Real c = 0; Real x(start = 1, fixed = true), y(start = 0, fixed = true), u, w, f;",
        "der(x) = u; der(y) = w; der(u) = -f*x; der(w) = -f*y; sqrt(x^2 + y^2) - 1 - max(0, time - 0.5) = c*f;"
        "initial equation u = 0; w = 2; equation",
        {"x": 1.5 * math.cos(1 + 2 / 3), "y": 1.5 * math.sin(1 + 2 / 3)},
    ),
    "unfixed start values": (
        "parameter Real R = 0; Real a(start = 2), b(start = 1), i;",
        divider("0"),
        {"a": -0.25},
    ),
    "a start value on an alias": (
        "parameter Real R = 0; Real a(start = 0), b(start = 0), i, p(start = 4);",
        divider("0") + "p = -a;",
        {"a": -1},
    ),
    "a fixed start beside one that is given": (
        "parameter Real s = 0; Real v(start = 8, fixed = true), w(start = 0), t;",
        "der(v) = -t; 3*der(w) = t; v - w = s*t;",
        {"w": 2},
    ),
    "meters of energy": (
        DIVIDER + f"Real e(start = 0, fixed = true), w(start = 0, fixed = true), u = 4*{STEP};",
        divider("u") + "der(e) = a*i; der(w) = u*i;",
        {"e": 4.5, "w": 12},
    ),
    "a delayed step": (DIVIDER + f"Real u = time^2 + {STEP};", divider("delay(u, 0.2)"), {"a": 0.75 * 1.64}),
    "a null vector of three turning components": (
        "Real a, b, c, p(start = 0, fixed = true), q, r, t = 9*time, f = cos(t)*p + sin(t)*(0.6*q + 0.8*r);",
        "p = cos(t)*(cos(t)*a + sin(t)*(0.6*b + 0.8*c)); der(p) + a = cos(t);"
        "q = 0.6*sin(t)*(cos(t)*a + sin(t)*(0.6*b + 0.8*c)); der(q) + b = 0.6*sin(t);"
        "r = 0.8*sin(t)*(cos(t)*a + sin(t)*(0.6*b + 0.8*c)); der(r) + c = 0.8*sin(t);",
        {"f": 1 - math.exp(-1)},
    ),
    "an invariant through zero": (
        "Real x(start = 1), y(start = 0), n = x^2 + y^2;",
        "der(x) = -4*y; der(y) = 4*x; n = 1;",
        {"x": math.cos(4), "y": math.sin(4)},
    ),
}


def joined(cases):
    """One model of all, and its values."""
    declarations, equations, values = "", "", {}
    for k, (declared, stated, final) in enumerate(cases):
        declarations += re.sub(r"\b([a-zA-Z])\b", rf"\g<1>{k}", declared) + "\n"
        equations += re.sub(r"\b([a-zA-Z])\b", rf"\g<1>{k}", stated) + "\n"
        values |= {f"{name}{k}": value for name, value in final.items()}
    return model(declarations, equations), values


@pytest.mark.parametrize("name", LIMITS)
def test_it_is_repaired(name):
    report = sigmafix.repair(model(*LIMITS[name][:2]))
    assert report.verdict == "repairable" and report.text


@pytest.mark.omc
@pytest.mark.parametrize("names", [list(LIMITS)[:13], list(LIMITS)[13:18], *([name] for name in list(LIMITS)[18:])])
def test_the_repair_runs_to_the_limit(names):
    source, wanted = joined(LIMITS[name] for name in names)
    final = in_omc.simulate(sigmafix.repair(source).text, stop=1).final
    assert {name: final[name] for name in wanted} == pytest.approx(wanted, abs=1e-4)


@pytest.mark.omc
@pytest.mark.parametrize("options", [{}, {"method": "es", "reduce_index": True, "initial": "limit"}])
def test_random_circuits_and_drive_trains_run_to_the_limit_of_their_neighbours(options, tmp_path):
    pairs = list(islice(degenerate_models.draws(seed=len(options)), 4))
    assert degenerate_models.faults(pairs, tmp_path, in_omc.simulate, **options) == [None] * 4


@pytest.mark.omc
def test_a_small_charge_is_integrated_to_the_default_tolerance():
    equations = "sin(300*time) = R*i + a + b; 1e-9*der(a) = i; 3e-9*der(b) = i - b/1e6;"
    results = in_omc.simulate(sigmafix.repair(model(DIVIDER, equations)).text, stop=1, tolerance=1e-6, intervals=10)
    # 4*der(b) + 1000*b = 300*cos(300*time)
    wanted = 300 * (1000 * math.cos(300) + 1200 * math.sin(300)) / (1000**2 + 1200**2)
    assert results.final["b"] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("method", ["lc", "es", "augment"])
@pytest.mark.parametrize("equations", [DIRECT, DECAY])
def test_the_conserved_quantity_is_the_state_with_every_method(method, equations):
    text = sigmafix.repair(model(STATES, equations), method=method).text
    assert re.search(r'StateSelect.always\) "Stands for (a - b|b - a|-a \+ b)"', text)


def test_the_start_follows_a_change_of_the_parameters():
    declarations = "parameter Real R = 0, V = 2, C = 1; Real a(start = V), b(start = 0), i;"
    text = sigmafix.repair(model(declarations, divider("0", "C"))).text
    judged(text.replace("V = 2", "V = 5").replace("C = 1", "C = 2"), dof=1, final={"a": 2})


@pytest.mark.parametrize(
    ("declarations", "equations", "why"),
    [
        (DIVIDER, divider(capacitance="exp(sin(a))"), "no closed form"),
        (DIVIDER + "Real q(start = 0, fixed = true);", divider() + "der(q) = max(i, 2*i);", "depends on i >"),
        (LIMITER, f"u = {STEP}; der(y) = min(max(e, -2), 2);", "saturates"),
        (LIMITER, f"u = {STEP}; der(y) = tanh(e);", "saturates"),
        (LIMITER, f"u = {STEP}; der(y) = e*(1 + e^2)^(-0.5);", "saturates"),
        (LIMITER + "input Real r;", "u = r; der(y) = e/sqrt(1 + e^2);", "saturates"),
        (LIMITER, f"u = {STEP}; der(y) = e/(1 + abs(e));", "saturates"),
        (LIMITER + "Boolean fast = e > 2;", f"u = {STEP}; der(y) = if fast then 2 else e;", "saturates"),
        (LIMITER + "Real r = e;", "u = 1 + time; der(y) = atan(r);", "disagree"),
        (DIVIDER + "input Real u(start = 1);", divider(capacitance="u"), "depends on u"),
        (DIVIDER, divider() + "algorithm when time > 0.2 then reinit(a, 1); end when;", "algorithm"),
        (DIVIDER.replace("b,", "b(start = 1),").replace(", fixed = true", ""), divider("0", "exp(sin(a))"), "disagree"),
        (
            LIMITS["a kink on a curved path"][0],
            LIMITS["a kink on a curved path"][1].replace("max(0, time - 0.5)", STEP),
            "positions can jump",
        ),
    ],
)
def test_where_the_limit_cannot_be_kept_nothing_is_written(declarations, equations, why):
    report = sigmafix.repair(model(declarations, equations))
    assert (report.verdict, report.text, report.findings[0].code) == ("undecided", None, "jumping-constraint")
    assert why in report.findings[0].message


@pytest.mark.parametrize(("u", "rate"), [("sin(time)", "min(e, 2)"), (STEP, "e*abs(e)"), (STEP, "max(e, 3*e)")])
def test_a_lag_vanishes_unless_a_jump_meets_its_saturation(u, rate):
    assert sigmafix.repair(model(LIMITER, f"u = {u}; der(y) = {rate};")).text


def test_a_window_of_time_that_a_curve_gives_is_a_jump():
    equations = divider("(if (time - 0.5)^2 < 0.01 then 1 else 0)", capacitance="1 + a*b")
    report = sigmafix.check(model(DIVIDER, equations))
    assert report.verdict == "undecided"
    assert "jumping-constraint" in codes(report.findings)


def test_the_limit_of_a_start_behind_a_saturation_is_no_jump():
    source = model("parameter Real T = 0; Real y, e = (1 - y)/T; initial equation y = 0; public", "der(y) = min(e, 2);")
    assert sigmafix.repair(source, initial="limit").verdict == "undecided"


@pytest.mark.parametrize("source", ["sin(time)", "max(0, time - 0.5)", "(if time < 0.5 then time else 0.5)"])
def test_storage_without_an_integral_is_repaired_where_nothing_jumps(source):
    report = sigmafix.repair(model(DIVIDER, divider(source, "exp(sin(a))")))
    assert report.verdict == "repairable" and "sigmafix_state" not in report.text


@pytest.mark.omc
@pytest.mark.parametrize(("fall", "runs"), [("0.3 - (time - t)", True), ("0.15", False)])
def test_a_periodic_source_is_asserted_not_to_jump(fall, runs):
    declarations = DIVIDER + "Real u; discrete Real t(start = 0, fixed = true);"
    source = f"u = if time < t + 0.15 then time - t else {fall}; when sample(0.3, 0.3) then t = time; end when;"
    text = sigmafix.repair(model(declarations, divider("u", "exp(sin(a))") + source)).text
    if runs:
        assert in_omc.simulate(text, stop=1).at("a", 0.9) == pytest.approx(0, abs=1e-5)
    else:
        with pytest.raises(in_omc.Failed, match="u does not jump"):
            in_omc.simulate(text, stop=1)


def test_index_reduction_keeps_what_is_restarted_a_state():
    declarations = "Real p(start = 0, fixed = true), w(start = 0, fixed = true), q, v, t;"
    equations = "der(p) = w; der(q) = v; der(w) = 4 - t; der(v) = 2*t; p = 2*q; when q > 1 then reinit(v, 0); end when;"
    text = sigmafix.repair(model(declarations, equations), reduce_index=True).text
    assert "'der(w)'" in text and "'der(v)'" not in text
    both = equations.replace("reinit(v, 0);", "reinit(v, 0); reinit(w, 0);")
    assert sigmafix.repair(model(declarations, both), reduce_index=True).findings[0].code == "no-state-selection"


def test_a_delay_whose_time_is_a_variable_is_undecided():
    report = sigmafix.repair(model(DIVIDER + "Real T = 0.1 + time/9;", divider("delay(sin(time), T, 1)")))
    assert (report.verdict, report.text, report.findings[0].code) == ("undecided", None, "no-closed-form")


def test_a_fixed_operating_point_holds_where_it_leaves_room():
    declarations = "parameter Real C = 0; Real a(start = 0), b(start = 0), e(start = 3, fixed = true);"
    report = sigmafix.repair(model(declarations, "e = a + b; C*der(a) = 4 - e - a; der(b) = a;"))
    assert report.released == ()
    judged(report.text, dof=1, final={"b": 4 - 2 * math.exp(-0.5)})


CONFLICTS = {
    "a resistance of zero": ("parameter Real R = 0; Real i;", "der(a) = -i; 3*der(b) = i; a - b = R*i;", 1.75),
    "capacitors in parallel": ("Real i;", "der(a) = -i; 3*der(b) = i; a = b;", 1.75),
    "a capacitance of zero": ("parameter Real C = 0;", "C*der(a) = b - a; der(b) = a - b;", 2),
    "a capacitance folded away": ("", "0 = b - a; der(b) = a - b;", 2),
}


@pytest.mark.parametrize("name", CONFLICTS)
def test_a_conflict_is_resolved_only_when_the_limit_is_asked_for(name):
    declarations, equations, value = CONFLICTS[name]
    source = model(declarations + "Real a(start = 1, fixed = true), b(start = 2, fixed = true);", equations)
    assert sigmafix.repair(source).text is None
    report = sigmafix.repair(source, initial="limit")
    assert f"a from 1 to {value}" in next(note.message for note in report.notes if note.code == "initial-jump")
    judged(report.text, dof=1, final={"a": value, "b": value})


@pytest.mark.parametrize("method", ["lc", "es"])
def test_a_steady_start_holds_for_the_flux(method):
    windings = "2 + time = a + der(a) + 2*der(b); 0 = 8*b + 2*der(a) + 4*der(b);"
    report = sigmafix.repair(model("Real a, b;", windings + "initial equation der(a) = 0; der(b) = 0;"), method=method)
    flux = 1.5 + 1.5 * math.exp(-1 / 1.5)  # of 1.5*der(flux) = 2 + time - flux, from 2
    judged(report.text, dof=1, final={"b": -(3 - flux) / 6})


@pytest.mark.parametrize(
    "equations",
    [
        "(y - x)^3 = 0; z = 1;",
        "y*abs(y) = 0; z = x + y;",
        "sign(x - y)*sqrt(abs(x - y)) = 0; exp(z) = 2 + y^2;",
        "y*abs(y) + 2*z*abs(z) = 0; y - x*z = 0;",
    ],
)
def test_an_isolated_multiple_root_is_regular_with_a_note(equations):
    report = sigmafix.check(model("Real x(start = 1, fixed = true), y(start = 0.9), z;", "der(x) = -x;" + equations))
    assert (report.verdict, report.dof) == ("regular", 1)
    assert codes(report.notes)[0] in ("multiple-root", "nearly-singular")


def test_a_dead_zone_is_no_multiple_root():
    report = sigmafix.check(model("Real y(start = 0.01);", "(y - 1 + sqrt((y - 1)^2))^2 = 0;"))
    assert report.verdict != "regular"


@pytest.mark.parametrize(
    ("declaration", "statement"),
    [
        ("", 'assert(der(a) < 10, "fast");'),
        ("discrete Real s;", "when time > 0.5 then s = der(a); end when;"),
        ("Boolean rising = der(a) > 0;", ""),
    ],
)
def test_a_derivative_that_an_event_uses_stays(declaration, statement):
    report = sigmafix.repair(model(STATES + declaration, DECAY + statement))
    assert [step.method for step in report.steps] == ["lc", "conserved-states"]


def test_a_cancelled_derivative_that_an_assert_uses_gets_an_equation():
    text = sigmafix.repair(model("Real x;", '0*der(x) + x = time; assert(der(x) > 0, "falling");')).text
    assert "sigmafix_rate1 = der(x);" in text
