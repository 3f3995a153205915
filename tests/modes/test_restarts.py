"""Repaired switching models in OpenModelica, against values worked out on paper. All run to time 2."""

import re
from math import cos, exp, sin
from typing import NamedTuple

import in_omc
import pytest
from models import codes, model

import sigmafix


class Case(NamedTuple):
    declarations: str
    equations: str
    final: dict


def fixed(**starts):
    return "".join(f"Real {name}(start = {value}, fixed = true);" for name, value in starts.items())


PAIR = fixed(w1=6, w2=0) + "Real tau;"
SHAFTS = "der(w1) = -tau; 2*der(w2) = tau;"
CLUTCH = SHAFTS + "0 = if on then w1 - w2 else tau;"
COLUMN = fixed(q=3) + "Real dp, opening;"

CASES = {
    "momentum": Case(PAIR + "Boolean on = time > 1;", CLUTCH, {"w1": 2, "w2": 2}),
    "release": Case(
        PAIR + "Boolean on = time > 0.5 and time < 1;",
        "der(w1) = 3 - tau; 2*der(w2) = tau; 0 = if on then w1 - w2 else tau;",
        {"w1": 6, "w2": 3},
    ),
    "flux": Case(
        fixed(i1=4, i2=1) + "Real v;",
        "der(i1) = -v; 3*der(i2) = v; if time < 1 then v = 0; else i1 = i2; end if;",
        {"i1": 1.75, "i2": 1.75},
    ),
    "heat": Case(
        fixed(U1=600, U2=300) + "Real T1, T2, Q;",
        "U1 = 2*T1; U2 = 3*T2; der(U1) = -Q; der(U2) = Q; 0 = if time > 1 then T1 - T2 else Q;",
        {"T1": 180, "T2": 180},
    ),
    "nonlinear": Case(
        fixed(q1=6, q2=0) + "Real v1, v2, i;",
        "v1 = q1; v2 = q2^2; der(q1) = -i; der(q2) = i + 1e-9; 0 = if time > 1 then v1 - v2 else i;",
        {"q1": 4, "q2": 2},
    ),
    "saturating": Case(
        fixed(i=2) + "Real v;", "der(i)/(1 + i^2) = 1 - v; 0 = if time < 0.1 then v else i;", {"i": 0, "v": 1}
    ),
    # The centre of mass is at 4/3 + 2*time throughout.
    "latch": Case(
        fixed(x1=0, x2=2, v1=6, v2=0) + "Real f;",
        "der(x1) = v1; der(x2) = v2; der(v1) = -f; 2*der(v2) = f; 0 = if time > 1 then x2 - x1 - 3 else f;",
        {"x1": 16 / 3 - 2, "x2": 16 / 3 + 1, "v1": 2, "v2": 2},
    ),
    # The jump to x1 = 1 keeps v1 + 2*v2 + 3*x1, so both go on at a speed of 2.
    "damped_latch": Case(
        fixed(x1=3, x2=0, v1=0, v2=0) + "Real f;",
        "der(x1) = v1; der(x2) = v2; der(v1) = -f - 3*v1; 2*der(v2) = f; 0 = if time > 1 then x2 - x1 else f;",
        {"v1": 2 * exp(-1), "x1": 3 - 2 * exp(-1)},
    ),
    "step_while_tied": Case(
        fixed(v1=0, v2=0) + "Real i, u = if time < 1 then 3 else 9;",
        "der(v1) = i; 2*der(v2) = i; 0 = if time > 0.5 and time < 1.5 then u - v1 - v2 else i;",
        {"v1": 6, "v2": 3},
    ),
    "hidden_step": Case(
        fixed(v=0) + "Real i;", "der(v) = i; 0 = if time > 0.5 then sign(time - 1.2345) - v else i;", {"v": 1}
    ),
    "reinit_while_tied": Case(
        PAIR + "Boolean on = time > 0.5;", CLUTCH + "when time > 1 then reinit(w1, 8); end when;", {"w1": 4, "w2": 4}
    ),
    "reinit_on_entry": Case(
        PAIR + "Boolean on = time > 1;", CLUTCH + "when on then reinit(w1, 9); end when;", {"w1": 3, "w2": 3}
    ),
    "no_event": Case(PAIR, SHAFTS + "0 = noEvent(if time > 1.2345 then w1 - w2 else tau);", {"w1": 2, "w2": 2}),
    "valve_shuts": Case(
        COLUMN, "opening = if time < 1 then 1 else 0; der(q) = 9 - dp; q = opening*sqrt(dp + 1e-9);", {"q": 0, "dp": 9}
    ),
    "square_valve": Case(
        COLUMN, "opening = if time < 1 then 1 else 0; der(q) = 9 - dp; q*abs(q) = opening^2*dp;", {"q": 0, "dp": 9}
    ),
    "valve_ramps_shut": Case(COLUMN, "opening = max(0, 1 - time); der(q) = 9 - dp; q = opening*dp;", {"q": 0, "dp": 9}),
    # q = 9*t/2, with t from the opening on.
    "valve_ramps_open": Case(
        fixed(q=0) + "Real dp, opening;", "opening = max(0, time - 1); der(q) = 9 - dp; q = opening*dp;", {"q": 4.5}
    ),
    "assigned_zero": Case(
        fixed(v1=6, v2=0) + "Real i; discrete Real R(start = 1e9, fixed = true);",
        "when time > 1 then R = 0; end when; der(v1) = -i; 2*der(v2) = i; v1 - v2 = R*i;",
        {"v1": 2, "v2": 2},
    ),
    # First gear leaves w2 = 2, and second then w2 = (1*4 + 2*2)/3.
    "gears": Case(
        PAIR + "Real ratio = if gear == 1 then 2 else 1;"
        "Integer gear = if time < 0.5 then 0 else if time < 1 then 1 else 2;",
        "der(w1) = -tau; 2*der(w2) = ratio*tau; 0 = if gear == 0 then tau else w1 - ratio*w2;",
        {"w1": 8 / 3, "w2": 8 / 3},
    ),
    "two_in_series": Case(
        fixed(v1=6, v2=0) + "Real i, u;",
        "der(v1) = -i; 2*der(v2) = i; v1 - u = (if time > 0.5 then 0 else 1e9)*i;"
        "u - v2 = (if time > 1 then 0 else 1e9)*i;",
        {"v1": 2, "v2": 2},
    ),
    # The source is the divider's 2*time, which no single equation gives.
    "implicit_source": Case(
        fixed(v=0) + "Real a, b, i;",
        "a + b = 3*time; a - b = time; der(v) = i; 0 = if time > 1 then v - a else i;",
        {"v": 4, "i": 2},
    ),
    # One switch opens on `>` as the other closes on `>=`. They never conduct together.
    "changeover": Case(
        fixed(v1=8, v2=0, v3=0) + "Real i1, i2;",
        "der(v1) = -i1; der(v2) = i1 - i2; der(v3) = i2;"
        "0 = if time > 0.5 and not time > 1 then v1 - v2 else i1; 0 = if time >= 1 then v2 - v3 else i2;",
        {"v1": 4, "v2": 2, "v3": 2},
    ),
    "always_tied": Case(
        fixed(v1=8, v3=0) + "Real v2, i1, i2;",
        "der(v1) = -i1; der(v2) = i1 - i2; der(v3) = i2;"
        "if time < 1 then v1 = v2; i2 = 0; else v2 = v3; i1 = 0; end if;",
        {"v1": 8, "v2": 4, "v3": 4},
    ),
    "shift": Case(
        fixed(w1=4) + "Real w2, tau, ratio = if time < 1 then 2 else 1;",
        "der(w1) = -tau; 2*der(w2) = ratio*tau; w1 = ratio*w2;",
        {"w1": 8 / 3, "w2": 8 / 3},
    ),
    "division": Case(
        fixed(w1=6, w2=0) + "Real R = if time < 1 then 1e9 else 0;",
        "der(w1) = (w2 - w1)/R; 2*der(w2) = (w1 - w2)/R;",
        {"w1": 2, "w2": 2},
    ),
    "valve_divides": Case(
        COLUMN, "opening = if time < 1 then 1 else 0; der(q) = 9 - dp; dp = q*abs(q)/opening^2;", {"q": 0, "dp": 9}
    ),
    # It circles at unit speed, and flies off along the tangent.
    "string_cut": Case(
        fixed(x=1, y=0, vx=0, vy=1) + "Real f;",
        "der(x) = vx; der(y) = vy; der(vx) = -f*x; der(vy) = -f*y; 0 = if time < 1 then x^2 + y^2 - 1 else f;",
        {"x": cos(1) - sin(1), "y": sin(1) + cos(1)},
    ),
    # The primary's flux is 10, and the secondary keeps its own, 1.5*10.
    "flyback": Case(
        fixed(i1=0, i2=0) + "Real v1, v2;",
        "v1 = der(i1) + 1.5*der(i2); v2 = 1.5*der(i1) + 4*der(i2);"
        "0 = if time < 1 then 10 - v1 else i1; 0 = if time < 1 then i2 else v2;",
        {"i1": 0, "i2": 3.75},
    ),
    "steady_start": Case(
        "Real w1, w2, tau; Boolean on = time < 1; initial equation der(w1) = 0; der(w2) = 0; public",
        "der(w1) = 6 - w1 - tau; 2*der(w2) = tau - 2*w2; 0 = if on then w1 - w2 else tau;",
        {"w1": 6 - 4 * exp(-1), "w2": 2 * exp(-1)},
    ),
    # It engages at w1 = 9, and stays so though w1 falls below that.
    "speed_triggered": Case(
        PAIR + "Boolean on(start = false, fixed = true);",
        "der(w1) = 3 - tau; 2*der(w2) = tau; 0 = if on then w1 - w2 else tau; when w1 > 9 then on = true; end when;",
        {"w1": 4, "w2": 4},
    ),
    "check_valve": Case(
        fixed(p=1) + "Real q; Boolean on(start = false, fixed = true);",
        "der(p) = q; 0 = if on then 2*sin(time) - p else q; on = if pre(on) then q > 0 else 2*sin(time) > p + 1e-7;",
        {"p": 2},
    ),
    "free_start": Case(
        "Real w1(start = 6), w2(start = 0), tau; Boolean on = time < 1;", CLUTCH, {"w1": 2, "w2": 2}
    ),
    "one_fixed": Case(
        fixed(w1=6) + "Real w2(start = 0), tau; Boolean on = time < 1;", CLUTCH, {"w1": 6, "w2": 6}
    ),
    "both_fixed": Case(fixed(w1=6, w2=6) + "Real tau; Boolean on = time < 1;", CLUTCH, {"w1": 6, "w2": 6}),
    # The diode takes over the current. Had the switch alone counted, the current would be zero.
    "freewheel": Case(
        fixed(i=0) + "Real v, iSwitch, iDiode, s(start = -1); Boolean off(start = true);",
        "der(i) = v - i; i = iSwitch + iDiode; 0 = if time < 1 then 4 - v else iSwitch;"
        "off = s < 0; -v = if off then s else 0; iDiode = if off then 0 else s;",
        {"i": 4 * (1 - exp(-1)) * exp(-1)},
    ),
    # The diode charges the capacitor at the step up, and blocks at the step down.
    "peak": Case(
        fixed(v=0) + "Real i, s(start = -1), u; Boolean off(start = true);",
        "u = if time < 0.5 then -1 elseif time < 1 then 5 else 1; off = s < 0;"
        "u - v = if off then s else 0; i = if off then 0 else s; der(v) = i - v;",
        {"v": 5 * exp(-1)},
    ),
    "rectifier": Case(
        fixed(v=0) + "Real i, s; Boolean off(start = false);",
        "off = s < 0; sin(time) - v = if off then s else 0; i = if off then 0 else s; der(v) = i - 1e-9*v;",
        {"v": 1},
    ),
}  # fmt: skip
# Whether these reach their singular mode rests on the states. In the company of the others they are repaired too.
ONLY_POSSIBLE = ("freewheel", "peak", "rectifier", "speed_triggered", "check_valve")


