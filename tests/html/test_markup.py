"""What the pages say, read without a browser."""

from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from sigmafix import Equation, Finding, Report
from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._report.html.audit import audit_page
from sigmafix._report.html.notebook import report_html
from sigmafix._report.html.page import page
from sigmafix._report.verification import SimulationRun, Verification
from sigmafix._toolchain.outcome import Trajectory

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
EVIL = '"></code></title><img src=x>'


class Read(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += "" if self.cdata_elem in ("script", "style") else data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_verdict_and_next_step_come_first():
    read = Read(page(analyse(EXAMPLES / "Coupled.mo", method="lc")))
    assert in_order(read.text, "0 degrees", "Next: sigmafix repair", "Findings", "As given", "Converted", "Changed")
    assert in_order(read.text.partition("Changed equations")[2], "0 = -x1 + x3 + x4 + sin(2*time)", "Line 10")
    assert not any("src" in attributes or "href" in attributes for _, attributes in read.tags)


def test_components(tmp_path):
    (tmp_path / "M.mo").write_text("""model M parameter Real 'coil.k' = 1; Real 'coil.a', 'coil.b'; equation
        der('coil.a') + 'coil.k'*der('coil.b') = 'coil.a';
        der('coil.a') + der('coil.b') = time; end M;""")
    assert "<td><code>coil</code></td><td>2, 3</td><td>a, b</td><td>k</td>" in page(analyse(tmp_path / "M.mo"))


@pytest.mark.parametrize(("name", "matrices"), [("Pendulum", 1), ("IllPosedPendulum", 2)])
def test_no_changes_without_a_repair(name, matrices):
    read = Read(page(analyse(EXAMPLES / f"{name}.mo")))
    assert len(read.all("canvas")) == matrices
    assert "Changed equations" not in read.text


def test_trajectories_are_thinned_and_keep_a_spike():
    times = np.linspace(0, 1, 100_000)
    spike = np.where(np.arange(len(times)) == 777, 5.0, 0.0)
    verification = Verification(
        verdict="violated",
        toolchain="rumoca",
        original=SimulationRun(method=None, ran=False, complaints=(EVIL,)),
        repairs=(SimulationRun(method="lc", ran=True, reached=1.0),),
        method="lc",
        tolerance=1e-3,
        original_trajectory=Trajectory(times[:3], {"x3": np.array([0, 1, np.nan]), "x1": np.full(3, np.inf)}),
        repair_trajectory=Trajectory(times, {"x3": spike, "x4": np.ones(len(times))}),
    )
    read = Read(page(analyse(EXAMPLES / "Coupled.mo"), verification))
    repaired, original, constant = (line["points"].split() for line in read.all("polyline"))
    assert len(repaired) <= 502
    assert len({point.split(",")[1] for point in repaired}) == 2
    assert len(original) == 2
    assert "nan" not in "".join(constant)
    assert in_order(read.text, "Not verified", "As given", EVIL, "no finite value")


@pytest.mark.parametrize("view", [report_html, lambda r: audit_page([r]), lambda r: page(Analysis(r))])
def test_a_report_stays_text(view):
    equations = tuple(Equation(line=k, text=EVIL, component=EVIL) for k in range(1, 11))
    finding = Finding(
        code=EVIL, message=EVIL, equations=equations, unknowns=(f"{EVIL}.{EVIL}",), constraint=EVIL, advice=EVIL
    )
    report = Report(model=EVIL, path=EVIL, verdict="repairable", findings=(finding,), notes=(finding,), states=(EVIL,))
    read = Read(view(report))
    assert not read.all("img")
    assert read.text.count(EVIL) > 20


def test_audit_has_the_worst_first_and_links_to_them():
    unreadable = Report(model="Cut", path="Cut.mo", verdict="error", findings=(Finding(code="syntax", message="Ends"),))
    reports = [analyse(EXAMPLES / f"{name}.mo").report for name in ("Pendulum", "Coupled", "IllPosedPendulum")]
    read = Read(audit_page([unreadable, *reports]))
    assert in_order(read.text, "4 models", "IllPosedPendulum.mo", "Coupled.mo", "Cut.mo", str(EXAMPLES / "Pendulum.mo"))
    assert {link["href"] for link in read.all("a")} == {f"#{each['id']}" for each in read.all("section")}
    assert "Ends" in read.text
    assert "Audit of 0 models" in audit_page([])
