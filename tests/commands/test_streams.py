"""A standard stream that is closed or full gives no traceback, and never the exit status of a finding."""

import os
import subprocess
import sys

import pytest
from models import example

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the redirections need a POSIX shell")

CHECK = [sys.executable, "-m", "sigmafix", "check"]
BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
HAS_A_FULL_DEVICE = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@pytest.mark.parametrize(
    ("model", "redirection", "status", "complaint"),
    [
        (example("Pendulum"), "2>&-", 0, ""),
        (example("Pendulum"), ">&-", 0, ""),
        ("-", "<&-", 2, "<stdin>"),
        pytest.param(example("Pendulum"), ">/dev/full", 2, "standard output cannot be", marks=HAS_A_FULL_DEVICE),
    ],
)
def test_a_stream_that_cannot_be_used(model, redirection, status, complaint):
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *CHECK, model, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, env=BUFFERED)
    assert done.returncode == status
    assert complaint in done.stderr and "Traceback" not in done.stderr


def test_a_reader_that_has_gone_gets_no_complaint():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*CHECK, example("Pendulum")], stdout=writer, stderr=subprocess.PIPE, env=BUFFERED)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, b"")
