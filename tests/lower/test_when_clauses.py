import pytest

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_bytes


def dae_of(body):
    return lower(read_bytes(f"model M {body} end M;".encode(), "M.mo", None)).dae


def effects(found):
    return [(each.name, each.value and show(each.value), show(each.guard)) for each in found]


def test_loops_are_unrolled_and_arrays_split():
    dae = dae_of("""parameter Integer n = 2; Real x[n], y[2]; Integer k[n];
        equation der(x) = ones(n); der(y) = {1, 1};
        for i in 1:n loop when x[i] > i then reinit(x[i], -pre(x[i])); k[i] = pre(k[i]) + i; end when; end for;
        when {time > 1, y[1] > 2} then reinit(y, {3, pre(y[1])}); end when;""")
    _, second, third = dae.when_branches
    assert [show(each) for each in second.conditions] == ["x[2] > 2"]
    assert effects(second.restarts) == [("x[2]", "-pre(x[2])", "true")]
    assert effects(second.assignments) == [("k[2]", "pre(k[2]) + 2", "true")]
    assert [show(each) for each in second.origin.structural_conditions] == ["n == 2"]
    assert [show(each) for each in third.conditions] == ["time > 1", "y[1] > 2"]
    assert effects(third.restarts) == [("y[1]", "3", "true"), ("y[2]", "pre(y[1])", "true")]
    assert (third.origin.line, third.origin.editable) == (4, True)
    assert dae.knowns["pre(y[1])"].arguments == (g.variable("y[1]"),)


def test_elsewhen_and_guards():
    first, second = dae_of("""parameter Boolean on = true; Real x; Boolean b = time > 3; equation der(x) = 1;
        if on then
          when x > 1 then if b then reinit(x, 0); else reinit(x, 0.5); end if; elsewhen time > 2 then end when;
        else when x > 5 then reinit(x, 4); end when; end if;""").when_branches
    assert effects(first.restarts) == [("x", "0", "b"), ("x", "0.5", "not b")]
    assert (first.earlier, second.earlier, second.restarts) == ((), first.conditions, ())


def test_an_algorithm_runs_in_order():
    first, second = dae_of("""discrete Real a, b, c; Real x, y; equation der(x) = 1; algorithm
        y := 2*x;
        when y > a then a := a + 1; b := 3*a; end when;
        when time > 2 then b := b + 1; c := a; end when;""").when_branches
    assert [show(each) for each in first.conditions] == ["y > pre(a)"]
    assert effects(first.assignments) == [("a", "pre(a) + 1", "true"), ("b", "3*(pre(a) + 1)", "true")]
    assert effects(second.assignments) == [("b", None, "true"), ("c", "a", "true")]
    assert not first.origin.editable


def test_what_has_no_scalar_form_has_no_value_and_no_note():
    dae = dae_of("""function f input Real u; output Real y; external "C"; end f;
        Real x[2]; Integer k = if time > 1 then 1 else 2; discrete Real d; equation der(x) = {1, 1};
        when cardinality(x) > 0 then reinit(x[k], 0); d = f(x[1]); elsewhen time > 1 then d = 0; end when;""")
    first, second = dae.when_branches
    assert first.conditions == second.conditions == dae.diagnostics == ()
    assert effects(first.restarts) == [("x[1]", None, "true"), ("x[2]", None, "true")]
    assert first.assignments[0].value.op == g.CALL


@pytest.mark.parametrize(
    ("text", "operator", "arguments"),
    [
        ("delay(2*x, 0.5)", "delay", ["2*x", "0.5"]),
        ("delay(x, delayMax = 2, delayTime = 1)", "delay", ["x", "1", "2"]),
        ("if sample(0, 2) then 1 else 0", "sample", ["0", "2"]),
        ("if edge(b) then 1 else 0", "edge", ["b"]),
        ("if initial() then 1 else 0", "initial", []),
    ],
)
def test_operators_keep_their_arguments(text, operator, arguments):
    dae = dae_of(f"Real x; Boolean b = time > 1; equation der(x) = {text};")
    (known,) = (each for each in dae.knowns.values() if each.operator)
    assert (known.operator, [show(each) for each in known.arguments]) == (operator, arguments)


def test_a_value_that_the_algorithm_assigns_again_between_events_is_not_told():
    dae = dae_of("Boolean y, z; algorithm y := false; when time > 1 then y := true; z := true; end when;")
    assert effects(dae.when_branches[0].assignments) == [("y", None, "true"), ("z", "true", "true")]
