import pytest
from flint import arb
from models import model

from sigmafix._math.algebra.bounds import never_zero
from sigmafix._math.algebra.simplify import simplify, simplify_equation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import FUNCTIONS
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.evaluate import evaluate, high_precision
from sigmafix._math.expr.show import show


def parse(text):
    return model("parameter Real p = 1, q = 1; Real x, y;", f"{text} = 0;")._lowered.dae.equations[0].left


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*y)" for name in sorted(FUNCTIONS - {"atan2"} | {"abs"})),
        *("atan2(x, y - 1)", "x^y", "x^3/(1 + x*y)", "max(x, y)*x", "(if x > 1 then sqrt(x - 1) else x^2)"),
    ],
)
def test_derivatives_agree_with_differences(text):
    root, x, y = parse(text), g.variable("x"), g.variable("y")
    with high_precision():
        h = arb(10) ** -25

        def at(expression, dx=0, dy=0):
            point = {x: 0.3 + arb(dx), y: 0.7 + arb(dy), g.variable("x", 1): arb(2), g.variable("y", 1): arb(-1)}
            return evaluate(expression, point.__getitem__)

        assert float(at(gradient(root, {x})[x])) == pytest.approx(float((at(root, h) - at(root)) / h), rel=1e-14)
        assert float(at(time_derivative(root))) == pytest.approx(float((at(root, 2 * h, -h) - at(root)) / h), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "tidied"),
    [
        ("(x + y)^2 - x^2 - 2*x*y", "y^2"),
        ("x*sin(y)^2 + x*cos(y)^2", "x"),
        ("exp(x + y - y)", "exp(x)"),
        ("(x^2 - y^2)/(x - y)", "x + y"),
        ("(x + y)^8", "(x + y)^8"),
        ("3*0.3333333333333333*x - x + y", "3*0.3333333333333333*x - x + y"),
    ],
)
def test_tidy(text, tidied):
    assert show(simplify(parse(text))) == tidied


def test_past_its_budget_the_algebra_leaves_an_expression_as_it_is():
    root = parse("((((x + y + p + q + 1)^12 + x)^12 + y)^12 + p)^12")
    assert simplify(root) is root


def test_an_equation_loses_only_factors_that_are_never_zero():
    assert show(simplify_equation(parse("x*exp(y) + x^2*exp(y) - exp(y)*p"))) == "x^2 + x - p"
    assert len(g.variables(simplify_equation(parse("x*y + x^2*y")))) == 2


@pytest.mark.parametrize(
    ("text", "never"),
    [("2 + cos(x)", True), ("1 + cos(x)", False), ("x^2 + 1", True), ("x^2 + y^2", False), ("exp(x) + y^2", True),
     ("x^3 + 1", False), ("exp(x)/(2 - cos(y)^2)", True), ("p", False), ("0.1 + 0.2 - 0.3*cos(x)", False)],
)  # fmt: skip
def test_never_zero(text, never):
    assert never_zero(parse(text), lambda _: None) is never
