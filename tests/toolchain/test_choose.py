import importlib.util
import os

import pytest

from sigmafix._toolchain.choose import choose
from sigmafix._util.errors import SigmafixError


@pytest.fixture(autouse=True)
def no_omc(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)


@pytest.mark.parametrize(("variable", "folder"), [("PATH", "bin"), ("OPENMODELICAHOME", "")])
def test_auto_prefers_openmodelica(monkeypatch, write, tmp_path, variable, folder):
    assert choose().name == "rumoca"
    write("bin/omc.exe" if os.name == "nt" else "bin/omc", "not a program").chmod(0o755)
    monkeypatch.setenv(variable, str(tmp_path / folder))
    assert (choose().name, choose("rumoca").name) == ("openmodelica", "rumoca")
    with pytest.raises(SigmafixError, match="cannot start"):
        choose().flatten(write("M.mo"))


@pytest.mark.parametrize(
    ("name", "timeout", "expected"),
    [
        ("openmodelica", 1, "Install OpenModelica"),
        ("rumoca", 1, "pip install rumoca"),
        ("auto", 1, "neither OpenModelica nor rumoca"),
        ("dymola", 1, "Use auto, openmodelica, rumoca"),
        ("auto", 0, "positive number"),
    ],
)
def test_errors_say_what_to_do(monkeypatch, name, timeout, expected):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SigmafixError, match=expected):
        choose(name, timeout)
