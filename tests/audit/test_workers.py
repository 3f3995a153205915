import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest
from audit.support import REGULAR, verdicts, write

from sigmafix._audit.audit import audit
from sigmafix._toolchain.choose import find_omc


def until(condition):
    for _ in range(2400):
        if condition():
            return True
        time.sleep(0.05)
    return False


def hanging_worker_is_gone():
    *pids, folder = Path("pids").read_text().split(" ", 2)

    def is_running(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return until(lambda: not any(map(is_running, pids)) and not os.path.exists(folder))


def outcomes(done):
    return {report.model: (report.verdict, *(each.code for each in report.findings)) for report in done.reports}


def test_a_script_needs_no_main_guard(models):
    script = "from sigmafix._audit.audit import audit\nprint(*(r.verdict for r in audit('models', jobs=1).reports))"
    done = subprocess.run([sys.executable, write("script.py", script)], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["regular", "repairable", "error", "ill-posed"], "")


def test_a_model_that_hangs_is_stopped_with_its_compiler(faulty_workers):
    done = audit([write("Hangs.mo"), write("A.mo")], jobs=1, time_limit=1, cache="cache")
    assert outcomes(done) == {"Hangs": ("undecided", "time-limit"), "A": ("regular",)}
    assert hanging_worker_is_gone()
    assert len(os.listdir("cache")) == 1


def test_the_rest_go_on_after_a_model_that_swells_or_kills_its_worker(faulty_workers):
    done = audit([write(f"{name}.mo") for name in ("DiesOnce", "Swells", "Dies", "A")], jobs=1, memory_limit=150)
    assert outcomes(done) == {
        "DiesOnce": ("regular",),
        "Swells": ("undecided", "memory-limit"),
        "Dies": ("error", "worker-died"),
        "A": ("regular",),
    }
    assert "exit status 9: last words" in done.reports[2].findings[0].message


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_an_interrupted_audit_keeps_its_results_and_leaves_no_process(faulty_workers, name, status):
    paths = [write("First.mo", REGULAR + " " * 100), write("Hangs.mo"), write("Z.mo")]
    program = f"""import signal, sys; from sigmafix._audit import worker; from sigmafix._cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler); worker._PROGRAM = {faulty_workers!r}; sys.exit(main())"""
    command = [sys.executable, "-c", program, "audit", *paths, "-j1", "--cache", "cache"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        is_under_way = until(lambda: os.path.exists("pids") and list(Path("cache").glob("*.json")))
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate()[1]
    assert (is_under_way, process.returncode) == (True, status)
    assert hanging_worker_is_gone()
    assert len(list(Path("cache").glob("*.json"))) == 1


def test_a_process_pool_serves_as_executor(models):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        done = audit(models, executor=pool)
        assert pool.submit(abs, -1).result() == 1
    assert verdicts(done) == {"Good": "regular", "Mend": "repairable", "Bad": "error", "Ill": "ill-posed"}


def test_an_executor_that_fails_loses_no_entry(models):
    closed = ThreadPoolExecutor()
    closed.shutdown()
    assert list(outcomes(audit(models, executor=closed)).values()) == [("error", "executor-failed")] * 4


def test_a_kept_compiler_does_not_count_against_the_next_model(faulty_workers):
    done = audit([write("Crowded.mo")], jobs=1, memory_limit=150)
    assert outcomes(done) == {"Crowded": ("regular",)}


@pytest.mark.omc
@pytest.mark.skipif(sys.platform == "win32", reason="it counts with a shell script")
@pytest.mark.parametrize(("is_sent", "compilers"), [(False, 1), (True, 2)])
def test_a_worker_has_one_compiler_for_a_package(package, monkeypatch, is_sent, compilers):
    """A package that is sent to an executor is listed here and unpacked there."""
    counting = write("home/bin/omc", f'#!/bin/sh\necho "$@" >> "{Path.cwd()}/starts"\nexec "{find_omc()}" "$@"\n')
    os.chmod(counting, 0o755)
    monkeypatch.setenv("OPENMODELICAHOME", os.path.abspath("home"))
    with ThreadPoolExecutor(1) as pool:
        done = audit(package, executor=pool) if is_sent else audit(package, jobs=1)
    assert verdicts(done) == {"Lib.Examples.Loose": "regular", "Lib.Examples.Tight": "repairable"}
    assert Path("starts").read_text().count("--interactive") == compilers
