"""The cause comes first and once, and the advice fits it."""

import itertools
import math

import pytest
from lxml import html
from models import codes, model

import sigmafix
from sigmafix._modelica.hierarchy.instance import Connection, Instance
from sigmafix._pipeline.analysis import analyse
from sigmafix._report.diagram.layout import placements
from sigmafix._report.html.page import page

TIE = "u = 1; u - v = R*i; v - u = R*j; -j = 0.8*v; power = u*i;"


@pytest.mark.parametrize(
    ("declarations", "equations", "found"),
    [
        ("Integer a, b;", "b = a - 1;", [("undetermined-unknowns", ("a", "b"))]),
        ("discrete Real d; Real x;", "der(x) = d;", [("undetermined-unknowns", ("d",))]),
        ("Boolean b = true;", "b = time > 1;", [("surplus-equations", ("b",))]),
        ("Integer n;", "n = 1; algorithm when time > 1 then n := 2; end when;", [("surplus-equations", ("n",))]),
        (
            "Boolean b[2];",
            "for i in 1:2 loop when time > i then b[1] = true; end when; end for;",
            [("surplus-equations", ("b[1]",)), ("undetermined-unknowns", ("b[2]",))],
        ),
        ("Boolean b;", "when time > 1 then b = true; elsewhen time > 2 then b = false; end when;", []),
        ("input Boolean go; Integer a, b;", "a + b = 3; a - b = if go then 1 else 3;", []),
        ("Integer n;", "algorithm when time > 1 then n := 1; end when; when time > 2 then n := 2; end when;", []),
    ],
)
def test_discrete_variables_balance(declarations, equations, found):
    report = sigmafix.repair(model(declarations, equations))
    assert [(finding.code, finding.unknowns) for finding in report.findings] == found
    assert (report.verdict, report.text is None) == (("ill-posed", True) if found else ("regular", False))


def test_the_parameter_leads_and_no_value_is_made_up_for_what_its_limit_decides():
    (finding,) = sigmafix.check(model("parameter Real R = 0; Real u, v, i, j, power;", TIE)).findings
    assert finding.message == "With R = 0, no equation determines i."
    assert finding.advice.endswith("--pin i=VALUE")
    assert codes(finding.consequences) == ["undetermined-unknowns", "redundant-equations"]
    assert {"i", "power"} <= set(finding.unknowns) and finding.mentions[0].text == "R = 0"


def test_one_value_with_effects_in_two_places_is_one_finding():
    body = "der(x) = i; der(y) = j; sin(time) - x = R*i; cos(time) - y = R*j;"
    (finding,) = sigmafix.check(model("parameter Real R = 0; Real x, y, i, j;", body)).findings
    assert (len(finding.equations), codes(finding.consequences)) == (2, ["zero-coefficient"])


def test_two_faults_stay_two_findings():
    body = "'a.x' - 'a.y' = time; 'a.y' - 'a.x' = -time; 'b.x' - 'b.y' = 1; 'b.y' - 'b.x' = 1;"
    report = sigmafix.check(model("Real 'a.x', 'a.y', 'b.x', 'b.y';", body))
    assert [(each.code, each.unknowns) for each in report.findings] == [
        ("undetermined-unknowns", ("a.x", "a.y")),
        ("contradictory-equations", ("b.x", "b.y")),
    ]


def test_the_advice_is_for_the_flows_and_not_for_the_temperatures_that_follow():
    declarations = 'Real a(unit = "kg/s"), b(unit = "kg/s"), T1(unit = "K"), T2(unit = "K"), T3(unit = "K");'
    body = "a + b = 1; 2*a + 2*b = 2; T1 = 300*a + 350*b; T2 = T1; T3 = T2;"
    advice = sigmafix.check(model(declarations, body)).findings[0].advice
    assert "flow resistance" in advice and advice.endswith("--pin a=VALUE")


@pytest.mark.parametrize(("attributes", "value"), [('unit = "V"', "0"), ('unit = "Pa", nominal = 1e5', "100000")])
def test_a_level_of_reference_gets_a_value_that_matter_can_have(attributes, value):
    report = sigmafix.check(model(f"Real x({attributes}), y({attributes});", "x - y = time; y - x = -time;"))
    assert report.findings[0].advice.endswith(f"--pin x={value}")


def test_a_dump_shows_an_open_input_by_its_description():
    flat = model("""Real 'gain.u' "Input signal", 'gain.y';""", "'gain.y' = 2*'gain.u';")
    report = sigmafix.repair(flat, pins={"gain.u": 1})
    assert codes(report.findings) == ["unconnected"]
    assert report.text.startswith("// sigmafix: The input gain.u is not connected.")


def test_a_dump_gets_a_diagram_of_boxes():
    flat = model("""Real 'a.y', '<b>.u', '<b>.y', 'c.u' "Input";""", "'a.y' = 1; '<b>.u' = 'a.y'; '<b>.y' = 2*'<b>.u';")
    (svg,) = html.fromstring(page(analyse(flat))).xpath("//svg")
    assert svg.xpath(".//text/text()") == ["a", "<b>", "c"] and len(svg.xpath(".//path")) == 1
    assert svg.xpath(".//text[contains(@class, 'cause')]/text()") == ["c"]


@pytest.mark.parametrize("edges", [[], [(0, k) for k in range(1, 12)], [(k, (k + 1) % 12) for k in range(12)]])
def test_no_two_icons_of_a_layout_overlap(edges):
    parts = {f"c{k}": Instance("", "model") for k in range(12)}
    placed = placements(parts, [Connection((f"c{a}",), (f"c{b}",)) for a, b in edges])
    assert min(math.dist(a.origin, b.origin) for a, b in itertools.combinations(placed.values(), 2)) > 20 * 2**0.5
