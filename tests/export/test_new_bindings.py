import pytest

from sigmafix._dae.edits import Edits
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.legality import problems
from sigmafix._modelica.write.write import write
from sigmafix._util.errors import SigmafixError, Undecided


def lowered(body):
    return lower(read_text(f"model M record R Real a, b; end R; parameter Real L = 0; {body} end M;"))


def rebound(body, name):
    return write(lowered(body), Edits(bindings={name: (g.number(7), "why")}))


@pytest.mark.parametrize(
    ("body", "name", "other"),
    [
        ("parameter Real p = 1/L, q = 2; Real x = p;", "p", "q"),
        ("parameter Real p[2] = {1, 2} ./ {L, 1}; Real x = p[1];", "p[1]", "p[2]"),
        ("parameter Real p(fixed = false), q = 2; Real x = p; initial equation p = L^(-2);", "p", "q"),
        ("parameter R r(a = 1/L, b = 2); Real x = r.a;", "r.a", "r.b"),
        ("parameter R r = R(1/L, 2); Real x = r.a;", "r.a", "r.b"),
    ],
)
def test_a_parameter_gets_a_new_value(body, name, other):
    text = rebound(body, name)
    dae = lower(read_text(text)).dae
    assert problems(text) == [] and "// sigmafix: why" in text
    assert [show(dae.parameters[each].value) for each in (name, other)] == ["7", "2"]
    assert not dae.parameter_equations


def test_a_value_from_an_initial_algorithm_is_not_replaced():
    with pytest.raises(Undecided, match="initial equation of p"):
        rebound("parameter Real p(fixed = false); Real x = p; initial algorithm p := 1/L;", "p")


@pytest.mark.parametrize("value", ["1/0", "sqrt(L - 1)", "1/L + log(L)"])
def test_only_a_vanishing_denominator_may_leave_a_parameter_without_value(value):
    with pytest.raises(SigmafixError, match="p has no value"):
        lowered(f"parameter Real p = {value}; Real x = p;")
