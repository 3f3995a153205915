import socket
import sys
from pathlib import Path

import psutil
import pytest
from audit.support import REGULAR, REPAIRABLE, run, write

from sigmafix import check
from sigmafix._audit import dispatch


def test_no_model_is_lost_with_a_worker_of_the_cluster(capsys, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="Dask is not installed")
    paths = [write(f"models/M{n:02}.mo", REPAIRABLE if n % 2 else REGULAR) for n in range(16)]
    collect, killed = dispatch._Run.collect, []
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}

    def kill_a_busy_worker_once(self):
        # All is submitted by now, and from here on the files are gone.
        if not killed:
            busy = [address for address, state in list(cluster.scheduler.workers.items()) if state.processing]
            if busy:
                Path("models").rename("away")
                nanny = next(each for each in cluster.workers.values() if each.worker_address == busy[0])
                killed.append(nanny.pid)
                psutil.Process(nanny.pid).kill()
        collect(self)

    monkeypatch.setattr(dispatch._Run, "collect", kill_a_busy_worker_once)
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster:
        arguments = "--scheduler", cluster.scheduler_address, "--repair-to", "repairs", "--json"
        status, document = run(capsys, "models", *arguments)
    assert len(killed) == 1
    assert [each["path"] for each in document["models"]] == list(map(str, paths))
    assert (status, [each["verdict"] for each in document["models"]]) == (1, ["regular", "repairable"] * 8)
    assert [check(path).verdict for path in Path("repairs").iterdir()] == ["regular"] * 8


def test_a_scheduler_that_does_not_answer_is_bad_usage(capsys):
    dask = pytest.importorskip("dask", reason="Dask is not installed")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        ours.bind(("127.0.0.1", 0))
        status, said = run(capsys, write("A.mo"), "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert status == 2
    assert "no Dask scheduler answers" in said


def test_without_dask_the_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, said = run(capsys, write("A.mo"), "--scheduler", "unused")
    assert status == 2
    assert "sigmafix[dask]" in said
