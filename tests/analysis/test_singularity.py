"""Traps for the singularity test."""

import pytest
from models import codes, example, model

import sigmafix

RC = "Real v1, v2, i;"
FIXED_RC = "Real v1(start = 1, fixed = true), v2, i;"
JOINED = "der(v1) = -i; der(v2) = i - v2; v1 - v2 = R*i;"
COUPLED = "L1*der(i1) + M*der(i2) + i1 = sin(time); M*der(i1) + L2*der(i2) + i2 = 0;"
WINDINGS = "Real i1, i2; parameter Real"

CASES = {
    "zero through another equation": (RC + "Real R, T; parameter Real R0 = 0;", JOINED + "R = R0*(1 + T); T = 300;", 1),
    "zero times a state": (RC + "Real R; parameter Real R0 = 0;", JOINED + "R = R0*(1 + v1^2);", 1),
    "zero by exact decimals": (RC + "parameter Real R = 0.3 - 0.1 - 0.2;", JOINED, 1),
    "tiny and not zero": (RC + "parameter Real R = 1e-40;", JOINED, 2),
    "zero until after the stop time": (RC + "Real R;", JOINED + "R = max(time - 100, 0);", 1),
    "zero in a mode that time never reaches": (RC + "Real R;", JOINED + "R = if time < -1 then 1 else 0;", 1),
    "zero below a crest that is too low": (RC + "Real R;", JOINED + "R = if sin(3*time) > 2 then 1 else 0;", 1),
    "zero in one mode": (RC + "Real R; Boolean open = v1 > 5;", JOINED + "R = if open then 1 else 0;", 2),
    "a mode that a constant variable decides": (RC + "Real R, on;", JOINED + "R = if on > 0 then 0 else 1; on = 1;", 1),
    "zero throughout": (FIXED_RC + "discrete Real R(start = 0);", JOINED + "when time > 2 then R = 1; end when;", 1),
    "an input": (RC + "input Real R;", JOINED, 2),
    "picofarads beside kilohenries": (WINDINGS + " L1 = 1e3, L2 = 1e-12, M = 1e-5;", COUPLED, 2),
    "a rounded root": (WINDINGS + " L1 = 0.2, L2 = 0.7, M = 0.37416573867739417;", COUPLED, 1),
    "a root with 15 digits": (WINDINGS + " L1 = 0.2, L2 = 0.7, M = 0.374165738677394;", COUPLED, 1),
    "a root with 10 digits": (WINDINGS + " L1 = 0.2, L2 = 0.7, M = 0.3741657387;", COUPLED, 2),
    "a rounded root in extreme units": (WINDINGS + " L1 = 2e-13, L2 = 7e11, M = 0.37416573867739417;", COUPLED, 1),
    "a positive factor": ("Real x, y, z;", "der(x) = z; der(y) + y = 2*z; exp(z)*x + exp(z)*y = exp(z)*time;", 1),
    "a root outside the domain of random values": ("Real x(start = 9), y;", "der(x) = -y; y*sqrt(x - 8) = 1;", 1),
    "a saturated function": ("Real v(start = 1);", "15*tanh(1e5*v) = sin(time);", 0),
    "an amplifier between floating supplies": (
        "Real y, c, e = 3 - y + c, high = c + 15, low = c - 15;",
        "y = if 1e6*e > high then high elseif 1e6*e < low then low else 1e6*e; c = y*(y - c)/1e3/(high - low);",
        0,
    ),
    "an energy with no start value": (
        "Real U, u, h, T(start = 300, fixed = true), m(start = 1);",
        "der(U) = 300 - T; der(m) = 1; U = m*u; u = h - 240*T; h = 1e5*sqrt(1 + (T/100)^4);",
        2,
    ),
    "a root far from the start": ("Real T;", "1e13*exp(-2e5/8.314/T) = 1;", 0),
    "a parameter from an initial equation": (
        WINDINGS + " L1 = 2, L2 = 3, M(fixed = false, start = 1); initial equation M^2 = L1*L2;", COUPLED, 1
    ),
    "conditions that switch together": (
        "Real i1, i2, M = 1, L1 = if time < 0.5 then 2 else 4, L2 = if time >= 0.5 then 0.25 else 0.5;", COUPLED, 1
    ),
    "a sign, which is never zero for long": ("Real i1, i2, L1 = 1, L2 = 1, M = sign(sin(9*time + 1));", COUPLED, 1),
    "a blocking diode": ("Real v(start = -6), i;", "der(v) = -i; exp(v/0.026)*i = exp(v/0.026);", 1),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_degrees_of_freedom(name):
    declarations, equations, dof = CASES[name]
    report = sigmafix.repair(model(declarations, equations))
    assert (report.verdict, report.dof) == ("regular" if dof == report.structure.dof else "repairable", dof)
    assert report.text


@pytest.mark.parametrize(
    ("equations", "code"),
    [
        ("sin(x)^2 + cos(x)^2 + 1e-9*x^2 = 0.999;", "no-consistent-point"),
        ("x*log(-1 - time) = 0;", "not-evaluable"),
    ],
)
def test_what_cannot_be_tested_is_undecided(equations, code):
    report = sigmafix.check(model("Real x(start = 2);", equations))
    assert (report.verdict, report.dof, codes(report.findings)) == ("undecided", None, [code])


@pytest.mark.parametrize(
    ("declarations", "equations", "code", "words"),
    [
        ("Real x, y;", "der(x) = y; sin(time)*y = x;", "singular-start", "for y at the start values"),
        (
            RC + "Boolean open = v1 > 5;",
            JOINED.replace("R", "(if open then 1 else 0)"),
            "singular-mode",
            "open is false",
        ),
        (RC, JOINED.replace("R", "(if v1 > 5 then 0 else 1)"), "singular-mode", "when v1 > 5"),
        (
            WINDINGS + " L1 = 1, L2 = 1; discrete Real M;",
            COUPLED + "when initial() then M = 1 + i1; end when;",
            "generic-value",
            "of M",
        ),
        (WINDINGS + " L1 = 1, L2 = 1, M = 1 - 1e-10;", COUPLED, "nearly-singular", "der(i1), der(i2)"),
    ],
)
def test_a_weak_point_is_a_note(declarations, equations, code, words):
    report = sigmafix.check(model(declarations, equations))
    assert (report.verdict, report.findings, codes(report.notes)) == ("regular", (), [code])
    assert words in report.notes[0].message


def test_only_the_parameter_that_matters_is_blamed():
    (finding,) = sigmafix.check(example("FullCouplingTransformer")).findings
    assert (finding.parameters, finding.unknowns, finding.constraint) == (("k",), ("i1", "i2"), "L1*v2 = M*v1")
    assert [equation.line for equation in finding.equations] == [17, 18]
    assert sigmafix.check(sigmafix.load(example("FullCouplingTransformer"), overrides={"k": 0.99})).verdict == "regular"


def test_connections_are_folded_and_integer_coefficients_told():
    declarations = "Real 'a.v', 'b.v', 'a.i', 'b.i', 'p.v', 'q.v';"
    equations = """'a.i' = der('a.v'); 'b.i' = der('b.v'); 'a.i' + 'b.i' = 1; 'p.v' + 'q.v' = 'a.v';
        2*'p.v' + 2*'q.v' = 'b.v'; 'p.v' = 3*'a.i' + 'q.v';"""
    (finding,) = sigmafix.check(model(declarations, equations)).findings
    assert [each.text for each in finding.equations] == ["2*'p.v' + 2*'q.v' = 'b.v'"]
    assert [each.text for each in finding.connections] == ["'p.v' + 'q.v' = 'a.v'"]
    assert "integer coefficients" in finding.advice


@pytest.mark.parametrize("window", ["(time - 0.5)^2 < 0.01", "sin(3.7*time) > 0.999999"])
def test_a_coefficient_that_is_zero_outside_a_short_window_is_not_cancelled(window):
    report = sigmafix.check(model(RC + "Real R;", JOINED + f"R = if {window} then 1 else 0;"))
    assert (report.dof, codes(report.findings)) == (2, ["switched-constraint"])
