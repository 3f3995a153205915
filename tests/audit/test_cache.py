import os
from pathlib import Path

import pytest
from audit.support import REGULAR, REPAIRABLE, run, verdicts, write

from sigmafix._audit import dispatch
from sigmafix._audit.audit import audit


def test_a_rerun_analyses_only_what_changed_or_was_not_read(models, analysed):
    first = audit(models, cache="cache", repair_to="repairs")
    analysed.clear()
    Path("repairs/Mend.mo").unlink()
    assert audit(models, cache="cache", repair_to="repairs") == first
    assert Path("repairs/Mend.mo").read_text(encoding="utf-8") == first.reports[1].text
    write("models/Good.mo", REPAIRABLE)
    assert verdicts(audit(models, cache="cache", repair_to="repairs"))["Good"] == "repairable"
    assert analysed == ["Bad", "Good", "Bad"]


@pytest.mark.parametrize("options", [{"method": "lc"}, {"overrides": {"k": 2}}, {"repair_to": "repairs"}])
def test_other_options_are_another_result(analysed, options):
    audit(write("A.mo", REPAIRABLE), cache="cache")
    audit("A.mo", cache="cache", **options)
    assert analysed == ["A", "A"]


def test_another_version_is_another_result(analysed, monkeypatch):
    audit(write("A.mo"), cache="cache")
    monkeypatch.setattr("sigmafix._audit.cache.VERSION", "99")
    audit("A.mo", cache="cache")
    assert analysed == ["A", "A"]


def test_a_file_that_moved_keeps_its_result(analysed):
    audit(write("A.mo"), cache="cache")
    (report,) = audit(write("elsewhere/A.mo"), cache="cache").reports
    assert (Path(report.path), analysed) == (Path("elsewhere/A.mo"), ["A"])


def test_an_example_depends_on_its_package_and_the_installed_libraries(package, analysed, monkeypatch):
    def verdict():
        return audit("Lib/Examples/Tight.mo", toolchain="rumoca", cache="cache").reports[0].verdict

    monkeypatch.setenv("MODELICAPATH", "shelf")
    assert (verdict(), verdict(), len(analysed)) == ("repairable", "repairable", 1)
    write("Lib/Part.mo", "within Lib;\n" + REGULAR)
    assert (verdict(), len(analysed)) == ("regular", 2)
    write("shelf/Other.mo")
    assert (verdict(), len(analysed)) == ("regular", 3)


def test_a_file_that_is_saved_during_its_analysis_is_not_kept(analysed, monkeypatch):
    supervise = dispatch.supervise
    monkeypatch.setattr(dispatch, "supervise", lambda *job: write("A.mo", REPAIRABLE) and supervise(*job))
    audit(write("A.mo"), cache="cache")
    assert os.listdir("cache") == []


@pytest.mark.parametrize("damage", ["", "[]", '{"compiler": null, "report": {"what": 1}}', '{"compiler": null}'])
def test_a_damaged_entry_is_analysed_again(analysed, damage):
    first = audit(write("A.mo"), cache="cache")
    next(Path("cache").iterdir()).write_text(damage)
    assert (audit("A.mo", cache="cache"), analysed) == (first, ["A", "A"])


def test_only_our_own_old_entries_are_removed(analysed):
    for name in f"audit-{'0' * 64}.json", "audit-notes.json":
        os.utime(write(f"cache/{name}"), (0, 0))
    audit("missing.mo", cache="cache")
    assert os.listdir("cache") == ["audit-notes.json"]


def test_the_command_caches_outside_the_users_folders(capsys, analysed):
    write("A.mo")
    assert run(capsys, ".") == run(capsys, ".") == run(capsys, ".", "--no-cache")
    assert (analysed, os.listdir()) == (["A", "A"], ["A.mo"])
