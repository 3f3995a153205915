"""LC and ES as pure functions, on the examples of the report's chapters 5 and 6."""

import pytest
from models import model

from sigmafix._analysis.convert.es import es_step, es_violations
from sigmafix._analysis.convert.lc import lc_step, lc_violations
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import sub
from sigmafix._math.expr.graph import ZERO

UNKNOWNS = "Real x1, x2, x3, x4, y1, t1 = 0;"


def expressions(*texts):
    dae = model(UNKNOWNS, "".join(f"0 = {text};" for text in texts))._lowered.dae
    return [equation.right for equation in dae.equations[1:]]


def same(found, text):
    return simplify(sub(found, expressions(text)[0])) is ZERO


@pytest.mark.parametrize("l", [0, 1, 3])
def test_lc_leaves_minus_g_in_example_5_8(l):
    """With F = x1^2 + x2^3 and G = x1 - x2."""
    f = expressions("-der(x1) + x3", "-der(x2) + x4", "x1^2 + x2^3", "x3*2*x1 + x4*3*x2^2 + x1 - x2")
    f, u = dict(enumerate(f)), dict(enumerate(expressions("2*x1", "3*x2^2", "1", "-1")))
    c, d = {0: 0, 1: 0, 2: 1, 3: 0}, {"x1": 1, "x2": 1, "x3": 0, "x4": 0}
    assert lc_violations(c, d, u) == []
    new = lc_step(f, c, u, l)
    assert same(new[l], "-(x1 - x2)")
    assert [i for i in f if new[i] is not f[i]] == [l]


def test_the_lc_condition_fails_in_example_6_5():
    u = dict(enumerate(expressions("1", "exp(-der(x1) - x2*der(der(x2)))")))
    assert lc_violations({0: 0, 1: 1}, {"x1": 1, "x2": 2}, u) == expressions("der(x1)", "der(der(x2))")


def test_es_gives_equations_6_12_for_example_6_5():
    f1, f2 = expressions("x1 + exp(-der(x1) - x2*der(der(x2)))", "x1 + x2*der(x2) + x2^2")
    c, d = {0: 0, 1: 1}, {"x1": 1, "x2": 2}
    u = dict(zip(d, expressions("x2", "-1")))
    assert es_violations(d, u, C=1) == []
    ratios = {"x1": {"x2": expressions("-x2")[0]}}
    definitions, new = es_step({0: (f1, ZERO), 1: (f2, ZERO)}, c, d, ratios, 1, {"x1": "y1"})
    assert same(definitions["y1"], "x1 + x2*der(x2)")
    assert same(new[1][0], "y1 + x2^2")
    exponent = simplify(sub(new[0][0], expressions("x1")[0])).args[0]
    assert same(exponent, "-der(y1) + der(x2)^2")


def test_the_es_condition_is_strict_on_the_support_only():
    u = dict(zip(["x1", "x2"], expressions("x1", "x3")))
    d = {"x1": 1, "x2": 1, "x3": 1}
    assert es_violations(d, u, C=1) == expressions("x1")
    assert es_violations(d, u, C=1, strict={"x3"}) == expressions("x1", "x3")
