"""A bad file gives its name, the cause and the exit status 2."""

from pathlib import Path

import pytest
from input.support import Run, model

GOOD = model("Real x;\nequation\nder(x) = -x;")


def with_parameters(declarations: str) -> str:
    return model(f"{declarations}\nReal x; equation der(x) = k*x;")


@pytest.mark.parametrize(("path", "shown"), [("M.mo", "M.mo"), ("-", "<stdin>")])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (b"\xff\xfe", "the file is empty"),
        (bytes(range(256)), "binary"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\xcb\xcd", "binary"),
        (GOOD[:-12], "cut off"),
        (GOOD.encode("utf-16")[:-24], "cut off"),
        ('model M "a descri', "never closed"),
        ("<dae><variables>", "cut off"),
        (with_parameters("parameter Real k = a; parameter Real a = 2*k;"), "a -> k -> a"),
        (with_parameters("parameter Real k;"), "k has no value"),
        (with_parameters("parameter Real k = 1/0;"), "k has no value, because its expression divides by zero"),
        (with_parameters("parameter Real a = sqrt(-1), k = a;"), "a has no value, because its expression leaves"),
        (with_parameters("parameter Real k = 10^400;"), "exceeds the largest"),
        (with_parameters("parameter Real k = 1e400;"), "1e400 is too large"),
        pytest.param(with_parameters(f"parameter Real k = {'7' * 5000};"), "777... is too large", id="digits"),
        pytest.param(model(f"Real x = A.f(1)[{'7' * 5000}];"), "exceeds the limit", id="digits in a subscript"),
    ],
)
def test_the_message_names_file_and_cause(run: Run, content: str | bytes, cause: str, path: str, shown: str) -> None:
    status, out, err = run("repair", content, "-o", "Out.mo", path=path)
    assert (status, out) == (2, "")
    assert err.startswith(f"sigmafix: {shown}:") and cause in err
    assert not Path("Out.mo").exists()


@pytest.mark.parametrize(
    ("line", "message"), [("der(x) = 2*;", "expected an expression"), ("der(x) = 2*speed;", "speed is not declared")]
)
def test_a_mistake_is_shown_in_its_line(run: Run, line: str, message: str) -> None:
    status, _, err = run("check", model(f"Real x;\nequation\n{line}").replace("\n", "\r\n").encode("utf-16"))
    assert status == 2 and err.startswith(f"sigmafix: M.mo:4:12: {message}")
    assert err.splitlines()[1:3] == [f"  {line}", "  " + 11 * " " + "^"]


@pytest.mark.parametrize(("output", "cause"), [("absent/Out.mo", "does not exist"), (".", "folder"), ("M.mo", "input")])
def test_an_unwritable_output(run: Run, output: str, cause: str) -> None:
    status, _, err = run("repair", GOOD, "-o", output)
    assert status == 2 and err.startswith(f"sigmafix: {output}: ") and cause in err
    assert Path("M.mo").read_text(encoding="utf-8") == GOOD


@pytest.mark.parametrize(
    "declarations",
    [
        "parameter Real k = 1, unused = 1/0;",
        "parameter Real R = 0, G = 1/R, k = if R > 0 then G else 1;",
        "parameter Real k = 1/(1 + exp(1000));",
    ],
)
def test_an_undefined_value_that_is_not_needed(run: Run, declarations: str) -> None:
    assert run("check", with_parameters(declarations)).status == 0
