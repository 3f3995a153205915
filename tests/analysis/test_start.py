"""The initial problem as a system of its own. The expected numbers are from closed forms."""

import math
import re

import in_omc
import pytest
from models import codes, judged, model

import sigmafix
from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.further_forms import with_other_options, with_plain_semi_linear, with_start_values

CLOSED_VALVE = "when time > 0.5 then open = true; end when; q = if open then sqrt(h) else 0;"
VALVE = "Real h(start = 1), q; Boolean open(start = false, fixed = true);"
LIMITED = "der(x) = 1 - w; u = x + 2*(1 - w); y = if u > top then top elseif u < 0 then 0 else u; der(w) = y - load*w;"
PENDULUM = "der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 9.8; x^2 + y^2 = L^2;"
SAMPLED = "when sample(0, 0.1) then y = x; end when; der(x) = -y;"


def started(declarations, initial, equations):
    return model(f"{declarations}\ninitial equation\n{initial}", equations)


def checked(declarations, initial, equations):
    return sigmafix.check(started(declarations, initial, equations))


def only_finding(report, code):
    assert (report.verdict, codes(report.findings)) == ("ill-posed", [code])
    assert report.findings[0].phase == "initialization"
    return report.findings[0]


@pytest.mark.parametrize(
    ("declarations", "initial", "equations"),
    [
        ("Real v(start = 9), i;", "der(v) = 0;", "i = 10 - v; der(v) = i - 20/v;"),
        ("parameter Real top = 1, load = 0.5; Real x(start = 50), w, u, y;", "der(x) = 0; der(w) = 0;", LIMITED),
        ("Real x(start = 0.2);", "der(x) = 0;", "der(x) = -x*abs(x);"),
        ("Real x(start = 1), y(start = 1);", "x^2 = 4; y^2 = -x;", "der(x) = -x; der(y) = -y;"),
        ("Real x(start = 1, fixed = true); discrete Real y;", "y = x;", SAMPLED),
        ("Real x(start = 1, fixed = true); discrete Real y;", "pre(y) = 2*x;", SAMPLED),
        ("input Real u; Real x(start = 1, fixed = true);", "der(x) = 0;", "der(x) = u - x;"),
        ("Real x(start = 1, fixed = true), y;", "", "y = if initial() then 0 else sqrt(x - 2); der(x) = 1;"),
        ("Real x(start = 0, fixed = true), y;", "", "y = if x > 0 then 1/x else 0; der(x) = 1;"),
    ],
    ids=["fold", "saturated guess", "double root", "other root", "sampled", "pre", "input", "initial()", "guarded"],
)
def test_a_start_that_works_gets_no_word(declarations, initial, equations):
    report = checked(declarations, initial, equations)
    assert (report.verdict, [note.code for note in report.notes if note.phase == "initialization"]) == ("regular", [])


@pytest.mark.parametrize(
    ("declarations", "initial", "equations", "words"),
    [
        ("Real a, b, q;", "der(a) = 0; der(b) = 0;", "der(a) = -q; 2*der(b) = q; q = a - b;", "the total a + 2*b"),
        (
            "Real a(start = 3), b(start = 2);",
            "der(a) = 0; der(b) = 0;",
            "der(a) = 1 - sqrt(a - 3*b + 4); der(b) = sqrt(a - 3*b + 4) - 1;",
            "a, b can change together, as 1 : 0.3333",
        ),
        ("Real x(start = 0.2);", "der(x) = 0;", "der(x) = if abs(x) > 1 then -x else 0;", "x can have other values"),
        (VALVE, "der(h) = 0;", CLOSED_VALVE + "der(h) = -q;", "Replace der(h) = 0 by a condition that fixes h"),
        ("Real s, v(start = 0, fixed = true);", "der(s) = 0;", "der(s) = v; der(v) = -s;", "Replace der(s) = 0"),
        ("parameter Real k(fixed = false); Real x(fixed = true);", "der(x) = 0;", "der(x) = -k*x;", "fixes k"),
    ],
    ids=["two tanks", "nonlinear", "dead zone", "closed valve", "said twice", "parameter"],
)
def test_dependent_conditions_that_leave_the_start_undetermined(declarations, initial, equations, words):
    finding = only_finding(checked(declarations, initial, equations), "undetermined-start")
    assert words in f"{finding.message} {finding.advice}"


def test_a_surplus_here_and_a_gap_elsewhere_are_notes():
    report = checked("Real x(start = 1, fixed = true), y, z;", "y = 2;", "der(x) = -x; y = 2*x; der(z) = x - z;")
    assert (report.verdict, codes(report.notes)) == ("regular", ["surplus-initial-conditions", "incomplete-start"])
    assert [sorted(note.unknowns) for note in report.notes] == [["x", "y"], ["z"]]


