"""Exit status, thresholds and baselines."""

import json
import shutil
from pathlib import Path

import pytest
from audit.support import BROKEN, ILL_POSED, REGULAR, REPAIRABLE, run, write

from sigmafix import SigmafixError, load
from sigmafix.testing import assert_regular

pytestmark = pytest.mark.usefixtures("analysed")

# Neither of the report's conditions for LC holds, so it is undecided under `--method lc`.
UNDECIDED = (Path(__file__).parents[2] / "modelica_examples/NeedsSubstitution.mo").read_text(encoding="utf-8")
TEXTS = {"r": REGULAR, "u": UNDECIDED, "m": REPAIRABLE, "i": ILL_POSED, "e": BROKEN}


@pytest.mark.parametrize(
    ("kinds", "threshold", "status"),
    [
        ("r", "undecided", 0),
        ("ru", "undecided", 3),
        ("rum", "undecided", 1),
        ("ui", "undecided", 1),
        ("uie", "undecided", 2),
        ("ru", "repairable", 0),
        ("m", "repairable", 1),
        ("um", "ill-posed", 0),
        ("mi", "ill-posed", 1),
        ("e", "ill-posed", 2),
        ("mi", "error", 0),
        ("ie", "never", 0),
    ],
)
def test_exit_status(capsys, kinds, threshold, status):
    paths = [write(f"{kind}.mo", TEXTS[kind]) for kind in kinds]
    assert run(capsys, *paths, "--method", "lc", "--fail-on", threshold)[0] == status


@pytest.fixture
def accepted(capsys, models):
    assert run(capsys, models, "--write-baseline", "known.json")[0] == 0


def failed(capsys, *arguments):
    _, document = run(capsys, *arguments, "--json")
    return [each["model"] for each in document["models"] if each["outcome"] == "failed"]


def test_a_baseline_survives_moved_lines_and_another_layout(capsys, accepted):
    head, declarations, more, keyword, first, second, end = REPAIRABLE.splitlines()
    lines = ["// A licence", "", head, declarations, more, keyword, second.replace(" + ", "+"), first, end]
    write("models/Mend.mo", "\n".join(lines))
    write("models/sub/Bad.mo", "\n\n" + BROKEN)
    status, said = run(capsys, "models", "--baseline", "known.json")
    assert status == 0
    assert "3 accepted by the baseline" in said


def test_a_baseline_holds_in_another_checkout_and_from_another_folder(capsys, accepted):
    shutil.copytree("models", "clone/models")
    shutil.copy("known.json", "clone")
    assert failed(capsys, Path("clone/models").resolve(), "--baseline", "clone/known.json") == []


@pytest.mark.parametrize(
    ("path", "text"),
    [("New", REPAIRABLE), ("Good", REPAIRABLE), ("Mend", ILL_POSED), ("Mend", REPAIRABLE.replace("2*y", "3*y"))],
)
def test_a_new_finding_fails(capsys, accepted, path, text):
    write(f"models/{path}.mo", text)
    assert failed(capsys, "models", "--baseline", "known.json") == [path]


def test_a_missing_path_is_never_accepted(capsys):
    assert run(capsys, "missing", "--write-baseline", "known.json")[0] == 2
    assert json.loads(Path("known.json").read_text()) == {"baseline": 1, "findings": []}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a baseline"),
        ("[]", "not a baseline"),
        ('{"baseline": 1, "findings": [{"path": [], "fingerprint": 1}]}', "not a baseline"),
        ('{"baseline": 2}', "has format 2"),
    ],
)
def test_a_bad_baseline_is_refused(capsys, models, text, cause):
    status, said = run(capsys, models, "--baseline", write("known.json", text))
    assert status == 2
    assert cause in said


def test_assert_regular(models):
    assert_regular(models / "Good.mo")
    assert_regular(load(models / "Mend.mo", overrides={"k": 2}))
    with pytest.raises(AssertionError, match=r"(?s)Mend\.mo: repairable.*Mend\.mo:5"):
        assert_regular(models / "Mend.mo")
    with pytest.raises(SigmafixError):
        assert_regular(models / "sub/Bad.mo")
