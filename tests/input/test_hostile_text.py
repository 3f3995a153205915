"""Names and descriptions stay text, in what is written and on the terminal."""

from pathlib import Path

import pytest
from input.support import Run

from sigmafix._modelica.syntax.lexer import quoted, string
from sigmafix._modelica.syntax.read import read_text

HOSTILE = ["*/ Real z; /*", "a\nReal z; //", "a\rReal z; //", '"); Real z; //', "\\", "\x1b[2J\x9b1m", "a\u2028b\u202e"]


def hostile_model(text: str, extra: str = "") -> str:
    name, x, k, said = quoted(f"M{text}"), quoted(f"x{text}"), quoted(f"k{text}"), string(text)
    return f"""model {name} {said}
      parameter Real {k} = 1 {said};
      Real {x} {said};
      Real y;
    equation
      der({x}) + {k}*der(y) = {x} {said};
      der({x}) + der(y) = sin(time){extra} {said};
    end {name};"""


def is_harmless(output: str) -> bool:
    return output.replace("\n", "").isprintable()


@pytest.mark.parametrize("method", ["lc", "es"])
@pytest.mark.parametrize("text", HOSTILE)
def test_the_repair_declares_nothing_of_it(run: Run, text: str, method: str) -> None:
    assert run("repair", hostile_model(text), "-o", "Out.mo", "--method", method).status == 0
    written = read_text(Path("Out.mo").read_bytes().decode())
    assert [each.description for each in (written, *written.components[:3])] == [text, text, text, ""]
    assert all(each.name != "z" for each in written.components)


@pytest.mark.parametrize("text", HOSTILE)
def test_a_report_on_the_terminal(run: Run, text: str) -> None:
    status, out, _ = run("check", hostile_model(text))
    assert status == 1 and is_harmless(out)


@pytest.mark.parametrize("text", HOSTILE)
def test_an_error_on_the_terminal(run: Run, text: str) -> None:
    status, _, err = run("check", hostile_model(text, f" + {quoted('u' + text)}"))
    assert status == 2 and is_harmless(err) and err.split("\n")[0].endswith(" is not declared")