@pytest.mark.parametrize(
    ("declarations", "initial", "equations", "parameter", "needed"),
    [
        ("parameter Real P = 30; Real v(start = 9), i;", "der(v) = 0;", "i = 10 - v; der(v) = i - P/v;", "P", 25),
        ("parameter Real E = 10; Real v;", "v^2 + 3*9.81 = E;", "der(v) = -1;", "E", 29.43),
        ("parameter Real P = 2; Real d;", "der(d) = 0;", "der(d) = P - 1.6*sin(d);", "P", 1.6),
        ("parameter Real m = 1; Real x;", "der(x) = 0;", "der(x) = m*tanh(x) - 1.2;", "m", 1.2),
        ("parameter Real L = 1; Real x(start = 1.2, fixed = true), y(start = -1), u, v, f;", "", PENDULUM, "L", 1.2),
        (
            "parameter Real P = 1.2; Real V(start = 1), d;",
            "der(V) = 0; der(d) = 0;",
            "der(d) = P - 2*V*sin(d); der(V) = 2*(V*cos(d) - V^2) - 0.1;",
            "P",
            math.sqrt(0.8),
        ),
    ],
    ids=["constant power", "energy", "pull-out torque", "tanh", "too short", "power flow"],
)
def test_the_value_that_a_solution_needs_is_named(declarations, initial, equations, parameter, needed):
    finding = only_finding(checked(declarations, initial, equations), "no-initial-solution")
    assert float(re.search(rf"{parameter} [<>]= ([\d.]+)", finding.advice)[1]) == pytest.approx(needed, rel=1e-4)
    assert parameter in finding.parameters


def test_the_limit_that_is_in_the_way_is_named():
    report = checked("parameter Real top = 1, load = 1.5; Real x, w, u, y;", "der(x) = 0; der(w) = 0;", LIMITED)
    assert "It needs u = 1.5, which is beyond the limit top = 1." in only_finding(report, "no-initial-solution").message


@pytest.mark.parametrize(
    ("declarations", "initial", "equations", "words"),
    [
        ("Real x(start = 2);", "", "x^2 + 1 = 0;", "no value of x"),
        ("Real h(start = -1, fixed = true), q;", "", "q = sqrt(h); der(h) = -q;", "no value of q"),
        ("Real m(start = 0, fixed = true), T;", "", "der(m) = 1; m*der(T) = 5;", "no value of der(T)"),
        ("parameter Real p(fixed = false); Real x;", "p = 1; p = 2;", "der(x) = p;", "p = 2 cannot hold"),
        (VALVE, "pre(open) = true;", CLOSED_VALVE + "der(h) = -q;", "pre(open) = true cannot hold"),
    ],
    ids=["algebraic", "domain", "empty tank", "parameter", "pre"],
)
def test_what_has_no_value_at_the_start(declarations, initial, equations, words):
    assert words in only_finding(checked(declarations, initial, equations), "no-initial-solution").message


def test_a_failure_at_a_start_value_that_is_not_fixed_is_a_note():
    report = checked("Real h, q;", "", "q = 1/h; der(h) = 1 - q;")
    assert (report.verdict, codes(report.notes)) == ("regular", ["unsettled-start"])
    assert "the start value of h" in report.notes[0].message


@pytest.mark.parametrize(
    ("declarations", "initial", "equations"),
    [
        ("Real a, b;", "der(a) = 0; der(b) = 0;", "der(a) = 1 - (a - b) - (a - b)^3; der(b) = (a - b) + (a - b)^3;"),
        (VALVE, "der(h) = 0;", CLOSED_VALVE + "der(h) = 1 - q;"),
        ("Real x(start = 1, fixed = true); discrete Real y(start = 2, fixed = true);", "y = x;", SAMPLED),
        (
            "parameter Real L = 1; Real x(start = 0.6, fixed = true), y(start = 0.9, fixed = true), u, v, f;",
            "",
            PENDULUM,
        ),
        ("Real x(start = 1, fixed = true);", "initial algorithm x := 2;", "der(x) = -x;"),
    ],
    ids=["net inflow", "closed valve", "sampled", "off the circle", "algorithm"],
)
def test_a_regular_model_with_contradictory_conditions_is_not_written(declarations, initial, equations):
    report = sigmafix.repair(started(declarations, initial, equations))
    only_finding(report, "conflicting-initial-conditions")
    assert report.text is None


def test_conditions_that_agree_on_another_root_are_surplus():
    report = checked("Real x(start = 1);", "x^2 = 4; x + 2 = 0;", "der(x) = -x;")
    assert (report.verdict, codes(report.notes)) == ("regular", ["surplus-initial-conditions"])


def test_a_mismatch_in_the_last_typed_digit_is_no_fault():
    report = checked("Real x(start = 0.3333333, fixed = true);", "der(x) = 0;", "der(x) = 1 - 3*x;")
    assert report.verdict == "regular"


@pytest.mark.parametrize(("inflow", "code"), [(0, "undetermined-start"), (1, "conflicting-initial-conditions")])
def test_there_is_no_size_past_which_the_start_goes_unchecked(inflow, code):
    ring = f"der(h[1]) = {inflow} + h[600] - h[1]; for k in 2:600 loop der(h[k]) = h[k - 1] - h[k]; end for;"
    only_finding(checked("Real h[600];", "der(h) = zeros(600);", ring), code)


