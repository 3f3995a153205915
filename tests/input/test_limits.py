"""What is past a limit is refused before it is built, and what is merely large works."""

import subprocess
import sys
from pathlib import Path

import pytest
from input.support import Run, model, singular

from sigmafix._modelica.lower import declarations, equations
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.syntax import lexer, source
from sigmafix._modelica.syntax.read import read_text
from sigmafix._util import deadline

N = 20_000
DOUBLING = "record R0 end R0;" + "".join(f"record R{k + 1} R{k} a, b; end R{k + 1};" for k in range(40))
GUARDED = "".join(f"final parameter Real p{k} = if p{k + 1} > 0 then 1 else 2;" for k in range(600))


@pytest.mark.parametrize(
    ("body", "classes", "limit"),
    [
        pytest.param("Real z[2000000000];", "", "500,000", id="array"),
        pytest.param("Real a[400000], z[2000000000];", "", "500,000", id="array after a legal one"),
        pytest.param("parameter Integer n = 400000; Real a[n], b[n], c[n];", "", "1,200,000", id="arrays"),
        pytest.param("R r[2000];", "record R Real x[1000]; end R;", "1,200,000", id="records"),
        pytest.param("R r[2000];", "record R parameter Integer n = 999; Real x[n]; end R;", "1,200,000", id="sized"),
        pytest.param("R40 r;", DOUBLING, "1,200,000", id="nested records"),
        pytest.param("R r;", "record R R a; end R;", "nested too deeply", id="recursive record"),
        pytest.param(GUARDED + "parameter Real p600 = 1;", "", "limit of 500", id="conditions"),
        pytest.param(f"Real x = {'der(' * 101}time{')' * 101};", "", "limit of 100", id="derivatives"),
    ],
)
def test_refused_before_it_is_built(
    run: Run, monkeypatch: pytest.MonkeyPatch, body: str, classes: str, limit: str
) -> None:
    made: list[None] = []
    monkeypatch.setattr(declarations, "checkpoint", lambda: made.append(None))
    status, _, err = run("check", model(body, classes))
    assert status == 2 and err.startswith("sigmafix: M.mo:") and limit in err
    assert len(made) < 5000


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_a_million_brackets_under_a_memory_cap(tmp_path: Path) -> None:
    (tmp_path / "M.mo").write_text(model(f"Real x = {'(' * 10**6}1{')' * 10**6};"), encoding="utf-8")
    command = ["sh", "-c", 'ulimit -v 4000000 && exec "$0" -m sigmafix check M.mo', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2 and done.stderr.startswith("sigmafix: M.mo:2:409: the text is nested more than 400")


def test_too_many_tokens(run: Run, monkeypatch: pytest.MonkeyPatch) -> None:
    for module in (lexer, source):
        monkeypatch.setattr(module, "MAX_TOKENS", 20)
    assert run("check", model("Real x = 1; // a comment is no token")).status == 0
    assert "more than 20 names, numbers and signs" in run("check", model(f"Real x = {'1 + ' * 10}1;")).err


def test_too_many_equations(run: Run, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(equations, "MAX_ROWS", 50)
    text = model("Real x[10]; equation for i in 1:6 loop x = x; end for;")
    assert "the number of scalar equations exceeds" in run("check", text).err


@pytest.mark.parametrize(
    ("body", "argument", "status", "told"),
    [
        ("y := f(u + 1) + f(2*u)", "time", 2, "the recursion in f exceeds the limit of 250"),
        ("y := if u < 1 then 0 else 1 + f(u - 1)", "1e9", 2, "the recursion in f exceeds the limit of 250"),
        ("y := if u < 1 then 0 else 1 + f(u - 1)", "200", 0, "regular"),
        ("if u < 1 then y := 0; return; end if; y := f(u - 1)", "time", 0, "Note: f counts as a generic function"),
    ],
)
def test_recursion(run: Run, body: str, argument: str, status: int, told: str) -> None:
    function = f"function f input Real u; output Real y; algorithm {body}; end f;"
    found, out, error = run("check", model(f"Real x = f({argument});", function))
    assert found == status and told in out + error


def chain(count: int) -> str:
    return "".join(f"parameter Real p{k} = p{k + 1} + 1;" for k in range(count)) + f"parameter Real p{count} = 1;"


LONG = {
    "sum": (singular(" + ".join(f"{k}*x" for k in range(N))), "repairable"),
    "product": (model(f"Real x; equation der(x) = {'*'.join(['cos(x)'] * N)};"), "regular"),
    "parameters": (singular("p0*x", chain(N // 4)), "repairable"),
    "deepest nesting": (model(f"Real x; equation der(x) = {'sin(1 + ' * 390}x{')' * 390};"), "regular"),
}


@pytest.mark.parametrize("name", LONG)
def test_long_is_not_deep(run: Run, name: str) -> None:
    text, verdict = LONG[name]
    found = run("repair", text, "--json", "-o", "Out.mo")
    assert (found.status, found.report["verdict"], found.report["dof"]) == (0, verdict, 1)


@pytest.mark.parametrize("order", [1, -1])
def test_a_chain_of_initial_equations(order: int) -> None:
    count = 5000
    declared = "".join(f"parameter Real p{k}(fixed = false);" for k in range(count + 1))
    given = [f"p{k + 1} = p{k} + 1;" for k in range(count)][::order]
    dae = lower(read_text(model(f"{declared} initial equation {''.join(given)} p0 = p{count}/2;"))).dae
    # The last equation closes a loop, so that it stays an equation.
    assert [name for name, each in dae.parameters.items() if each.free] == ["p0"]
    assert len(dae.initial_equations) == 1


@pytest.mark.parametrize(
    ("number", "verdict"),
    [
        ("1e-400", "repairable"),
        ("1e-99999999999", "repairable"),
        ("1e-300", "regular"),
        *(
            pytest.param(text, "regular", id=text[:4])
            for text in ("0." + "3" * 5000, "1." + "0" * 5000, "0" * 5000 + "1", "1e" + "0" * 5000 + "1")
        ),
    ],
)
def test_a_number_is_the_nearest_double(run: Run, number: str, verdict: str) -> None:
    text = model(f"parameter Real k = {number}; Real x; equation k*der(x) = x - time;")
    found = run("repair", text, "--json", "-o", "Out.mo")
    assert (found.status, found.report["verdict"]) == (0, verdict)


@pytest.mark.parametrize(("body", "status"), [("", 0), ("parameter Real k = 1; equation", 0), ("Real x;", 1)])
def test_a_model_with_no_equations(run: Run, body: str, status: int) -> None:
    assert run("repair", model(body), "-o", "Out.mo").status == status
    assert Path("Out.mo").exists() == (status == 0)


def test_the_time_limit_ends_reading_and_lowering() -> None:
    text = model("Real x = 1;")
    flat = read_text(text)
    with deadline.watching() as watch:
        watch.deadline = 0
        with pytest.raises(deadline.OutOfTime):
            read_text(text)
        with pytest.raises(deadline.OutOfTime):
            lower(flat)
