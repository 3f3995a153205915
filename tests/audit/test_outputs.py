import json
import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from audit.support import REGULAR, REPAIRABLE, ROOT, run, verdicts, write
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from sigmafix import SigmafixError, check, repair
from sigmafix._audit.audit import audit
from sigmafix._audit.job import Result, Target
from sigmafix._audit.judge import judge
from sigmafix._audit.junit import as_junit
from sigmafix._audit.sarif import as_sarif
from sigmafix._audit.table import as_table
from sigmafix._report.result import Equation, Finding, Report

pytestmark = pytest.mark.usefixtures("analysed")


def validator(name):
    schemas = {file.name: json.loads(file.read_text()) for file in (ROOT / "docs/schema").glob("*.json")}
    Draft202012Validator.check_schema(schemas[name])
    registry = Registry().with_resources((key, Resource.from_contents(value)) for key, value in schemas.items())
    return Draft202012Validator(schemas[name], registry=registry)


def test_json_follows_the_published_schemas(capsys, models):
    _, document = run(capsys, models, "missing.mo", "--json", "--repair-to", "repairs")
    audits, reports = validator("audit.schema.json"), validator("report.schema.json")
    audits.validate(document)
    reports.validate(check(models / "Good.mo").to_dict())
    reports.validate(repair(models / "Mend.mo", "Mended.mo").to_dict())
    first = document["models"][0]
    assert audits.is_valid(document | {"later": 1, "models": [first | {"later": 1}]})
    assert not audits.is_valid(document | {"models": [first | {"verdict": "fine"}]})
    assert document["summary"] == {
        "regular": 1,
        "undecided": 0,
        "repairable": 1,
        "ill-posed": 1,
        "error": 2,
        "failed": 4,
    }


def test_an_entry_is_the_report_of_check(models):
    assert audit(models / "Mend.mo").reports == (check(models / "Mend.mo"),)


def test_the_table_counts_and_drops_regular_rows_from_a_long_audit(models):
    done = audit(models)
    assert "4 models: 1 regular, 1 repairable, 1 ill-posed, 1 error. 3 failed." in str(done)
    assert "Good.mo" in str(done)
    assert "Good.mo" not in as_table(done._entries * 11)


def test_junit_and_html(capsys, models):
    run(capsys, models, "--junit", "j.xml", "--html", "page.html", "--fail-on", "ill-posed")
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert [suite.get(count) for count in ("tests", "failures", "errors", "skipped")] == ["4", "1", "1", "1"]
    tags = {case.get("name"): [child.tag for child in case] for case in suite}
    assert tags == {"Good": [], "Mend": ["skipped"], "Bad": ["error"], "Ill": ["failure"]}
    assert all(name in Path("page.html").read_text(encoding="utf-8") for name in tags)


def test_sarif_points_at_lines_and_leaves_out_the_baseline(capsys, models):
    run(capsys, models / "sub", "--write-baseline", "known.json")
    run(capsys, models, "--baseline", "known.json", "--sarif", "s.sarif")
    (log,) = json.loads(Path("s.sarif").read_text())["runs"]
    new, *known = log["results"]
    place = {"artifactLocation": {"uri": "models/Mend.mo"}, "region": {"startLine": 5}}
    assert (new["locations"][0]["physicalLocation"], new["level"], new["suppressions"]) == (place, "error", [])
    assert (new["baselineState"], known) == ("new", [])
    assert {rule["id"] for rule in log["tool"]["driver"]["rules"]} == {each["ruleId"] for each in log["results"]}


def entries(text, flattened=False):
    finding = Finding(code="c", message=text, equations=(Equation(line=3, text=text),) * 2, advice=text)
    report = Report(model=text, path=text, verdict="error", findings=(finding,))
    return judge([Result(Target(text, text), replace(report, flattened=flattened))], None, "undecided")


def test_users_text_stays_text():
    hostile = entries('<b a="1">&]]>\x1b[2J\x01\ufffe\u202e [x](y) {0} é#')
    case = ElementTree.fromstring(as_junit(hostile).encode()).find("testsuite/testcase")
    assert case.get("name").startswith('<b a="1">&]]>\\x1b[2J')
    assert as_table(hostile).replace("\n", "").isprintable()
    (result,) = json.loads(as_sarif(hostile))["runs"][0]["results"]
    assert r"\[x\](y) {{0}}" in result["message"]["text"]
    assert result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"].endswith("%20%C3%A9%23")


def test_the_lines_of_a_dump_are_not_given_as_the_files():
    assert "startLine" in as_sarif(entries("A.mo"))
    assert "startLine" not in as_sarif(entries("A.mo", flattened=True))


@pytest.mark.parametrize(
    "options",
    [
        "--junit models/Good.mo",
        "--sarif models/sub/Ill.mo",
        "--html models/Good.mo",
        "--write-baseline models/Good.mo",
        "--baseline known.json --junit known.json",
        "--repair-to models",
        "--junit same --sarif same",
        "--junit nowhere/j.xml",
    ],
)
def test_no_output_goes_over_an_input(capsys, models, options):
    write("known.json", '{"baseline": 1, "findings": []}')
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    assert run(capsys, models, "--fail-on", "never", *options.split())[0] == 2
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before


def test_repairs_mirror_the_folders_and_never_share_a_name():
    for name in "a/M.mo", "b/M.mo", "b/M.bmo", "b/M.bmo.mo":
        write(name, REPAIRABLE)
    write("a/Good.mo")
    done = audit(["a", "b"], repair_to="out")
    written = [Path(report.output).as_posix() for report in done.reports if report.output]
    assert written == ["out/a/M.mo", "out/b/M.bmo.mo", "out/b/M.bmo-2.mo", "out/b/M.mo"]
    assert [report.verdict for report in audit("out").reports] == ["regular"] * 4


def test_repairs_inside_an_audited_folder_are_not_audited_next_time():
    write("M.mo", REPAIRABLE)
    assert audit(".", repair_to="out") == audit(".", repair_to="out")
    assert len(audit(".").reports) == 1
    assert verdicts(audit("out")) == {"M": "regular"}


def test_a_folder_of_the_users_own_models_is_not_taken_for_repairs():
    write("M.mo", REPAIRABLE)
    write("mine/M.mo", REGULAR)
    with pytest.raises(SigmafixError, match="overwrite an input"):
        audit(".", repair_to="mine")
    assert os.listdir("mine") == ["M.mo"]