@pytest.mark.parametrize(("start", "verdict"), [(0, "regular"), (1, "ill-posed")])
def test_a_chain_in_which_every_state_has_two_conditions(start, verdict):
    chain = "der(h[1]) = -h[1]; for k in 2:400 loop der(h[k]) = h[k - 1] - 2*h[k] + der(h[k - 1]); end for;"
    report = checked(f"Real h[400](each start = {start}, each fixed = true);", "der(h) = zeros(400);", chain)
    assert report.verdict == verdict
    assert "conditions" in (*report.findings, *report.notes)[0].code


@pytest.mark.parametrize(("handle", "first", "third"), [("v[2]", 1, 7), ("line:4.1", 2, 7), ("line:4", 0, 0)])
def test_one_scalar_condition_is_released(handle, first, third):
    equations = "der(v[1]) = -i; der(v[2]) = i - v[2]; v[1] = v[2]; der(v[3]) = -v[3];"
    text = sigmafix.repair(started("Real v[3], i;", "v = {1, 2, 7};", equations), release=[handle]).text
    kept = re.findall(r"^\s*v\[(\d)\] = (\d)", text.partition("initial equation")[2].partition("\nequation")[0], re.M)
    assert [int(value) for _, value in kept] == [value for value in (first, third) if value]


def test_a_coupling_that_the_start_makes_perfect_is_repaired():
    declarations = "parameter Real M(fixed = false, start = 1.5); Real leak = 1 - M^2/4, a(fixed = true), b;"
    equations = "1 = a + der(a) + M*der(b); 0 = 8*b + M*der(a) + 4*der(b);"
    assert checked(declarations, "leak = 0.1;", equations).verdict == "regular"
    report = checked(declarations, "leak = 0;", equations)
    assert (report.verdict, report.dof) == ("repairable", 1)


def test_homotopy_chooses_the_root():
    declarations, equations = "parameter Real p(fixed = false, start = -3); Real x;", "(p - 2)*der(x) = 1 - x;"
    assert checked(declarations, "p^2 = 4;", equations).verdict == "regular"
    assert checked(declarations, "homotopy(p^2, 2*p) = 4;", equations).verdict == "repairable"


def test_the_condition_that_stays_does_not_make_the_compiler_divide_by_zero():
    declarations = "parameter Real L = 0; Real i(start = 0, fixed = true), T(start = 300, fixed = true);"
    report = sigmafix.repair(model(declarations, "L*der(i) + T/300*i = sin(time); der(T) = 1;"))
    assert report.released == ("i",)
    assert judged(report.text)["final"]["i"] == pytest.approx(math.sin(1) * 300 / 301)


def test_the_initial_point_can_be_written_as_start_values():
    given = started(
        "parameter Real p(fixed = false, start = 60); Real x(start = 5);", "p^3 = 8; der(x) = 0;", "der(x) = 27 - x^3;"
    )
    text = with_start_values(analyse(given, write=True)).report.text
    assert re.findall(r"start = ([\d.]+)", text) == ["2.0", "3.0"]


@pytest.mark.omc
def test_a_compiler_that_misses_the_initial_point_runs_from_it():
    given = model("Real x, y, z(start = 0, fixed = true);", "x*y = 2 + z; log(x) + y^2 = 5; der(z) = x;")
    plain = analyse(given, write=True)
    with pytest.raises(in_omc.Failed):
        in_omc.simulate(plain.report.text)
    final = in_omc.simulate(with_start_values(plain).report.text).final
    assert math.log(final["x"]) + final["y"] ** 2 == pytest.approx(5)


def test_a_repair_leaves_a_term_that_is_zero_out_of_a_loop_through_semi_linear():
    declarations = "parameter Real tap = 1, m = 0; Real H, h, T(start = 1, fixed = true);"
    pipe = "H = semiLinear(time, h, 2); H = semiLinear(time, T, h); m*der(T) = 3 - T - (1 - tap)*h;"
    text = sigmafix.repair(model(declarations, pipe), initial="limit").text
    equations = re.sub(r"//.*|assert.*", "", text.partition("\nequation")[2])
    assert "tap" not in equations
    assert "holds only for" in text and "tap" in text.partition("assert")[2]


def test_other_options_of_the_compiler_are_written_into_the_annotation():
    forms = with_other_options(analyse(model("Real x;", "der(x) = 1;"), write=True))
    last_options = [re.findall(r'commandLineOptions = ".* (\S+)"', each.report.text) for each in forms]
    assert last_options == [["-d=evaluateAllParameters"], ["--tearingMethod=minimalTearing"]]


def test_semi_linear_can_be_spelled_out_in_a_loop():
    pipe = "H = semiLinear(1 + time, h, 2); 0 = 3 - H - h; out = semiLinear(time, h, 1);"
    text = with_plain_semi_linear(analyse(model("Real H, h, out;", pipe), write=True)).report.text
    assert re.findall(r"^ *(\w+) = semiLinear", text, re.M) == ["out"]
    assert "H = if noEvent(" in text
