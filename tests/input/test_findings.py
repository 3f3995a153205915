"""Inputs that once ended in a traceback, and the seeds from which the fuzzer starts."""

from pathlib import Path

import pytest
from input.support import Run, model

CLASSES = "type E = enumeration(a, b); function silent input Real u; algorithm end silent;"
SEEDS = sorted((Path(__file__).parent / "seeds").iterdir())


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("Real x[2] = silent({1, 2});", "silent has no output"),
        ("Real x[:] = E.a:5;", "a range of literals"),
        ("Real x; equation (x > 1 and x) = x;", "a Boolean is needed"),
        ("Real x; equation 0 = der((not time)*x);", "a Boolean is needed"),
        ("Real x; equation not x = 1;", "a Boolean is needed"),
        ("Real x; equation der(x) = if 2*x then 1 else 2;", "a Boolean is needed"),
        ("Real x = 1; equation when time > 1 then reinit(); end when;", "reinit takes 2"),
    ],
)
def test_refused(run: Run, body: str, cause: str) -> None:
    status, _, err = run("repair", model(body, CLASSES), "-o", "Out.mo")
    assert status == 2 and err.startswith("sigmafix: M.mo:2:") and cause in err


@pytest.mark.parametrize(
    "body",
    [
        "Real x = 1; annotation(experiment(StopTime = cat(time, {1})));",
        "Real x = sum(1e308:1e-300:-1e308);",
        "Real x; equation der(x) = if not A.f(x) then 1 else 2;",
    ],
)
def test_accepted(run: Run, body: str) -> None:
    assert run("check", model(body, CLASSES)).status == 0


@pytest.mark.parametrize("seed", SEEDS, ids=lambda path: path.name)
def test_a_seed_is_a_regular_model(run: Run, seed: Path) -> None:
    assert run("check", seed.read_bytes()).status == 0
