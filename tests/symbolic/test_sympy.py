"""DAEs from SymPy and back."""

from pathlib import Path

import pytest
import sympy as sp

import sigmafix
from sigmafix._api.explain import explain
from sigmafix._sympy.symbolic import from_sympy, to_sympy

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
t, k, a = sp.symbols("t k a")
X = x1, x2, x3, x4 = [sp.Function(f"x{n}")(t) for n in range(1, 5)]
f, g = sp.Function("F"), sp.Function("g")
F, G = f(x1, x2), sp.Function("G")(x1, x2)
WITH_F_AND_G = [-x1.diff(t) + x3, -x2.diff(t) + x4, F, x3 * F.diff(x1) + x4 * F.diff(x2) + G]
WINDINGS = [sp.Eq(x1.diff(t) + k * x2.diff(t), a * x1), sp.Eq(k * x1.diff(t) + x2.diff(t), sp.sin(t))]


def residuals(result):
    return [equation.rhs - equation.lhs for equation in result.equations]


def test_undefined_functions_and_their_derivatives():
    model = from_sympy(WITH_F_AND_G, X)
    report = sigmafix.repair(model, method="lc")
    assert (report.verdict, report.structure.dof, report.structure.c, report.dof) == ("repairable", 1, (0, 0, 1, 0), 0)
    assert [equation.line for equation in report.findings[0].equations] == [1, 2, 3, 4]
    assert "G(x1, x2) = 0;" in report.text
    *kept, new = residuals(to_sympy(model, repair=True, method="lc"))
    assert kept == WITH_F_AND_G[:3]
    assert new in (G, -G)
    (u,) = explain(model, method="lc").conversions[0].u
    assert [str(part).lstrip("-") for part in u.values()] == ["F_1(x1, x2)", "F_2(x1, x2)", "1", "1"]


def test_a_function_named_like_a_derivative_is_another_function():
    other = sp.Function("F_1")(x1, x2)
    equations = [*WITH_F_AND_G[:3], x3 * other + x4 * F.diff(x2) + F.diff(x1)]
    model = from_sympy(equations, X)
    assert sigmafix.check(model).verdict == "regular"
    assert residuals(to_sympy(model)) == equations


def test_a_derivative_that_remains_has_no_modelica():
    model = from_sympy([x1.diff(t) - F.diff(x1), x2.diff(t) - F.diff(x2)], [x1, x2])
    assert sigmafix.check(model).verdict == "regular"
    report = sigmafix.repair(model)
    assert (report.verdict, report.text) == ("undecided", None)
    assert "to_sympy" in str(report)
    assert residuals(to_sympy(model, repair=True))[0] == x1.diff(t) - F.diff(x1)


def test_drives_are_differentiated_and_written_as_inputs():
    b1, b2, c1, c2 = (sp.Function(name)(t) for name in ("b1", "b2", "c1", "c2"))
    equations = [-x1.diff(t) + x3 + b1, -x2.diff(t) + x4 + b2, x2 + x3 + x4 + c1, -x1 + x3 + x4 + c2]
    model = from_sympy(equations, X)
    assert "input Real c1;" in sigmafix.repair(model).text
    repaired = residuals(to_sympy(model, repair=True, method="lc"))
    (solution,) = sp.solve([each for each in repaired if not each.has(x3, x4)], [x1, x2], dict=True)
    assert solution[x1] == -b1 - b2 - c1.diff(t) + c2.diff(t) + c2


@pytest.mark.parametrize(("parameters", "dof"), [({}, 2), ({k: 0.5}, 2), ({k: 1}, 1), ({k: a / 3, a: 3}, 1)])
def test_parameters_are_generic_unless_given(parameters, dof):
    model = from_sympy(WINDINGS, [x1, x2], parameters=parameters)
    assert sigmafix.check(model).dof == dof
    assert set(to_sympy(model).parameters) == set(parameters)


@pytest.mark.parametrize("method", ["lc", "es", "augment"])
def test_a_repair_goes_in_again_and_is_regular(method):
    result = to_sympy(from_sympy(WINDINGS, [x1, x2], parameters={k: 1}), repair=True, method=method)
    assert any(condition.subs(k, 2) is sp.false for condition in result.conditions)
    assert tuple(result.definitions) == result.unknowns[2:]
    report = sigmafix.check(from_sympy(result.equations, result.unknowns, parameters=result.parameters))
    assert (report.verdict, report.dof) == ("regular", 1)


def test_start_values_reach_the_text(tmp_path):
    pendulum = sp.Matrix([x1.diff(t, 2) + x1 * x3, x2.diff(t, 2) + x2 * x3 - 9.8, x1**2 + x2**2 - 25])
    model = from_sympy(pendulum, sp.Matrix(X[:3]), start={x2: 4}, fixed={x1: 3, x1.diff(t): 0}, name="Swing")
    text = sigmafix.repair(model, tmp_path / "out.mo").text
    for part in ("model Swing", "x1(start = 3, fixed = true)", "x2(start = 4)", "initial equation\n  der(x1) = 0;"):
        assert part in text
    assert sigmafix.check(tmp_path / "out.mo").dof == 2


