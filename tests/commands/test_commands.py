import json
import os
import subprocess
import sys

import families
import pytest
from models import example

import sigmafix
from sigmafix._cli.main import main


def run(capsys, *words):
    status = main(list(map(str, words)))
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    ("name", "flags", "checked", "repaired"),
    [
        ("Pendulum", [], 0, 0),
        ("Coupled", [], 1, 0),
        ("IllPosedPendulum", [], 1, 1),
        ("ConflictingStarts", [], 1, 1),
        ("NeedsSubstitution", ["--method", "lc"], 3, 3),
        ("PerfectCoupling", ["--set", "k=0.5"], 0, 0),
        ("PerfectCoupling", ["--set", "nobody=0.5"], 2, 2),
        ("Missing", [], 2, 2),
    ],
)
def test_exit_status_and_output(capsys, tmp_path, name, flags, checked, repaired):
    assert run(capsys, "check", example(name), *flags)[0] == checked
    assert run(capsys, "repair", example(name), "-o", tmp_path / "out.mo", *flags)[0] == repaired
    assert [path.name for path in tmp_path.iterdir()] == (["out.mo"] if repaired == 0 else [])


def test_json_is_the_contract_and_the_same_from_python(capsys):
    document = json.loads(run(capsys, "check", example("Coupled"), "--json")[1])
    assert document == sigmafix.check(example("Coupled")).to_dict()
    assert [document[key] for key in ("schema", "model", "verdict", "dof")] == [1, "Coupled", "repairable", 0]
    assert document["structure"] == {"dof": 2, "index": 1, "c": [0] * 4, "d": {"x1": 1, "x2": 1, "x3": 0, "x4": 0}}
    assert document["steps"][0].items() >= {"method": "lc", "dof_before": 2, "dof_after": 1, "condition": None}.items()
    finding = document["findings"][0]
    assert (finding["unknowns"], finding["parameters"]) == (["x3", "x4", "x1", "x2"], [])
    assert finding["equations"][0].items() >= {"line": 9, "text": "0 = x2 + x3 + x4 + time^2"}.items()


def test_the_message_says_what_why_and_what_next(capsys):
    lines = run(capsys, "check", example("FullCouplingTransformer"), "--set", "R1=5")[1].splitlines()
    assert lines[0].endswith("repairable. 1 degree of freedom, not the 2 that its structure suggests.")
    assert "dependent in der(i1), der(i2), because M^2 = L1*L2 (from k = 1)" in lines[2]
    assert lines[3] == "If that is not meant, change k."
    assert lines[5] == "  FullCouplingTransformer.mo:17  v1 = L1*der(i1) + M*der(i2)"
    assert lines[-1].startswith("Next: sigmafix repair ") and " --set R1=5 -o " in lines[-1]


@pytest.mark.parametrize("flag", ["-o", "--html"])
def test_the_input_is_never_overwritten(capsys, tmp_path, flag):
    path = tmp_path / "Coupled.mo"
    path.write_bytes(example("Coupled").read_bytes())
    status, _, error = run(capsys, "repair", path, "-o", tmp_path / "out.mo", flag, path)
    assert (status, path.read_bytes()) == (2, example("Coupled").read_bytes())
    assert "Coupled.mo" in error


@pytest.mark.parametrize("page", ["missing/page.html", "out.mo", "."])
def test_a_bad_name_for_the_page_leaves_no_repair(capsys, tmp_path, page):
    status, _, error = run(capsys, "repair", example("Coupled"), "-o", tmp_path / "out.mo", "--html", tmp_path / page)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "cannot be written" in error


def test_verify_and_page(capsys, tmp_path):
    out, page = tmp_path / "out.mo", tmp_path / "page.html"
    flags = ["--verify", "--toolchain", "rumoca", "--json", "--html", page]
    status, printed, _ = run(capsys, "repair", example("FullCouplingTransformer"), "-o", out, *flags)
    assert (status, json.loads(printed)["verification"]["verdict"]) == (0, "verified")
    assert "sigmafix_y1" in out.read_text() and "Simulation" in page.read_text(encoding="utf-8")


def test_a_time_limit_ends_undecided(capsys, tmp_path):
    path = tmp_path / "coupled.mo"
    path.write_text(families.model("coupled", 50))
    status, printed, _ = run(capsys, "check", path, "--json", "--time-limit", "1e-9")
    assert (status, json.loads(printed)["findings"][0]["code"]) == (3, "time-limit")


def test_at_the_time_limit_the_steps_so_far_are_told(monkeypatch):
    from sigmafix._analysis.convert import convert
    from sigmafix._util import deadline

    def check_progress(*_):
        sweeps.append(None)
        monkeypatch.setattr(deadline._current.get(), "deadline", 0)

    sweeps = []
    monkeypatch.setattr(convert, "_check_progress", check_progress)
    report = sigmafix.check(example("Coupled"), time_limit=1e6)
    assert (report.verdict, report.dof, report.structure.dof, len(report.steps)) == ("undecided", None, 2, len(sweeps))


def test_help_imports_nothing_heavy():
    code = "import sys; from sigmafix._cli.main import parser; parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "sigmafix._cli.commands.check" in loaded
    assert {"numpy", "scipy", "sympy", "flint", "lxml"}.isdisjoint(loaded)


def test_two_processes_write_the_same_bytes(tmp_path):
    for seed in "12":
        command = [sys.executable, "-m", "sigmafix", "repair", example("RingModulator"), "-o", tmp_path / seed]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": seed})
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


def test_every_public_name_resolves():
    assert [name for name in sigmafix.__all__ if getattr(sigmafix, name).__name__ != name] == []
