"""Seeded properties: a regular DAE keeps its degrees of freedom and its solution however it is hidden."""

import families
import pytest
from hiding import hidden
from models import judged, model

import sigmafix


@pytest.mark.parametrize("seed", range(36))
def test_the_repair_has_the_original_solution(seed):
    case = hidden(seed)
    report = sigmafix.repair(model(case.text))
    assert report.dof == case.dof
    assert judged(report.text, dof=case.dof, final=case.final)["value"] == case.dof


@pytest.mark.parametrize("seed", range(100, 116))
def test_scaling_and_reordering_change_no_verdict(seed):
    plain = sigmafix.check(model(hidden(seed, 2).text))
    case = hidden(seed, 2, row_scales=[-12, 0, 12], column_scales=[-12, 0, 12], shuffle=True)
    scaled = sigmafix.check(model(case.text))
    assert (scaled.verdict, scaled.dof) == (plain.verdict, case.dof)


@pytest.mark.parametrize(
    ("family", "size"), [("ladder", 30), ("rope", 40), ("cascade", 12), ("web", 19), ("windings", 12), ("coupled", 12)]
)
def test_families(family, size):
    *_, structural, true = families.FAMILIES[family](size)
    report = sigmafix.repair(model(families.model(family, size)))
    assert (report.structure.dof, report.dof) == (structural, true)
    written = sigmafix.check(model(report.text))
    assert (written.verdict, written.dof) == ("regular", true)
