import pytest
from lower.support import dae_of, equations, lowered, value
from models import codes, model

import sigmafix
from sigmafix._math.expr import graph as g
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.print_expressions import expression

CLASSES = """
record Pair Real a; Real b = 2*a; end Pair;
function horner input Real c[:]; input Real u; output Real y = 0;
algorithm for k in 1:size(c, 1) loop y := y*u + c[k]; end for; end horner;
function clip input Real u; input Real top = 2*bottom; input Real bottom = 1; output Real y;
algorithm
  if u > top then y := top; return; elseif u < bottom then y := bottom; return; end if;
  y := u;
end clip;
function firstAbove input Real v[:]; input Real u; output Real y;
algorithm
  for k in 1:size(v, 1) loop
    y := v[k];
    if y > u then break; end if;
    if k == 3 then y := -1; return; end if;
  end for;
  y := 10*y;
end firstAbove;
function swap input Pair p; output Pair q; output Real v[2];
algorithm q.a := p.b; q.b := p.a; v[2:-1:1] := {p.a, p.b}; end swap;
function factorial input Integer n; output Integer y;
algorithm y := if n <= 1 then 1 else n*factorial(n - 1); end factorial;
function twice input Scalar f; input Real u; output Real y; algorithm y := f(f(u)); end twice;
partial function Scalar input Real u; output Real y; end Scalar;
function positive input Real u; output Real y;
algorithm if u > 0 then y := u; else assert(false, "negative"); end if; end positive;
function root input Real u; output Real y = u;
algorithm while abs(y*y - u) > 1e-12 loop y := (y + u/y)/2; end while; end root;
function around input Real u; output Real y; algorithm y := u + root(u); end around;
function long input Real u; output Real y = u; algorithm for k in 1:5000 loop y := y + 1; end for; end long;
function endless input Real u; output Real y; algorithm y := if u > 9 then 1 else endless(u + 1) + endless(u + 2);
end endless;
class Table extends ExternalObject;
  function constructor input String name; output Table t; external "C"; end constructor;
  function destructor input Table t; external "C"; end destructor;
end Table;
function lookUp input Table t; input Real u; output Real y; output Integer n; output Real v[2];
external "C"; end lookUp;
"""


@pytest.mark.parametrize(
    ("call", "values"),
    [
        ("horner({1, 0, 2}, x)", {3: 11}),
        ("clip(x)", {0: 1, 1.5: 1.5, 3: 2}),
        ("clip(x, bottom = 2)", {0: 2, 5: 4}),
        ("sum(clip({x, 2*x}))", {0.75: 2.5}),
        ("firstAbove({1, 2, 3}, x)", {0: 10, 1.5: 20, 2.5: 30, 4: -1}),
        ("(swap(Pair(x))).a", {3: 6}),
        ("(swap(Pair(x, 1)))[2]*{1, 10}", {3: 31}),
        ("factorial(5)*x", {2: 240}),
        ("twice(function horner(c = {2, 1}), x)", {3: 15}),
        ("twice(clip, x)", {3: 2}),
        ("positive(x)", {-2: -2}),
        ("root(p)*x", {2: 6}),
        ("long(p)", {0: 5009}),
    ],
)
def test_a_body_is_seen_into(call: str, values: dict[float, float]) -> None:
    dae = dae_of(f"parameter Real p = 9; Real x; Real y = {call};", CLASSES)
    assert {x: value(dae, dae.equations[0].right, x=x) for x in values} == pytest.approx(values)
    assert not dae.diagnostics


@pytest.mark.parametrize(
    ("call", "expected", "reason"),
    [
        ("around(x)", "(x + root(x))", "while loop"),
        ("long(x)", "long(x)", "4,000 operations"),
        ("endless(x)", "endless(x)", "nested more than 40"),
        ("lookUp(t, x)", "lookUp(1)(x)", "external"),
        ("Some.Library.f(x, 2)", "Some.Library.f(x, 2)", "not in the file"),
        ("(Some.Library.f(x)).re", "Some.Library.f.re(x)", "not in the file"),
    ],
)
def test_a_generic_function(call: str, expected: str, reason: str) -> None:
    dae = dae_of(f'parameter Table t = Table("a"); Real x; Real y = {call};', CLASSES)
    (remark,) = dae.diagnostics
    assert equations(dae) == [f"y = {expected}"]
    assert reason in remark.message and not remark.blocking and remark.origins == (dae.equations[0].origin,)


def test_each_output_and_object_gives_another_function() -> None:
    result = lowered(
        """parameter Table s = Table("a"), t = Table("b"); Real y, z, v[2]; Integer n;
        equation (y, n, v) = lookUp(s, time); z = lookUp(t, time);""",
        CLASSES,
    )
    calls = [each.right for each in result.dae.equations]
    assert len(set(calls)) == 4
    assert [expression(result.call(node, [tree.Number("7")])) for node in calls] == [
        "lookUp(s, 7)",
        "(lookUp(s, 7)[3])[1]",
        "(lookUp(s, 7)[3])[2]",
        "lookUp(t, 7)",
    ]
    assert getattr(result.dae.knowns["n"].definition, "op", None) == g.STEP


def test_a_missing_function_of_unknown_size_blocks() -> None:
    dae = dae_of("Real y[2]; equation y = {1, 2} + Some.Library.f(time);")
    assert [(each.code, each.blocking) for each in dae.diagnostics] == [("not-lowered", True)]


def test_an_algorithm_that_cannot_be_run_is_generic() -> None:
    dae = dae_of("Real x, y; equation x = time; algorithm y := x; while y > 1 loop y := y/2; end while;")
    assert g.variables(dae.equations[1].right) == [g.variable("x")]
    assert not dae.equations[1].origin.editable and "while loop" in dae.diagnostics[0].message


def test_a_subscript_out_of_range_is_a_fault_only_where_the_run_must_get_there():
    function = "function f input Real u; input Real c[:]; output Real y; algorithm y := {}; end f; Real x;"
    report = sigmafix.repair(model(function.format("if u > 9 then c[2] else c[1]*u"), "x = f(time, {3});"))
    assert (report.verdict, codes(report.notes)) == ("regular", ["generic-function"])
    assert "c[2]" in report.text
    with pytest.raises(sigmafix.SigmafixError, match="the subscript 2 is outside"):
        model(function.format("c[2]*u"), "x = f(time, {3});")
