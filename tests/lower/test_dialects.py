"""What OpenModelica 1.22 to 1.27 write for library models, by its meaning."""

import pytest
from models import model

import sigmafix
from sigmafix._modelica.syntax.inner_quotes import escape_inner_quotes
from sigmafix._modelica.syntax.read import read_text

PAIR = """function f input Real u; output Real[2] y; output Real[2] z; algorithm y := {u, 3*u}; z := 10*y; end f;"""


def at_time_two(text):
    """The first equation's right side, as read and as written."""
    found = []
    for each in (text, sigmafix.repair(model(text)).text):
        symbolic = sigmafix.to_sympy(model(each))
        found.append(float(symbolic.equations[0].rhs.subs(symbolic.time, 2)))
    return found


def xml(variables, equations, functions=""):
    return f"""<dae><variables><orderedVariables><variablesList><variable name="x" type="Real"/></variablesList>
    </orderedVariables><knownVariables><variablesList>{variables}</variablesList></knownVariables></variables>
    <equations><equation>{equations}</equation></equations><functions>{functions}</functions></dae>"""


@pytest.mark.parametrize(
    ("expression", "value"),
    [("sum(f(time)[1])", 8), ("(f(time)[1])[2]", 6), ("f(time)[2]*{1, 1}", 80), ("(f(time))[2]", 6)],
)
def test_a_bare_subscript_picks_an_output_and_another_an_element(expression, value):
    assert at_time_two(f"{PAIR} class M Real a.x = {expression}; end M;") == [value, value]


@pytest.mark.parametrize("switch", ["not b = time > 1", "(time > 1) = not b", "not b = not (c and x > 1)"])
def test_a_negated_boolean_has_a_discrete_equation(switch):
    report = sigmafix.check(model("Real x; Boolean b, c = true;", f"{switch}; der(x) = if b then 1 else 2;"))
    assert (report.verdict, report.dof) == ("regular", 1)


def test_a_negated_boolean_keeps_its_definition():
    text = "not b = true; (if b then 1 else 0)*y + x = time; der(x) = y;"
    negated, plain = (
        model("Real x, y; Boolean b;", each) for each in (text, text.replace("not b = true", "b = false"))
    )
    assert sigmafix.check(negated).dof == sigmafix.check(plain).dof == 0


def test_a_negative_number_after_an_operator_in_xml():
    assert at_time_two(xml("", "x = 5.0 * time + -3.0 * time - -1.0")) == [5, 5]
    with pytest.raises(sigmafix.SigmafixError, match="a sign cannot follow"):
        model(xml("", "x = time * -3.0 ^ 2.0"))


def test_an_element_in_xml_is_bound_to_the_call_for_the_whole_array():
    element = (
        '<variable name="a.q[{}]" variability="parameter" type="Real"><bindExpression string="f(2.0)"/></variable>'
    )
    function = f'<function name="f"><ModelicaImplementation>{PAIR}</ModelicaImplementation></function>'
    text = xml(element.format(1) + element.format(2), "x = a.q[1] + a.q[2]", function)
    written = sigmafix.repair(model(text)).text
    assert "'a.q[1]' = (f_y(2.0))[1];" in written and "'a.q[2]' = (f_y(2.0))[2];" in written


@pytest.mark.parametrize(("file", "name"), [("Modelica.Blocks.Filter.xml", "Filter"), ("Tank.old.xml", "Tank")])
def test_a_model_in_xml_is_named_after_its_class(file, name):
    assert read_text(xml("", "x = 1"), file).name == name


def test_bare_quotes_inside_a_name():
    text = """//! base 0.1.0
    package 'M' model 'M' // it's ['odd
      Real 'x' = sum('i' * 'u['i']' for 'i' in 1:2) "u['i'"; parameter Real 'u[1]' = 0; Real 'u[2]' = time;
    end 'M'; end 'M';"""
    assert [c.description for c in read_text(text).components] == ["u['i'", "", ""]
    assert sigmafix.check(model(text)).verdict == "regular"


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        (r"'t['E'.'\'U\'',2].re' = 'v'['i']", r"'t[\'E\'.\'\\\'U\\\'\',2].re' = 'v'['i']"),
        ("'a['b['i']']'", r"'a[\'b[\\\'i\\\']\']'"),
        ("'v'['i']", None),
        ("'a['i'\n]'", None),
        ("'a[" * 1000, None),
    ],
)
def test_escaping_inner_quotes(text, mended):
    assert escape_inner_quotes(text) == mended


@pytest.mark.parametrize("signature", ["(#Real u) => #Real", "(Real) => Real"])
def test_the_type_of_a_function_as_an_input(signature):
    flat = read_text(f"function g input f<function>{signature} f; end g; class M end M;")
    assert flat.classes["g"].components[0].type.endswith("partialScalarFunction")


def passing(bound):
    return f"""function L.at input f<function>(#Real u) => #Real f; input Real x; output Real y;
      algorithm y := unbox(f(#(x))); end L.at;
    function L.line input Real u; input Real a = 1; input Real b = 2; output Real y; algorithm y := a*u + b; end L.line;
    class M Real p.x = L.at(function L.line({bound}), time); end M;"""


def test_inputs_bound_by_position_are_all_but_the_first():
    assert at_time_two(passing("#(10.0), #(3.0)")) == [23, 23]


def test_where_only_some_are_bound_nothing_is_written():
    report = sigmafix.repair(model(passing("#(10.0)")))
    assert report.text is None and "which inputs of L.line are bound" in report.findings[0].message


def test_an_output_by_its_name():
    assert at_time_two(f"{PAIR} model M Real x = sum(f(time).z); end M;") == [80, 80]


def test_an_array_of_one_element_in_a_class_that_a_person_wrote():
    assert at_time_two("class M Real x[1] = {1, time}*{{1}, {3}}; end M;") == [7, 7]


def test_parameters_that_are_circular_only_in_branches_that_are_not_taken():
    declarations = "parameter Boolean b = {}; parameter Real p = if b then q else 2, q = if b then 3 else {}; Real x;"
    assert sigmafix.repair(model(declarations.format("true", "p"), "p*x = 3;")).text
    with pytest.raises(sigmafix.SigmafixError, match="defined by itself"):
        model(declarations.format("false", "q + p"), "x = q;")


def test_an_algorithm_that_cannot_be_run_is_written():
    body = "Real b[3], c[2]; Integer n; equation n = 2; algorithm b := {1, 2, time}; c := b[1:n];"
    assert sigmafix.repair(model(f"model M {body} end M;")).text


def test_a_listing_of_dymola_is_told_for_what_it_is():
    with pytest.raises(sigmafix.SigmafixError, match="Dymola's listing"):
        read_text("// Initial Section\n  r.R := 1;\n// Dynamics Section\n  der(c.v) := r.i/c.C;\n")
