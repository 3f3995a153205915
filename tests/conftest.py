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
        pytest.skip("OpenModelica is not installed")
    if item.get_closest_marker("standard_library") and not in_omc.has_standard_library():
        pytest.skip("OpenModelica with the Modelica Standard Library 4.0.0 is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    # The standard library is a download of its own, which CI does not make.
    is_required = item.get_closest_marker("omc") and not item.get_closest_marker("standard_library")
    is_skipped = report.skipped and not hasattr(report, "wasxfail")
    if is_required and is_skipped and os.environ.get("SIGMAFIX_TESTS_REQUIRE_OMC"):
        report.outcome = "failed"
        report.longrepr = f"SIGMAFIX_TESTS_REQUIRE_OMC is set, and this test did not run. {report.longrepr[2]}"
    return report


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))
