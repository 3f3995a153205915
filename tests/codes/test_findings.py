"""A model for each code of the analysis that no test of its own subject expects."""

from dataclasses import replace

import pytest
from models import codes, example, model

import sigmafix
from sigmafix._analysis.convert import convert
from sigmafix._analysis.index import selection
from sigmafix._audit.examine import examine
from sigmafix._audit.job import AuditSettings, Job, Target
from sigmafix._math.algebra.bounds import never_zero
from sigmafix._math.expr.build import add
from sigmafix._math.expr.graph import number, variable

EXTERNAL = 'function f input Real u; output Real y; external "C" y = f(u); end f;\n'


def with_function(declarations, equations):
    return model(f"{EXTERNAL}model M {declarations} equation {equations} end M;")


@pytest.mark.parametrize(
    ("declarations", "equations", "expected"),
    [
        ("Real x, y;", "der(x) + 2*der(y) = -x; der(x) + 2*der(y) = y + time;", ["dependent-equations"]),
        ("parameter Real m = 0; Real v;", "m*der(v) = time - v;", ["zero-coefficient"]),
        (
            "Real x(start = 1, fixed = true), y(start = 5, fixed = true);",
            "der(x) + 2*der(y) = -x; der(x) + 2*der(y) = y + time;",
            ["dependent-equations", "conflicting-initial-conditions"],
        ),
    ],
)
def test_findings_of_a_repairable_model(declarations, equations, expected):
    report = sigmafix.check(model(declarations, equations))
    assert (report.verdict, codes(report.findings)) == ("repairable", expected)


def test_a_coefficient_beyond_the_range_of_doubles_is_shown():
    report = sigmafix.check(model("Real x, y;", "1e200*der(x) + der(y) = x; der(x) + 1e-200*der(y) = 1e200*y;"))
    assert "1e+400" in report.findings[0].constraint


def test_a_factor_beyond_the_range_of_doubles_has_no_bound():
    assert not never_zero(add(number(10**400), variable("x")), lambda _: None)


def test_a_function_with_no_body_is_generic():
    report = sigmafix.check(with_function("Real x;", "der(x) = f(x);"))
    assert (report.verdict, codes(report.notes)) == ("regular", ["generic-function"])


def test_a_parameter_that_cannot_be_computed_is_generic():
    report = sigmafix.check(
        model("parameter Real k = integer(sum(1:n)); parameter Integer n(fixed = false); Real x;", "der(x) = k*x;")
    )
    assert (report.verdict, codes(report.notes)) == ("regular", ["unknown-parameter"])


def test_a_repair_that_needs_the_derivative_of_a_function_with_no_body():
    report = sigmafix.repair(with_function("Real x, y;", "x + y = f(time); der(x) + der(y) + x = 0;"), method="lc")
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "no-closed-form", None)


def test_an_equation_in_an_algorithm_with_events_cannot_be_replaced():
    declarations = "Real x, y; discrete Real n(start = 0, fixed = true); parameter Real k = 0;"
    algorithm = "y := k*der(x) + x; when time > 0.5 then n := pre(n) + 1; end when;"
    report = sigmafix.repair(model(f"model M {declarations} algorithm {algorithm} equation y = n + time; end M;"))
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "not-editable", None)


def test_a_sweep_that_changes_nothing_ends_the_conversion(monkeypatch):
    sweep = convert.sweep

    def idle(*arguments):
        done = sweep(*arguments)
        return replace(done, after=done.before)

    monkeypatch.setattr(convert, "sweep", idle)
    report = sigmafix.repair(example("Coupled"))
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "no-progress", None)


def test_equations_that_grow_past_the_budget(monkeypatch):
    monkeypatch.setattr(convert, "_MAX_NODES_OF_AN_EQUATION", 2)
    report = sigmafix.repair(example("Coupled"))
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "too-large", None)


def test_a_singular_choice_of_states_is_not_written(monkeypatch):
    monkeypatch.setattr(selection, "is_regular", lambda rows: False)
    pendulum = model(
        "Real x(start = 0.6), y(start = -0.8), u, v, f;",
        "der(x) = u; der(y) = v; der(u) = -f*x; der(v) = -f*y - 9.81; x^2 + y^2 = 1;",
    )
    report = sigmafix.repair(pendulum, reduce_index=True)
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "no-state-selection", None)


def test_a_worker_of_another_version_analyses_nothing():
    settings = AuditSettings(overrides=(), toolchain="auto", method="auto", repairs=False, seconds=9, megabytes=999)
    report = examine(Job(Target("M.mo", "M.mo"), None, (), settings, "0.0.0")).report
    assert (report.verdict, codes(report.findings)) == ("error", ["worker-version"])
