"""The manual's examples run, and what it says of the product is complete."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from models import EXAMPLES, ROOT

import sigmafix

PAGES = {path.name: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
SOURCE = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.S | re.M)


def with_statuses(script):
    """The script, in which a line that ends with `# exit status N` fails unless its command ends with just that."""
    return re.sub(r"^(.*?) +# exit status (\d)$", r"status=0; \1 || status=$?; test $status = \2", script, flags=re.M)


@pytest.mark.skipif(not shutil.which("bash"), reason="the shell examples need bash")
@pytest.mark.parametrize(
    ("line", "passes"),
    [
        ("false  # exit status 1", True),
        ("true  # exit status 1", False),
        ("(exit 3)  # exit status 1", False),
        ("false", False),
    ],
)
def test_an_example_with_another_exit_status_fails(line, passes):
    assert (subprocess.run(["bash", "-ec", with_statuses(f"{line}\ntrue")]).returncode == 0) == passes


@pytest.mark.parametrize(
    ("page", "language"), [(page, each) for page in sorted(PAGES) for each in ("sh", "python") if blocks(page, each)]
)
def test_examples_run(page, language, tmp_path):
    if language == "sh" and not shutil.which("bash"):
        pytest.skip("the shell examples need bash")
    shutil.copytree(EXAMPLES, tmp_path / EXAMPLES.name)
    command = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
    script = with_statuses("\n".join(blocks(page, language)))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [*command, script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_readme_shows_the_real_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = sigmafix.repair(EXAMPLES / "FullCouplingTransformer.mo", "Transformer_repaired.mo")
    assert blocks("README.md", "text") == [f"{report}\n"]


def test_ci_runs_the_readmes_test_command():
    assert blocks("README.md", "bash")[1].strip() in (ROOT / ".ci" / "run").read_text()


def test_every_finding_code_has_an_entry():
    makers = r"(?:\bcode ?= ?|Undecided\(|Remark\(|Doubt\(|WeakPoint\(|\bnote\(|_finding\(|_on_conditions\()"
    codes = set(re.findall(makers + r'\s*"([a-z-]+)"', SOURCE))
    assert len(codes) > 30
    assert sorted(code for code in codes if f"`{code}`" not in PAGES["findings.md"]) == []


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README.md" else ROOT / "docs"
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        assert (folder / (target or page)).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (folder / (target or page)).read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
