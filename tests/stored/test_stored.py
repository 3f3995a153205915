"""Each folder here holds what a user stored in one format version. Add a folder for a new format, and change none."""

import json
from pathlib import Path

import pytest
from models import EXPECTED, judged

import sigmafix

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("*/baseline.json"))
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def shape(value, path=""):
    """Each key that a program could read, with the type of its value if it has one."""
    if isinstance(value, dict):
        return {(path, "present"), (path, "dict")}.union(*(shape(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {(path, "present"), (path, "list")}.union(*(shape(item, f"{path}[]") for item in value))
    return {(path, "present")} | (set() if value is None else {(path, type(value).__name__)})


@each_format
def test_a_baseline_still_accepts_its_findings(folder):
    audit = sigmafix.audit(folder / "models", baseline=folder / "baseline.json", jobs=1)
    assert [report.verdict for report in audit.reports] == ["repairable", "ill-posed"]
    assert audit.failures == ()
    assert shape(json.loads((folder / "audit.json").read_text())) <= shape(audit.to_dict())


@each_format
def test_a_report_still_has_every_key(folder, tmp_path):
    report = sigmafix.repair(folder / "models" / "FullCouplingTransformer.mo", tmp_path / "out.mo")
    assert shape(json.loads((folder / "report.json").read_text())) <= shape(report.to_dict())


@each_format
def test_a_repaired_model_still_opens_whole(folder):
    report = sigmafix.repair(folder / "repaired.mo")
    assert (report.verdict, report.dof) == ("regular", 1)
    assert report.text == (folder / "repaired.mo").read_text()
    wanted = EXPECTED["FullCouplingTransformer"]["final"]
    final = judged(report.text)["final"]
    assert {name: final[name] for name in wanted} == pytest.approx(wanted, rel=1e-4, abs=1e-6)
