import pytest
from models import EXPECTED, codes, example, judged, model

import sigmafix


def reissig(n):
    unknowns = [f"x{j}(start = 1, fixed = true)" if j % 2 == 0 else f"x{j}" for j in range(1, n + 1)]
    rows = [f"der(x{j + j % 2}) + der(x{j + j % 2 + 1}) + x{j} = sin({j}*time);" for j in range(1, n)]
    return model(f"Real {', '.join(unknowns)};", "\n".join([*rows, f"x{n} = sin({n}*time);"]))


@pytest.mark.parametrize("n", [5, 7, 21])
def test_the_reissig_family_reaches_index_one(n):
    report = sigmafix.repair(reissig(n), minimize_index=True)
    assert (report.verdict, report.structure.index, report.index, report.dof) == ("regular", (n + 1) // 2, 1, n // 2)
    assert sigmafix.check(model(report.text)).structure.index == 1


def test_minimizing_keeps_the_solution():
    text = sigmafix.repair(example("Reissig"), minimize_index=True).text
    assert judged(text, dof=2, final=EXPECTED["Reissig"]["final"])["index"] == 1


def test_a_true_index_stays():
    report = sigmafix.check(example("Pendulum"), minimize_index=True)
    assert (report.index, report.steps) == (3, ())


@pytest.mark.parametrize("name", ["RobotArm", "Coupled", "Pendulum", "ModPendB", "DeltaLoadFeeder", "Reissig"])
def test_dummy_derivatives_leave_nothing_to_differentiate(name):
    report, case = sigmafix.repair(example(name), reduce_index=True), EXPECTED[name]
    assert set(judged(report.text, dof=case["dof"], final=case["final"])["c"]) == {0}
    assert ("static-state-selection" in codes(report.notes)) == (name in ("Pendulum", "ModPendB"))
