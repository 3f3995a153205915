"""Each check of a written repair is fed a wrong edit, and has to stop it."""

from dataclasses import replace

import pytest
from models import model

import sigmafix
from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert import sweep
from sigmafix._analysis.residuals import check_residuals
from sigmafix._dae.system import System
from sigmafix._math.expr.build import add
from sigmafix._math.expr.evaluate import high_precision
from sigmafix._math.expr.graph import ONE
from sigmafix._repair import write
from sigmafix._util.errors import Undecided

DECLARATIONS = "Real x; Real y;"
EQUATIONS = "der(x) + 2*der(y) = -x; der(x) + 2*der(y) = y + time;"


def repaired_as(monkeypatch, declarations, equations, output=None):
    """The report on the model above, where the writer gives these equations for its repair."""
    export = write.export
    text = f"model M {declarations} equation {equations} end M;"
    monkeypatch.setattr(write, "export", lambda *given: export(*given)._replace(text=text, as_named=text))
    return sigmafix.repair(model(DECLARATIONS, EQUATIONS), output, method="lc")


def test_a_right_edit_passes(monkeypatch):
    report = repaired_as(monkeypatch, DECLARATIONS, "der(x) + 2*der(y) = -x; x = -y - time;")
    assert (report.verdict, "x = -y - time" in report.text) == ("repairable", True)


@pytest.mark.parametrize(
    ("declarations", "equations", "complaint"),
    [
        (DECLARATIONS, "der(x) + der(y) = -x; x = = y;", "cannot be read back"),
        ("Real x; Real z;", "der(x) + der(z) = -x; x = -z - time;", "lacks the unknown y"),
        (DECLARATIONS, EQUATIONS, "does not have the structure"),
        (DECLARATIONS, "der(x) + der(y) = -x;", "does not have the structure"),
        (DECLARATIONS, "der(x) + der(y) = -x; x + y = time;", "could not be shown to be regular"),
        (DECLARATIONS, "der(x) + 3*der(y) = -x; x = -y - time;", "does not satisfy the equation"),
    ],
)
def test_a_wrong_text_is_not_written(monkeypatch, tmp_path, declarations, equations, complaint):
    report = repaired_as(monkeypatch, declarations, equations, tmp_path / "out.mo")
    assert (report.verdict, report.findings[0].code, report.text) == ("undecided", "not-verified", None)
    assert complaint in report.findings[0].message
    assert not list(tmp_path.iterdir())


def test_a_wrong_step_is_caught_by_the_analysis(monkeypatch):
    apply = sweep.apply

    def off_by_one(system, steps):
        after = apply(system, steps)
        return after.changed(
            {i: replace(row, right=add(row.right, ONE)) for i, row in enumerate(after.rows) if row.why}
        )

    monkeypatch.setattr(sweep, "apply", off_by_one)
    report = sigmafix.check(model(DECLARATIONS, EQUATIONS), method="lc")
    assert (report.verdict, report.findings[0].code) == ("undecided", "not-verified")
    assert "does not satisfy the equation" in report.findings[0].message


def test_a_repair_with_no_consistent_point_is_not_proven():
    original, repair = (System.of(model("Real x;", each)._lowered.dae) for each in ("x^2 = 1;", "x^2 = -1;"))
    with high_precision(), pytest.raises(Undecided, match="no consistent point") as raised:
        check_residuals(original, [0], Samples(Scheme(repair), ParameterValues(repair.dae)))
    assert raised.value.code == "not-verified"
