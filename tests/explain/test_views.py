"""The command, and its text, JSON and LaTeX."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from sigmafix._api.explain import explain
from sigmafix._cli.main import main
from sigmafix._report.explain.latex_math import escape

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
HOSTILE = r"""model M
  parameter Real 'k$^^5cPWNED' = 1;
  Real '\\PWNED{x}%', '}]&#~_<script>', 'größe 速度';
equation
  der('\\PWNED{x}%') + 'k$^^5cPWNED'*der('}]&#~_<script>') = 'größe 速度';
  der('\\PWNED{x}%') + der('}]&#~_<script>') = '\\PWNED{x}%'^2;
  'größe 速度' = if time > 1 and not time > 2 then abs(time - 3)/7 else -1e-9*2^(-time);
end M;"""


@pytest.fixture
def hostile(tmp_path):
    path = tmp_path / "a_$%.mo"
    path.write_text(HOSTILE, encoding="utf-8")
    return explain(path)


def test_text(capsys):
    assert main(["explain", str(EXAMPLES / "Pendulum.mo")]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"x y lam c", "d 2 2 0", "f3 2*x 2*y 0", "0 f1, f2, f3'' x'', y'', lam x, x', y, y' linear"} <= set(lines)


def test_json_extends_that_of_check(capsys):
    path = str(EXAMPLES / "StateDependentCombination.mo")
    main(["check", path, "--json", "--method", "lc"])
    checked = json.loads(capsys.readouterr().out)
    assert main(["explain", path, "--json", "--method", "lc"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert {key: document[key] for key in checked} == checked
    assert document == explain(path, method="lc").to_dict()
    assert [f["c"] for f in document["systems"][0]["equations"]] == checked["structure"]["c"]


def test_a_condition_of_equivalence_is_shown():
    result = explain(EXAMPLES / "PerfectCoupling.mo", method="es")
    (step,) = result.conversions
    assert f"equivalent where {step.conditions[0]} is not 0" in str(result)
    assert f"{step.assumptions[0]} = 0" in str(result)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["Coupled.mo", "--latex"], 0, r"\end{document}"),
        (["Coupled.mo", "--block", "x3"], 0, "Shown: block 1,"),
        (["Coupled.mo", "--method", "augment"], 0, "augmentation of f3, f4"),
        (["HiddenCancellation.mo"], 0, "terms that cancel"),
        (["IllPosedPendulum.mo"], 0, "to no transversal"),
        (["NeedsSubstitution.mo", "--method", "lc"], 3, "singular"),
        (["Coupled.mo", "--time-limit", "1e-9"], 3, "time limit"),
        (["Coupled.mo", "--block", "9"], 2, "has 3 blocks"),
        (["Coupled.mo", "--latex", "--json"], 2, "Give one of them"),
    ],
)
def test_command(capsys, arguments, status, said):
    assert main(["explain", str(EXAMPLES / arguments[0]), *arguments[1:]]) == status
    assert said in "".join(capsys.readouterr())


def test_no_character_of_a_name_is_a_command():
    for code in [*range(0x250), 0x3B1, 0x202E, 0x1F600]:
        rest = re.sub(r"\\[#$%&_{}]|\\[a-z]+|\\[`'^~\"](?=\{[A-Za-z]\})", "", escape(chr(code)))
        assert rest.isascii()
        assert rest.isprintable()
        assert not set(rest) & set("\\#$%&_^~")
        assert rest.count("{") == rest.count("}")


def test_hostile_names_stay_text(hostile):
    latex = hostile.to_latex()
    assert r"\textbackslash{}PWNED\{x\}\%" in latex
    assert r"\PWNED" not in latex
    assert "^^" not in latex
    assert "<script>" not in hostile._repr_html_()
    assert "&lt;script&gt;" in hostile._repr_html_()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_compiles(hostile, tmp_path):
    for result in (hostile, explain(EXAMPLES / "RobotArm.mo"), explain(EXAMPLES / "IllPosedPendulum.mo")):
        (tmp_path / "out.tex").write_text(result.to_latex(), encoding="ascii")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-draftmode", "out"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert run.returncode == 0, run.stdout[-1000:]
