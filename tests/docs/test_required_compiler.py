"""CI's promise: where OpenModelica is required, no test that needs it passes by being skipped."""

import os
import shutil
import subprocess
import sys

import pytest
from models import ROOT

TESTS = """
import pytest

@pytest.mark.omc
def test_that_needs_the_compiler():
    pytest.skip("for a reason of its own")

def test_that_does_not():
    pytest.skip("for a reason of its own")
"""


@pytest.mark.parametrize(("required", "status", "skipped"), [("", 0, 2), ("1", 1, 1)])
def test_a_skipped_compiler_test_fails_where_it_is_required(required, status, skipped, tmp_path):
    for name in ("conftest.py", "in_omc.py"):
        shutil.copy(ROOT / "tests" / name, tmp_path)
    (tmp_path / "test_two.py").write_text(TESTS)
    environment = os.environ | {"SIGMAFIX_TESTS_REQUIRE_OMC": required, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, env=environment, capture_output=True)
    assert (done.returncode, f"{skipped} skipped" in done.stdout.decode()) == (status, True)
