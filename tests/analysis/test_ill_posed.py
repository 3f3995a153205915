import pytest
from models import codes, example, judged, model

import sigmafix


@pytest.mark.parametrize(
    ("declarations", "equations", "verdict", "found"),
    [
        ("Real x, y;", "x - y = time; 2*x - 2*y = 2*time;", "ill-posed", "undetermined-unknowns redundant-equations"),
        ("Real x, y;", "x - y = time; 2*x - 2*y = 1;", "ill-posed", "contradictory-equations undetermined-unknowns"),
        ("Real x, y;", "der(x) = y;", "ill-posed", "undetermined-unknowns unbalanced"),
        ("Real x;", "x = 1; x = 2;", "ill-posed", "contradictory-equations unbalanced"),
        ("Real x;", "x = sin(time); der(x) = cos(time);", "repairable", "redundant-equations unbalanced"),
        ("Real x;", "x = sin(time); der(x) = sin(time);", "ill-posed", "contradictory-equations unbalanced"),
        ("Real x;", "x = 1; x = if time > 0.5 then 0 else 1;", "ill-posed", "contradictory-equations unbalanced"),
        (
            "Real x(start = 1), y;",
            "der(x) = -3*x; y = x; y = max(x, 0.1);",
            "ill-posed",
            "contradictory-equations unbalanced",
        ),
        ("Real x, y;", "x = 1; x^2 = 1;", "ill-posed", "undetermined-unknowns redundant-equations"),
    ],
)
def test_findings(declarations, equations, verdict, found):
    report = sigmafix.repair(model(declarations, equations))
    (cause,) = report.findings
    assert (report.verdict, codes([cause, *cause.consequences])) == (verdict, found.split())
    assert (report.text is None) == (verdict == "ill-posed")


@pytest.mark.parametrize(
    ("unit", "advice"), [("V", "ground"), ("Pa", "pressure reference"), ("N", "cut joint"), ("mol", "total")]
)
def test_the_advice_follows_the_unit(unit, advice):
    report = sigmafix.check(model(f'Real x(unit = "{unit}"), y(unit = "{unit}");', "x - y = time; y - x = -time;"))
    assert advice in report.findings[0].advice
    assert "shift by the same amount" in report.findings[0].message


def test_a_surplus_equation_that_holds_for_one_value_becomes_an_assert():
    report = sigmafix.repair(model("parameter Real p = 1; Real x;", "x = time; der(x) = p;"))
    assert (report.dof, report.steps[0].method, report.steps[0].assumption) == (0, "drop", "p = 1")
    assert "holds only for p = 1" in report.text


def test_a_pinned_secondary_has_the_currents_of_a_grounded_one():
    text = example("UngroundedSecondary").read_text()
    grounded = judged(text.replace('-i2 - iLoad = 0 "Lower node"', "vBottom = 0"))["final"]
    report = sigmafix.repair(example("UngroundedSecondary"), pins={"vBottom": 0})
    assert judged(report.text, dof=2, final=grounded)["value"] == report.dof


def test_a_pin_may_be_any_of_the_free_unknowns_and_use_parameters():
    final = judged(sigmafix.repair(example("SealedCoolantLoop"), pins={"p2": "5*dpShutoff"}).text)["final"]
    assert final["p2"] == pytest.approx(2e5)
    assert final["wCooler"] == pytest.approx((4e4 / 3.7e5) ** 0.5)


@pytest.mark.parametrize(
    ("name", "pins"),
    [
        ("UngroundedSecondary", {"i1": 0}),
        ("UngroundedSecondary", {"vTop": 0, "vBottom": 0}),
        ("UngroundedSecondary", {"vTop": "i1"}),
        ("UngroundedSecondary", {"nobody": 0}),
        ("Pendulum", {"x": 0}),
    ],
)
def test_a_pin_that_would_change_the_model_is_refused(name, pins):
    with pytest.raises(sigmafix.SigmafixError, match="--pin"):
        sigmafix.repair(example(name), pins=pins)


def test_a_pin_does_not_hide_a_contradiction():
    assert sigmafix.repair(model("Real x, y;", "x - y = time; y - x = 1;"), pins={"x": 0}).text is None
