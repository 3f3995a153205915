"""Run in a worker process as it starts. It puts a stand-in for the analysis there, which goes by a model's name."""

import os
import subprocess
import sys
import time
import types
from pathlib import Path

from sigmafix._audit.job import Result
from sigmafix._report.result import Report


def examine(job, archives=None):
    name = job.target.name
    print("noise on standard output", flush=True)
    if name == "Hangs":
        compiler = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], start_new_session=True)
        Path("pids.tmp").write_text(f"{os.getpid()} {compiler.pid} {sys.argv[1]}")
        Path("pids.tmp").replace("pids")
        time.sleep(600)
    if name == "Swells":
        hoard = b"x" * 200_000_000
        time.sleep(len(hoard))
    if name == "Crowded" and job.keeps_compiler:
        subprocess.run([sys.executable, "-c", "import time; hoard = b'x' * 200_000_000; time.sleep(600)"], check=False)
    if name == "Dies" or (name == "DiesOnce" and not Path("died").exists()):
        Path("died").touch()
        print("last words", file=sys.stderr, flush=True)
        os._exit(9)
    return Result(job.target, Report(model=name, path=job.target.path, verdict="regular"))


sys.modules["sigmafix._audit.examine"] = types.SimpleNamespace(examine=examine)
