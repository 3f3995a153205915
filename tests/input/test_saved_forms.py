"""However a file was saved, it gives the clean file's result."""

from pathlib import Path
from typing import Any

import pytest
from input.support import Run, model

CLEAN = """model Heat "20 °C – „warm“"
  parameter Real k = 1 "Maß";
  Real x, 'µ';
equation
  der(x) + k*der('µ') = x;
  der(x) + der('µ') = sin(time);
end Heat;
"""
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace("  ", "\t"),
    "no-break spaces": CLEAN.replace("  ", "\xa0\xa0"),
    "within": "within Plant.Parts;\n" + CLEAN,
    "licence": '/* © "The authors".\n * Don\'t sue. */\n// SPDX-License-Identifier: MIT\n' + CLEAN,
    "several classes": f"model Other extends Base; end Other;\n{CLEAN}function f end f;",
    "pasted from a script": f'true\ntrue\n""\n"{CLEAN}"\n""\n',
    "pasted from the shell": 'true\n"' + CLEAN.replace('"', '\\"') + '"\n',
    "pasted and saved by PowerShell": f'true\n"{CLEAN}"\n'.replace("\n", "\r\n").encode("utf-16"),
}


def essence(report: dict[str, Any]) -> list[Any]:
    cited = [[each["text"] for each in finding["equations"]] for finding in report["findings"]]
    return [cited, *(report[key] for key in ("model", "verdict", "dof", "structure", "steps"))]


@pytest.mark.parametrize("path", ["Modèle 模型.mo", "-"])
@pytest.mark.parametrize("form", FORMS)
def test_the_same_report_and_repair(run: Run, form: str, path: str) -> None:
    expected = run("check", CLEAN, "--json").report
    found = run("repair", FORMS[form], "--json", "-o", "Résultat.mo", path=path)
    assert (found.status, expected["verdict"]) == (0, "repairable")
    assert essence(found.report) == essence(expected)
    written = Path("Résultat.mo").read_bytes().decode()
    assert '"20 °C – „warm“"\n' in written and "\r" not in written


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_xml_dump_in_another_encoding(run: Run, encoding: str) -> None:
    text = (Path(__file__).parent / "seeds" / "dump.xml").read_text(encoding="utf-8").replace('"y"', "\"'µ'\"")
    text = text.replace("f(y)", "f('µ')")
    report = run("check", text.replace("\n", "\r\n").encode(encoding), "--json").report
    assert (report["verdict"], report["structure"]["d"]) == ("regular", {"a.x": 2, "µ": 0})


@pytest.mark.parametrize("path", ["M.mo", "-"])
def test_the_librarys_units_and_constants_need_no_toolchain(run: Run, path: str) -> None:
    # Singular only if pi has its value.
    body = """Modelica.Units.SI.Voltage u; Modelica.Units.SI.Temperature T; parameter Modelica.Units.SI.Time tau = 2;
    equation
      der(u) + Modelica.Math.cos(2*Modelica.Constants.pi)*der(T) = u/tau; // kept
      der(u) + der(T) = twice(time);"""
    twice = "function twice input Modelica.Units.SI.Time t; output Real y = t*Modelica.Constants.e; end twice;"
    found = run("repair", model(body, twice), "--json", "-o", "Out.mo", path=path)
    assert (found.status, found.report["verdict"], found.report["dof"]) == (0, "repairable", 1)
    assert [each["line"] for each in found.report["findings"][0]["equations"]] == [4, 5]
    written = Path("Out.mo").read_text(encoding="utf-8")
    assert "Modelica.Units.SI.Voltage u;" in written and "// kept" in written and "uses(Modelica" in written