@pytest.mark.parametrize(
    "expression",
    [
        sp.pi * sp.E * x1 / 3 - k ** (-a) / (x1 + 2) ** 2,
        1 / sp.sqrt(x1) + x1 ** sp.Rational(-2, 3) + (-2) ** k - sp.log(x1),
        sp.atan2(x1, k) * sp.Abs(x1) + sp.Max(x1, k, 1) + sp.ceiling(t),
        sp.Piecewise((x1, (t > 1) & (k <= 2)), (-x1, t < 0), (0, True)),
        f(2 * x1, t).diff(t),
        f(x1, x1).diff(t, 2),
        g(t).diff(t) + g(2 * t).diff(t),
        sp.Derivative(x1 * g(t), t),
    ],
    ids=str,
)
def test_expressions_come_back(expression):
    (back,) = residuals(to_sympy(from_sympy([x2 + expression], [x1, x2])))
    concrete = (back - x2 - expression).subs(f, sp.Lambda((k, a), sp.sin(k) * a**3)).subs(g, sp.exp).doit()
    assert sp.simplify(concrete) == 0


@pytest.mark.parametrize("function", [sp.sec, sp.csc, sp.cot, sp.coth, sp.asinh, sp.atanh, sp.Heaviside, sp.sign])
def test_functions_that_modelica_lacks_are_written_out(function):
    (back,) = residuals(to_sympy(from_sympy([x1 + function(t)], [x1])))
    assert float((back - x1).subs(t, 0.4)) == pytest.approx(float(function(0.4)))


@pytest.mark.parametrize("name", ["time", "der", "end", "sin", "a.b", "x[1]", "x'", r"\theta", "λ", "1", "a; b", "y"])
def test_any_name_comes_back(name):
    unknown, parameter = sp.Function(name)(t), sp.Symbol(name, positive=True)
    equations = [unknown.diff(t) - parameter * sp.Function(name, real=True)(unknown, t)]
    model = from_sympy(equations, [unknown], name=name)
    assert sigmafix.repair(model).text
    assert residuals(to_sympy(model)) == equations


@pytest.mark.parametrize(
    ("equations", "unknowns", "options", "message"),
    [
        ([x1], [], {}, "no unknowns"),
        ([k], [k], {}, "not a function of time"),
        ([x1, x1], [x1, x1], {}, "twice"),
        ([x1], [x1, g(k)], {}, "different symbols"),
        ([x1 == 0], [x1], {}, "equation 1 is just False"),
        (["x1"], [x1], {}, "not a scalar SymPy expression"),
        ([x1 > 0], [x1], {}, "not a scalar SymPy expression"),
        ([x1 + x1.subs(t, t - 1)], [x1], {}, "function of t alone"),
        ([x1 + sp.I], [x1], {}, "not a finite real"),
        ([x1 + sp.gamma(t)], [x1], {}, "gamma has no counterpart"),
        ([x1 + sp.Piecewise((1, t > 0))], [x1], {}, "no value where"),
        ([f(x1) + f(x1, t)], [x1], {}, "F is applied to"),
        ([x1 - k], [x1], {"parameters": {"k": 1}}, "not a symbol"),
        ([x1 - k], [x1], {"parameters": {k: t}}, "must be a number"),
        ([x1 - k], [x1], {"start": {x2: 1}}, "not an unknown"),
        ([x1 - k], [x1], {"parameters": [k]}, "parameters must be a dictionary"),
        ([sp.Derivative(x1, (t, k))], [x1], {}, "order of .* is not a number"),
    ],
)
def test_bad_input(equations, unknowns, options, message):
    with pytest.raises(sigmafix.SigmafixError, match=message):
        from_sympy(equations, unknowns, **options)


def test_a_logarithm_with_a_base():
    (equation,) = to_sympy(from_sympy([sp.Eq(x1, sp.log(t, 2, evaluate=False))], [x1])).equations
    assert equation.rhs == sp.log(t) / sp.log(2)


def test_from_modelica():
    result = to_sympy(EXAMPLES / "Pendulum.mo")
    x, y, lam = result.unknowns
    length, gravity = result.parameters
    assert residuals(result) == [x.diff(t, 2) + x * lam, y.diff(t, 2) + y * lam - gravity, x**2 + y**2 - length**2]
    assert result.parameters[length] == 5


def test_an_ill_posed_model_has_no_repair():
    with pytest.raises(sigmafix.SigmafixError, match="ill-posed"):
        to_sympy(EXAMPLES / "IllPosedPendulum.mo", repair=True)


def test_display():
    theta, odd = sp.Function(r"\theta")(t), sp.Function(r"}\href{x}$")(t)
    latex = from_sympy([theta.diff(t) - odd.diff(t) * sp.Symbol(r"$$\def")], [theta])._repr_latex_()
    assert r"\frac{d}{d t} \theta{\left(t \right)}" in latex
    assert latex.count("$") == 4
    assert r"\href" not in latex
    assert r"\def" not in latex
