"""Reports on hierarchical models, through a real OpenModelica."""

import json
import shutil
from functools import cache
from pathlib import Path

import jsonschema
import pytest
from lxml import html
from models import ROOT, codes

import sigmafix
from sigmafix._audit.sarif import as_sarif
from sigmafix._pipeline.analysis import analyse
from sigmafix._report.html.page import page

pytestmark = pytest.mark.omc
RIG = Path(__file__).parent / "Rig"


@cache
def analysed(name):
    return analyse(sigmafix.load(RIG, model=f"Rig.Cases.{name}"), write=True)


def line_at(source):
    return Path(source.file).read_text().split("\n")[source.line - 1].strip()


def test_a_finding_points_to_the_value_the_declaration_and_the_law():
    report = analysed("Shorted").report
    (finding,) = report.findings
    assert [(each.role, each.name, line_at(each.source)) for each in finding.mentions] == [
        ("value", "bank.link.R", "link(R = 0));"),
        ("declaration", "bank.link", "Resistor link(R = 5);"),
    ]
    (law,) = finding.equations
    assert (law.written, line_at(law.source)) == ("v = R*i", 'v = R*i /* Ohm\'s */ "law";')
    assert f"  {RIG / 'package.mo'}:{law.source.line}  v = R*i  (in bank)" in str(report).splitlines()
    assert "flattened" not in str(report)
    jsonschema.validate(report.to_dict(), json.loads((ROOT / "docs/schema/report.schema.json").read_text()))


def test_a_ground_that_is_not_connected_is_the_cause_of_free_potentials():
    (finding,) = analysed("GroundForgotten").report.findings
    assert finding.message.startswith("The connector ground.p is not connected")
    assert codes([finding, *finding.consequences]) == ["unconnected", "undetermined-unknowns", "redundant-equations"]
    written = {each.written for each in (*finding.equations, *finding.connections)}
    assert written == {"0 = p.i + n.i", "connect(supply.p, load.p)", "connect(supply.n, load.n)"}
    assert all(line_at(each.source) == f"{each.written};" for each in (*finding.equations, *finding.connections))


def test_an_equation_between_potentials_is_no_connection():
    (finding,) = analysed("PinByEquation").report.findings
    assert finding.code == "unconnected" and "load.n is not connected" in finding.message
    assert line_at(finding.mentions[0].source) == "load.n.v = ground.p.v;"


@pytest.mark.parametrize(
    ("name", "inputs"), [("InputsJoined", "s first.u, second.u are"), ("OpenGate", " gate.open is")]
)
def test_inputs_that_nothing_feeds(name, inputs):
    report = analysed(name).report
    assert (report.verdict, report.text) == ("ill-posed", None)
    assert [finding.message for finding in report.findings] == [f"The input{inputs} not connected."]


def test_a_stray_equation_that_makes_the_model_regular_hides_no_input():
    report = analysed("Inverted").report
    assert (report.verdict, codes(report.notes)) == ("regular", ["unconnected"])
    assert report.text.startswith("// sigmafix: The input gain.u is not connected. The equation gain.y = time")


def test_an_open_pin_and_an_input_given_by_an_equation_are_no_fault():
    report = analysed("OpenOnPurpose").report
    assert (report.verdict, report.findings, report.notes) == ("regular", (), ())


def test_the_diagram_comes_first_and_marks_the_cause_at_each_level():
    document = html.fromstring(page(analysed("Shorted")))
    assert document.xpath("//h2/text()")[0] == "Diagram"
    outer, inner = document.xpath("//svg[@class='diagram']")
    assert [each.xpath(".//text[contains(@class, 'cause')]/text()") for each in (outer, inner)] == [["bank"], ["link"]]
    assert outer.xpath(".//path/@d")[0] == "M-60.0,-10.0 -60.0,-30.0 -30.0,-30.0"
    assert len(outer.xpath(".//path")) == 4 and "<R>" in outer.xpath(".//text/text()")


def test_sarif_and_the_cache_give_the_paths_of_the_checkout(tmp_path, monkeypatch):
    for checkout in ("first", "second"):
        shutil.copytree(RIG, tmp_path / checkout / "Rig")
        monkeypatch.chdir(tmp_path)
        path = f"{checkout}/Rig"
        audit = sigmafix.audit(path, model="Rig.Cases.Shorted", jobs=1, cache="cache")
        (result,) = json.loads(as_sarif(audit._entries))["runs"][0]["results"]
        place = result["locations"][0]["physicalLocation"]
        assert (place["artifactLocation"]["uri"], place["region"]["startLine"]) == (f"{path}/Cases.mo", 19)
    assert len(list((tmp_path / "cache").iterdir())) == 1
