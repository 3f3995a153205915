"""What a whole repair writes beside its equations, and what it refuses to write."""

import re
import subprocess

import pytest

import sigmafix
from sigmafix._math.expr.show import show
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.alphabet import original_name
from sigmafix._modelica.write.legality import problems

# Two capacitors in a loop with no inertia for their common mode: one degree of freedom, not two.
SINGULAR = "der(a) - der(b) = -a; k*(der(a) - der(b)) = b - time;"
STATES = "Real a(start = 1, fixed = true), b;"
BOUND = f"""model M
  parameter Real k(fixed = false), n[2](each fixed = false), other(fixed = false); parameter Real p = 3; {STATES}
initial equation
  n = {{p, 2}}; n[1] + n[2] = k; other = 2*p;
equation
  {SINGULAR}
end M;"""
RECORDS = """model M
  record R parameter Real c = 2; Real a(start = c, fixed = true) "level";
    Real b[2](each start = 3, each min = 0); end R;
  function f input R r; output Real y; algorithm y := r.a + r.b[2]; end f;
  // the tanks
  R r(c = 5), s[2], idle(a = 2, b = {1, 2});
equation
  der(r.a) = -f(r); der(r.b) = -r.b;
  for i in 1:2 loop der(s[i].a) = s[i].c; s[i].b = {1, i}; end for;
end M;"""
EXTERNAL = """model M
  function 'lib.tanh' input Real u; output Real y; external "C"; end 'lib.tanh';
  function 'lib.two' input Real u[2]; output Real v[2]; output Real y; external; end 'lib.two';
  Real x(start = 1), z;
equation
  der(x) = 'lib.tanh'(x); der(x*z) = ('lib.two'({x, time}))[2];
end M;"""
FOREIGN = "model M Real 'é`'(start = 1) \"é\"; equation der('é`') = -'é`'; // 'é'\nend M;"
STEP = "if time > {0} then break; else 'n[{0}]' := {0}; end if;".format
UNROLLED = "Integer 'n[1]'; Integer 'n[2]'; Integer 'm'; algorithm {} 'm' := 1;".format


def dump(body, classes=""):
    return f"//! base 0.1.0\npackage 'M' {classes} model 'M' {body} end 'M'; end 'M';"


@pytest.fixture
def repair(tmp_path):
    def repaired(text):
        (tmp_path / "M.mo").write_text(text, encoding="utf-8")
        return sigmafix.repair(tmp_path / "M.mo")

    return repaired


def test_parameters_that_a_repair_uses_get_their_initial_equations_as_bindings(repair):
    text = repair(BOUND).text
    assert "k(fixed = true) = n[1] + n[2];" in text and "n[2](fixed = {true, true}) = {p, 2};" in text
    assert [line for line in text.splitlines() if line.startswith(("  n", "  other"))] == ["  other = 2*p;"]


@pytest.mark.parametrize(
    ("declarations", "rest", "starts"),
    [
        ("Real v, w;", "v = 0.025; w = a/v;", {"v": "0.025"}),
        ("Real v, w;", "v = a + 1; w = log(v);", {"v": "2"}),
        ("Real v[2], w;", "v = {4, 5}; w = a/v[2];", {"v[1]": "0", "v[2]": "5"}),
        ("Real v(start = 7), w;", "v = 2; w = a/v;", {"v": "7"}),
        ("Real v, w;", "v = 2; w = a*v;", {}),
        ("Real v, w;", "v = time + 2; w = der(v)/v;", {}),
        ("Real v, w;", "w = a/v; algorithm if time < 5 then v := 2; end if;", {}),
        ("Real v, w; discrete Real u;", "v = 2; w = a/v; when initial() then u = pre(v); end when;", {}),
    ],
)
def test_start_values_only_where_zero_fails_and_they_are_mere_guesses(repair, declarations, rest, starts):
    text = repair(f"model M parameter Real k = 2; {STATES} {declarations} equation {SINGULAR} {rest} end M;").text
    unknowns = lower(read_text(text)).dae.unknowns
    assert {x.name: show(x.start) for x in unknowns if x.name[0] in "vw" and x.start} == starts


