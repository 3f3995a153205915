import json
import sys
import tempfile
from pathlib import Path

import pytest

from sigmafix._toolchain.openmodelica import OpenModelica


class StandIn(OpenModelica):
    """Our toolchain, with `omc_stand_in.py` as its compiler.

    The first rule whose `on` matches a command, and whose `after` is found in the earlier ones, answers it: with a
    `value`, `errors` (path, line, column, message), `files`, a `crash` or a `hang`. With no rule the answer is true.
    `clearCommandLineOptions` takes the commands that set options out of the earlier ones.
    """

    def __init__(self, folder, rules, serves, version="v1.25.7-cmake", timeout=120):
        self._log = folder / "log.jsonl"
        self._log.touch()
        config = folder / "config.json"
        config.write_text(json.dumps({"rules": rules, "serves": serves, "version": version, "log": str(self._log)}))
        super().__init__([sys.executable, str(Path(__file__).with_name("omc_stand_in.py")), str(config)], timeout)

    def logged(self, key):
        entries = map(json.loads, self._log.read_text().split("\n")[:-1])
        return [entry[key] for entry in entries if key in entry]


@pytest.fixture(autouse=True)
def nothing_left_behind(tmp_path_factory, monkeypatch):
    """Every test here also checks the temporary folder and the working directory."""
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.chdir(folder)
    yield
    assert list(folder.iterdir()) == []


@pytest.fixture
def by_script(tmp_path_factory):
    return lambda *rules, **options: StandIn(tmp_path_factory.mktemp("omc"), rules, False, **options)


@pytest.fixture
def with_server(tmp_path_factory):
    return lambda *rules: StandIn(tmp_path_factory.mktemp("omc"), rules, True)


@pytest.fixture(params=["script", "server"])
def both_ways(request, tmp_path_factory):
    made = []

    def make(*rules, **options):
        made.append(StandIn(tmp_path_factory.mktemp("omc"), rules, request.param == "server", **options))
        return made[-1]

    yield make
    assert {way for toolchain in made for way in toolchain.logged("way")} == {request.param}


@pytest.fixture
def write(tmp_path):
    def write(name, text=None):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"model {path.stem} end {path.stem};" if text is None else text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def library(write):
    """The package folder `Lib`, which uses `Parts 2.0` from the folder `shelf` beside it."""
    for version in (1, 2, 3):
        write(
            f"shelf/Parts {version}.0/package.mo",
            f"""package Parts
              model Decay parameter Real k = {version}; Real x(start = 1, fixed = true); equation der(x) = -k*x;
              end Decay;
              annotation(version = "{version}.0");
            end Parts;""",
        )
    write("Lib/Examples/package.mo", "within Lib; package Examples model Idle Real x = 1; end Idle; end Examples;")
    write(
        "Lib/Examples/Run.mo",
        "within Lib.Examples; model Run Parts.Decay part; annotation(experiment(StopTime = 0.5)); end Run;",
    )
    return write("Lib/package.mo", 'package Lib annotation(uses(Parts(version = "2.0"))); end Lib;').parent
