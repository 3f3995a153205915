import os
import signal
import subprocess
import sys

import families
import pytest

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")

# Progress at once, and Ctrl-C also where the tests were started in the background.
PROGRAM = """import signal, sys; from sigmafix._cli import main, output
output._QUIET_SECONDS = 0; signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main.main())"""


def test_long_work_shows_progress_and_stops_on_ctrl_c(tmp_path):
    (tmp_path / "M.mo").write_text(families.model("cascade", 6000))
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", PROGRAM, "repair", "M.mo", "-o", "out.mo"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"block" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
        assert (process.wait(), process.stdout.read()) == (130, b"")
    os.close(screen)
    assert b"Traceback" not in shown
    assert [path.name for path in tmp_path.iterdir()] == ["M.mo"]
