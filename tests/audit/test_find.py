from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from audit.support import BROKEN, REGULAR, REPAIRABLE, verdicts, write

from sigmafix import SigmafixError
from sigmafix._audit import examine
from sigmafix._audit.audit import audit
from sigmafix._audit.find import find

pytestmark = pytest.mark.usefixtures("analysed")

EXAMPLES = {"Lib.Examples.Loose": "regular", "Lib.Examples.Tight": "repairable"}


def test_results_come_by_name_though_large_files_start_first(models, analysed):
    done = audit([models, models / "Good.mo"])
    assert list(verdicts(done).items()) == [
        ("Good", "regular"),
        ("Mend", "repairable"),
        ("Bad", "error"),
        ("Ill", "ill-posed"),
    ]
    assert analysed == ["Mend", "Good", "Ill", "Bad"]


def test_an_error_cites_its_line(models):
    (finding,) = audit(models / "sub/Bad.mo").reports[0].findings
    assert (finding.code, finding.equations[0].line, finding.equations[0].text) == ("syntax", 4, "x = = 1;")


def test_a_folder_gives_only_model_files():
    for name in "a.mo", "b.bmo", "c.mof", "notes.txt", ".git/d.mo", "._a.mo":
        write(name)
    write("dump.xml", '<?xml version="1.0"?>\n<dae></dae>')
    write("junit.xml", "<testsuites/>")
    assert [target.path for target in find(["."], None, [], "auto")] == ["a.mo", "b.bmo", "c.mof", "dump.xml"]


def test_a_loop_of_links_is_walked_once():
    write("m/A.mo")
    try:
        Path("m/again").symlink_to(Path("m").resolve(), target_is_directory=True)
    except OSError:
        pytest.skip("this system makes no symbolic links")
    assert verdicts(audit("m")) == {"A": "regular"}


def test_a_path_with_nothing_to_check_is_an_error():
    Path("empty").mkdir()
    codes = [report.findings[0].code for report in audit(["missing.mo", "empty"]).failures]
    assert codes == ["not-found", "nothing-to-audit"]


def test_a_fault_of_the_analysis_stays_with_its_model(models, monkeypatch):
    monkeypatch.setattr(examine, "analyse", lambda *_, **__: 1 / 0)
    codes = [report.findings[0].code for report in audit(models).reports]
    assert codes == ["internal-error", "internal-error", "syntax", "internal-error"]


@pytest.mark.parametrize("toolchain", ["rumoca", pytest.param("openmodelica", marks=pytest.mark.omc)])
def test_a_package_gives_its_examples(package, toolchain):
    done = audit(package, toolchain=toolchain)
    assert verdicts(done) == EXAMPLES
    assert [(Path(each["path"]), each["flattened"]) for each in done.to_dict()["models"]] == [
        (package / "Examples/Loose.mo", True),
        (package / "Examples/Tight.mo", True),
    ]


@pytest.mark.parametrize(
    ("paths", "model", "libraries", "names"),
    [
        (["."], None, [], list(EXAMPLES)),
        (["Lib/Examples"], None, [], list(EXAMPLES)),
        (["Lib/package.mo", "Lib"], None, [], list(EXAMPLES)),
        (["Lib"], "Tight", [], ["Lib.Examples.Tight"]),
        (["Lib"], "Lib.Examples.Idle", [], ["Lib.Examples.Idle"]),
        ([], "Lib.Examples", ["Lib"], list(EXAMPLES)),
    ],
)
def test_ways_to_name_examples(package, paths, model, libraries, names):
    assert [target.model for target in find(paths, model, libraries, "rumoca")] == names


def test_a_package_in_one_file_gives_its_examples():
    experiment = "annotation(experiment(StopTime = 1));\nend {name};"
    a, b = (text.replace("end {name};", experiment) for text in (REPAIRABLE, REGULAR))
    write("P.mo", f"package P\n{a.format(name='A')}{b.format(name='B')}{REGULAR.format(name='Part')}end P;")
    assert verdicts(audit("P.mo")) == {"P.A": "repairable", "P.B": "regular"}


def test_an_executor_needs_none_of_the_files(package):
    write("Bad.mo", BROKEN)
    write("Uses.mo", "model Uses Lib.Part part(k = 3); end Uses;")

    class Elsewhere(ThreadPoolExecutor):
        def submit(self, task, job):
            Path("Lib").rename("away")
            future = super().submit(task, job)
            future.exception()
            Path("away").rename("Lib")
            return future

    with Elsewhere() as executor:
        paths = ["Lib/Examples/Tight.mo", "Uses.mo", "Bad.mo"]
        done = audit(paths, libraries=["Lib"], toolchain="rumoca", executor=executor)
    assert [report.verdict for report in done.reports] == ["repairable", "regular", "error"]
    assert done.reports[2] == audit("Bad.mo").reports[0]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"paths": []}, "no-model"),
        ({"jobs": 0}, "bad-jobs"),
        ({"fail_on": "regular"}, "bad-threshold"),
        ({"method": "guess"}, "bad-method"),
        ({"toolchain": "cc"}, "unknown-toolchain"),
        ({"time_limit": float("nan")}, "bad-time-limit"),
        ({"memory_limit": 0}, "bad-memory-limit"),
        ({"libraries": ["missing"]}, "not-found"),
        ({"cache": "models/Good.mo"}, "unwritable"),
        ({"repair_to": "models/Good.mo/repairs"}, "unwritable"),
    ],
)
def test_bad_options_are_refused_before_any_work(models, analysed, options, code):
    with pytest.raises(SigmafixError) as refusal:
        audit(**{"paths": models} | options)
    assert (refusal.value.code, analysed) == (code, [])
