"""An element that vanishes under a fraction bar. The expected values are from closed forms."""

import math

import in_omc
import pytest
from models import codes, judged, model

import sigmafix

LAG = "parameter Real T = 0, k = 1; Real y, x(start = 0, fixed = true);"
BODIES = "parameter Real R = 0, C = 3; Real a(start = 1, fixed = true), b(start = 1, fixed = true);"


@pytest.mark.parametrize(
    ("declarations", "equation"),
    [
        ("", "der(y) = (2*(1 - x) - y)/T"),
        ("", "der(y) = 2/T - 2*x/T - y/T"),
        ("", "der(y) + y*T^(-1) = (1 - x)*2/T"),
        ("", "der(y) = (2*(1 - x) - y)/(1 - k^2)"),
        ("", "der(y) = (2*(1 - x) - y)/(T*(1 + x^2))"),
        ("", "der(y) = if k > 0 then (2*(1 - x) - y)/T else 0"),
        ("Real tau = T*k;", "der(y) = (2*(1 - x) - y)/tau"),
        ("parameter Real w = 1/T;", "der(y) = w*(2*(1 - x) - y)"),
        ("parameter Real f = k/T, w = 2*f;", "der(y) = w*(2*(1 - x) - y)"),
        ("parameter Real w = 1/T; Real v = der(y);", "der(v) = w*(w*(2*(1 - x) - y) - 2*v)"),
    ],
)
def test_a_lag_of_zero_in_any_spelling(declarations, equation):
    report = sigmafix.repair(model(LAG + declarations, f"{equation}; der(x) = y;"))
    assert (report.verdict, report.dof, report.findings[0].code) == ("repairable", 1, "zero-denominator")
    assert report.findings[0].parameters == (("k",) if "k^2" in equation else ("T",))
    assert judged(report.text)["final"]["x"] == pytest.approx(1 - math.exp(-2), rel=1e-5)


@pytest.mark.parametrize("product", ["flux = L*i", "-L*i = flux", "flux = Lm*i"])
def test_a_pole_cancels_against_a_variable_that_vanishes_with_it(product):
    declarations = "parameter Real L = 0, Lm = 2*L, k = 3/L; Real flux, i, w(start = 0, fixed = true);"
    report = sigmafix.repair(model(declarations, f"{product}; 2 = 4*i + der(flux); der(w) = k*flux - w;"))
    factor = {"flux = L*i": 1, "-L*i = flux": -1, "flux = Lm*i": 2}[product]
    assert judged(report.text)["final"]["w"] == pytest.approx(1.5 * factor * (1 - math.exp(-1)), rel=1e-5)


@pytest.mark.parametrize(
    ("declarations", "equations"),
    [
        ("", "der(a) = (b - a)/R; der(b) = (a - b)/(R*C) - b/C;"),
        ("parameter Real tau = R*C;", "der(a) = (b - a)/R; der(b) = (a - b)/tau - b/C;"),
        ("Real q;", "q = (a - b)/R; der(a) = -q; C*der(b) = q - b;"),
    ],
)
def test_equations_with_the_same_pole_keep_their_sum(declarations, equations):
    report = sigmafix.repair(model(BODIES + declarations, equations))
    assert judged(report.text)["final"]["a"] == pytest.approx(math.exp(-1 / 4), rel=1e-5)


@pytest.mark.parametrize(
    "equations",
    [
        "der(a) = (b - a)/R; der(b) = (a - b)/S - b;",  # the limit depends on R/S
        "der(a) = tanh((b - a)/R); der(b) = -b;",
        "der(a) = 1/R; der(b) = -b;",
    ],
)
def test_without_a_limit_nothing_is_written(equations):
    report = sigmafix.repair(model(BODIES + "parameter Real S = 0;", equations))
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "undefined-value", None)


@pytest.mark.omc
def test_a_reluctance_without_inductance_runs():
    declarations = "parameter Real N = 10, L = 0, Rm = N^2/L, R = 2; Real flux, i;"
    text = sigmafix.repair(model(declarations, "N*i = Rm*flux; sin(time) = R*i + N*der(flux);")).text
    assert in_omc.simulate(text).final["i"] == pytest.approx(math.sin(1) / 2)


@pytest.mark.parametrize(
    ("equations", "start", "is_enough"),
    [
        ("T*der(y) = 1 - x - y", "", True),
        ("T*der(y) = 1 - x - y", "y = 5;", False),
        ("der(y) = (1 - x - y)/T", "", False),
    ],
)
def test_the_least_change_is_named_where_it_is_enough(equations, start, is_enough):
    report = sigmafix.check(model(f"{LAG} initial equation {start}", f"{equations}; der(x) = y;"))
    assert ("evaluate-parameter" in codes(report.notes)) is is_enough


@pytest.mark.omc
def test_an_arc_without_inductance_goes_out():
    declarations = "parameter Real L = 0; Real i, v; Boolean out(start = false, fixed = true);"
    arc = "0 = if out then i - 1e-3*v else v - 2*time*sign(i); out = abs(i) < 1e-3*abs(v) or pre(out);"
    text = sigmafix.repair(model(declarations, "L*der(i) = 1 - i - v;" + arc)).text
    assert "if i > 0 then 1" in text
    run = in_omc.simulate(text)
    assert (run.at("i", 0.25), run.final["i"]) == pytest.approx((0.5, 1e-3 / 1.001))
