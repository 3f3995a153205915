from pathlib import Path

import pytest
from audit.support import BROKEN, ILL_POSED, REGULAR, REPAIRABLE, write

from sigmafix._audit import dispatch, supervise, worker
from sigmafix._audit.examine import examine
from sigmafix._cli.commands import audit as command


@pytest.fixture(autouse=True)
def own_folders(tmp_path, tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.mktemp("cache")
    monkeypatch.setattr(command, "_users_cache", lambda: cache)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def analysed(monkeypatch):
    """Analyses in this process, to spare the start of a worker, and lists the models in the order they came."""
    names = []

    def in_process(job, stop=None):
        names.append(job.target.name)
        return examine(job)

    monkeypatch.setattr(dispatch, "supervise", in_process)
    monkeypatch.setattr(dispatch, "_cores", lambda: 1)
    return names


@pytest.fixture
def faulty_workers(monkeypatch):
    """Real worker processes, which misbehave on the models that `faulty.py` names."""
    faults = f"import runpy; runpy.run_path({str(Path(__file__).with_name('faulty.py'))!r}); "
    monkeypatch.setattr(worker, "_PROGRAM", worker._PROGRAM.replace("serve(sys", f"{faults}serve(sys"))
    monkeypatch.setattr(worker, "_GRACE_SECONDS", 0.5)
    supervise.dismiss_idle()
    return worker._PROGRAM


@pytest.fixture
def models():
    for name, text in ("Good", REGULAR), ("Mend", REPAIRABLE), ("sub/Ill", ILL_POSED), ("sub/Bad", BROKEN):
        write(f"models/{name}.mo", text)
    return Path("models")


@pytest.fixture
def package():
    """Two examples, of which one is singular, with their part in another file."""
    write("Lib/package.mo", "package Lib end Lib;")
    write("Lib/Part.mo", "within Lib;\n" + REPAIRABLE)
    write("Lib/Examples/package.mo", "within Lib; package Examples model Idle Real x = 1; end Idle; end Examples;")
    example = (
        "within Lib.Examples; model {name} Lib.Part part(k = K); annotation(experiment(StopTime = 1)); end {name};"
    )
    write("Lib/Examples/Tight.mo", example.replace("K", "1"))
    write("Lib/Examples/Loose.mo", example.replace("K", "2"))
    return Path("Lib")
