"""Each example's verdict and structure, and its repair as an independent judge integrates it."""

import in_omc
import pytest
from models import EXAMPLES, EXPECTED, codes, example, judged, model

import sigmafix

WITH_EVENTS = [name for name, case in EXPECTED.items() if "simulator" in case]
SMOOTH = [name for name, case in EXPECTED.items() if "final" in case and name not in WITH_EVENTS]
REPORTED = [(name, method) for name, case in EXPECTED.items() for method in case.get("report", ())]


def test_every_example_has_its_expectation_and_its_row_in_the_table():
    table = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert sorted(path.stem for path in EXAMPLES.glob("*.mo")) == sorted(EXPECTED)
    assert [name for name, case in EXPECTED.items() if f"| {name} | {case['verdict']} |" not in table] == []


@pytest.mark.parametrize("name", EXPECTED)
def test_verdict(name):
    case, report = EXPECTED[name], sigmafix.check(example(name)).to_dict()
    assert (report["verdict"], report["dof"]) == (case["verdict"], case.get("dof"))
    assert (report["structure"] is None) == (case["structure"] is None)
    for key, wanted in (case["structure"] or {}).items():
        assert report["structure"][key] == wanted
    if "undetermined" in case:
        assert report["findings"][0]["unknowns"] == case["undetermined"]
    if "dof" in case:
        assert len(report["states"]) == case["dof"]


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, "auto") for name in SMOOTH]
    + [(name, "augment") for name in ("NonlinearPendulum", "Coupled", "TransistorAmplifier")]
    + [(name, method) for name, method in REPORTED if (name, method) != ("ModPendB", "lc")],
)
def test_the_repair_integrates_to_the_expected_values(name, method):
    case = EXPECTED[name]
    report = sigmafix.repair(example(name), method=method)
    assert judged(report.text, dof=case["dof"], final=case["final"])["value"] == report.dof


@pytest.mark.parametrize("name", [*WITH_EVENTS, "TransistorAmplifier"])
def test_the_repair_runs_in_rumoca(name):
    found = sigmafix.simulate(example(name), toolchain="rumoca", method="auto")
    assert [run.method for run in found.runs] == ["auto"]
    for variable, wanted in EXPECTED[name]["final"].items():
        assert found.values[variable][-1] == pytest.approx(wanted, rel=2e-3, abs=2e-5)


@pytest.mark.omc
def test_the_ring_modulator_runs_in_openmodelica():
    final = in_omc.simulate(sigmafix.repair(example("RingModulator")).text).final
    wanted = EXPECTED["RingModulator"]["final"]
    assert {name: final[name] for name in wanted} == pytest.approx(wanted, rel=2e-3, abs=2e-5)


@pytest.mark.parametrize(("name", "method"), REPORTED)
def test_a_forced_method_reaches_the_values_of_the_report(name, method):
    steps, values = sigmafix.check(example(name), method=method).steps, EXPECTED[name]["report"][method]
    assert (steps[0].dof_before, steps[-1].dof_after) == (values[0], values[-1])
    assert {step.method for step in steps} - {"conserved-states"} == {method}


@pytest.mark.parametrize(
    ("name", "method", "index"),
    [("RobotArm", "lc", 5), ("RobotArm", "es", 5), ("RingModulator", "lc", 2), ("RingModulator", "auto", 2)],
)
def test_final_index(name, method, index):
    assert sigmafix.check(model(sigmafix.repair(example(name), method=method).text)).structure.index == index


def test_lc_refuses_and_names_its_condition():
    report = sigmafix.repair(example("NeedsSubstitution"), method="lc")
    assert (report.verdict, report.text, codes(report.findings)) == ("undecided", None, ["no-method"])
    assert "LC condition fails: the null vector depends on der(x1)" in report.findings[0].message


def test_nothing_is_written_for_a_condition_that_fails_at_the_start():
    report = sigmafix.repair(example("ModPendB"), method="lc")
    assert all(step.condition for step in report.steps)
    assert (report.verdict, report.text, report.findings[0].code) == ("undecided", None, "condition-fails")


@pytest.mark.parametrize("name", ["RingModulator", "NonlinearPendulum", "SharedCoreWindings", "RigidFourBar"])
def test_the_same_input_gives_the_same_output(name):
    first = sigmafix.repair(example(name))
    _others = [sigmafix.load(path) for path in sorted(EXAMPLES.glob("*.mo"))]  # these move the nodes in memory
    assert sigmafix.repair(example(name)) == first


def test_a_condition_that_time_breaks_is_told_and_avoided():
    rate = "cos(6*time)*der(a) + sin(6*time)*der(b)"
    rotating = model("Real a, b;", f"{rate} = -a; {rate} = 1 - b;")
    assert sigmafix.check(rotating, method="es").findings[0].code == "condition-fails"
    assert sigmafix.check(rotating).verdict == "repairable"