def test_a_regular_model_gets_no_start_values(repair):
    assert "start" not in repair("model M Real v = 2, w = time/v; end M;").text


def test_a_tiny_copy_of_a_parameter_is_not_iterated_on(repair):
    diode = "s = Is; v = 0.025; i = s*exp(a/v);"
    text = repair(
        f"model M parameter Real k = 2, Is = 1e-14; {STATES} Real s, v, i; equation {SINGULAR} {diode} end M;"
    ).text
    assert "\n  s = Is;" in text and "\n  i = Is*exp(a/v);" in text


def test_a_record_with_a_state_is_written_as_its_fields(repair):
    text = repair(RECORDS).text
    assert not re.search(r"der\((?!'[^']*'\))", text)
    assert "// the tanks" in text and "R idle(" in text and "Real 'r.a'(fixed = true, start = 'r.c') \"level\";" in text

    def attributes(source):
        dae = lower(read_text(source)).dae
        return [(x.name, x.start, x.fixed, x.minimum) for x in dae.unknowns], dae.parameters

    assert attributes(text) == attributes(RECORDS)


def test_a_renamed_external_function_keeps_its_routine(repair):
    text = repair(EXTERNAL).text
    assert 'external "C" y = tanh(u);' in text and "external two(u, size(u, 1), v, size(v, 1), y);" in text


def test_a_repair_through_an_element_of_an_external_result(repair):
    equations = "der(a) - der(b) = ('lib.two'({time, 1}))[2] - a; 2*(der(a) - der(b)) = b + 'lib.tanh'(time);"
    report = repair(f"{EXTERNAL.partition('Real x')[0]} Real a, b; equation {equations} end M;")
    assert (report.verdict, report.dof, problems(report.text)) == ("repairable", 1, [])


def test_names_outside_the_grammar_are_recoverable(repair):
    text = repair(FOREIGN).text
    (declared,) = read_text(text).components
    assert (declared.name, original_name(declared.name), declared.description) == ("{U+00E9}{U+0060}", "é`", "é")
    assert "// 'é'" in text and problems(FOREIGN) == ["line 1: 'é`' has a character that no name may have"]


def test_an_unrolled_loop_gets_its_break_back(repair):
    text = repair(dump(UNROLLED(STEP(1) + STEP(2)))).text
    assert re.search(r"for once in 1:1 loop.*'n\[1\]' :=.*'n\[2\]' :=.*end for.*'m' := 1", text, re.DOTALL)


def test_a_break_whose_loop_has_no_certain_end_is_refused(repair):
    report = repair(dump(UNROLLED(f"{STEP(1)} 'm' := 2; {STEP(2)}")))
    assert (report.text, report.findings[0].code) == (None, "not-legal")


def test_a_redeclared_package_is_known_by_its_own_names(repair):
    text = repair(dump("Real 'x' = 'M.tank.Medium.f_R134a'(time) + 'M.tank.Medium.pressure'(time);")).text
    assert "Modelica.Media.R134a.R134a_ph.pressure(time)" in text and "lacks functions of M.tank.Medium" in text


def test_a_missing_function_is_a_finding(repair):
    report = repair(dump("Real 'x' = 'M.tank.Medium.pressure'(time);"))
    assert (report.text, report.findings[0].code) == (None, "missing-function")
    assert "calls M.tank.Medium.pressure and does not define it" in report.findings[0].message


@pytest.mark.omc
def test_openmodelica_accepts_them(repair, tmp_path):
    sources = [BOUND, RECORDS, EXTERNAL, FOREIGN, dump(UNROLLED(STEP(1) + STEP(2)))]
    for k, source in enumerate(sources):
        (tmp_path / f"{k}.mo").write_text(repair(source).text, encoding="utf-8")
    calls = [f'clear(); loadFile("{k}.mo"); checkModel(M); getErrorString();' for k in range(len(sources))]
    (tmp_path / "check.mos").write_text("\n".join(calls), encoding="utf-8")
    answer = subprocess.run(["omc", "check.mos"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert answer.count("completed successfully") == len(sources), answer
