import math
import re

import pytest
from models import codes, example, judged, model

import sigmafix

JOINED = "der(v1) = -i; 3*der(v2) = i - v2/2; v1 - v2 = 0*i;"
FLOATING = "der(a) - der(b) + a = 0; der(b) - der(a) + b = 0;"


def test_a_conflict_names_both_and_nothing_is_written(tmp_path):
    report = sigmafix.repair(example("ConflictingStarts"), tmp_path / "out.mo")
    assert (report.verdict, report.text, list(tmp_path.iterdir())) == ("repairable", None, [])
    assert sorted(report.findings[-1].unknowns) == ["v1", "v2"]


@pytest.mark.parametrize(("release", "start"), [("v1", 2), ("v2", 1)])
def test_the_user_chooses(release, start):
    report = sigmafix.repair(example("ConflictingStarts"), release=[release])
    assert report.released == (release,)
    assert judged(report.text)["final"]["v1"] == pytest.approx(start * math.exp(-1 / 8))


def test_an_initial_equation_is_released_by_its_line():
    both = model("Real v1, v2, i;\ninitial equation\nv1 = 1;\nv2 = 2;", JOINED)
    assert "--release line:4" in sigmafix.check(both).findings[-1].advice
    text = sigmafix.repair(both, release=["line:4"]).text
    assert judged(text)["final"]["v1"] == pytest.approx(2 * math.exp(-1 / 8))


def test_releasing_what_is_not_fixed_is_an_error():
    with pytest.raises(sigmafix.SigmafixError, match="one of: v1, v2"):
        sigmafix.repair(example("ConflictingStarts"), release=["i"])


def test_a_start_value_that_the_equations_determine_alone():
    report = sigmafix.check(model("Real x(start = 1, fixed = true), y;", "0*der(x) + x = sin(time); y = x;"))
    assert "cannot hold: the equations give x = 0" in report.findings[-1].message


@pytest.mark.parametrize("method", ["lc", "es", "augment"])
def test_an_initial_equation_keeps_a_derivative_that_the_repair_removes(method):
    report = sigmafix.repair(model("Real a, b;\ninitial equation\nder(a) = -1;", FLOATING), method=method)
    assert judged(report.text)["final"]["a"] == pytest.approx(2 * math.exp(-0.5))


def test_a_regular_model_keeps_its_surplus_conditions_and_gets_a_note():
    given = model("Real x(start = 1, fixed = true), y(start = 2, fixed = true);", "der(x) = -x; y = 2*x;")
    report = sigmafix.repair(given)
    assert (codes(report.notes), report.text.count("fixed = true")) == (["surplus-initial-conditions"], 2)


def test_the_valid_choice_is_in_the_users_unknowns():
    assert sigmafix.check(model("Real a, b;", FLOATING)).states in (("a",), ("b",))


def test_state_select_always_is_demoted():
    declarations = "Real a(stateSelect = StateSelect.always), b(stateSelect = StateSelect.always);"
    text = sigmafix.repair(model(declarations, FLOATING)).text
    assert re.findall(r"Real (\w+)\(.*= StateSelect\.always", text) == ["sigmafix_y1"]


@pytest.mark.parametrize(("k", "runs"), [("1", True), ("0.999999999", False)])
def test_a_later_change_of_a_blamed_parameter_stops_the_simulation(k, runs):
    text = sigmafix.repair(example("PerfectCoupling")).text
    assert sigmafix.simulate(model(text, k=k), toolchain="rumoca").ran is runs


def test_a_new_state_starts_at_the_start_values_of_its_parts():
    assert "sigmafix_y1(start = 1, fixed = true" in sigmafix.repair(model("Real a(start = 1), b;", FLOATING)).text


def test_a_released_condition_with_a_parameter_leaves_an_assert():
    declarations = "parameter Real b0 = -1; Real a(start = 1, fixed = true), b(start = b0, fixed = true);"
    text = sigmafix.repair(model(declarations, FLOATING)).text
    assert re.search(r"initial equation\s+assert\(.*no longer give b = b0", text)
    assert judged(text)["final"]["a"] == pytest.approx(math.exp(-0.5))


def test_a_surplus_condition_in_an_algorithm_is_no_obstacle():
    report = sigmafix.repair(model("Real a, b; Integer n;\ninitial algorithm\na := 1; b := -1;", FLOATING + "n = 1;"))
    assert (report.verdict, report.dof, bool(report.text)) == ("repairable", 1, True)
