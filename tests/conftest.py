import os
import shutil

import in_omc
import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "omc: needs OpenModelica. SIGMAFIX_TESTS_REQUIRE_OMC=1 forbids skipping it.")
    config.addinivalue_line("markers", "standard_library: needs the Modelica Standard Library 4.0.0 in OpenModelica")


def pytest_runtest_setup(item):
    if item.get_closest_marker("omc") and not shutil.which("omc"):
        if os.environ.get("SIGMAFIX_TESTS_REQUIRE_OMC"):
            pytest.fail("SIGMAFIX_TESTS_REQUIRE_OMC is set, and omc is not on the PATH", pytrace=False)
        pytest.skip("OpenModelica is not installed")
    if item.get_closest_marker("standard_library") and not in_omc.has_standard_library():
        pytest.skip("OpenModelica with the Modelica Standard Library 4.0.0 is not installed")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