def prefixed(name):
    """The case with its name before each variable."""
    declarations, equations, _ = CASES[name]
    own = "|".join(model(declarations, equations).unknowns) + "|on|off|gear|R"
    return [re.sub(rf"\b({own})\b", rf"{name}_\1", text) for text in (declarations, equations)]


@pytest.fixture(scope="module")
def final():
    declarations, equations = map("\n".join, zip(*map(prefixed, CASES)))
    report = sigmafix.repair(model(declarations, equations + "annotation(experiment(StopTime = 2));"))
    assert report.text, report
    return in_omc.simulate(report.text).final


@pytest.mark.parametrize("name", CASES)
def test_verdict(name):
    declarations, equations, _ = CASES[name]
    report = sigmafix.repair(model(declarations, equations + "annotation(experiment(StopTime = 2));"))
    if name in ONLY_POSSIBLE:
        assert (report.verdict, set(codes(report.notes))) == ("regular", {"singular-mode"})
    else:
        assert (report.verdict, set(codes(report.findings))) == ("repairable", {"switched-constraint"}), report
    assert report.text


@pytest.mark.omc
@pytest.mark.parametrize("name", CASES)
def test_final_values(name, final):
    expected = CASES[name].final
    assert {x: final[f"{name}_{x}"] for x in expected} == pytest.approx(expected, abs=2e-5)
