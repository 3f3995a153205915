"""Where and why a run stopped, from OpenModelica's log."""

import re
from pathlib import Path

from sigmafix._toolchain.outcome import Stop

_RUN_TIME = re.compile(r"^(?:LOG_\w+|stdout|assert) *\|", re.MULTILINE)
_TIME = re.compile(r"\b(?:at time[:=]?|time =) *(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")
# The checks that the compiler adds to a division or a root have no condition and no message of this form.
_ASSERT = re.compile(
    r"^\w+ *\| (?P<level>\w+) *\| .*\n(?:\|.*\n)??\|.*assertion has been violated.*\n"
    r"\|[ |]*\(+(?P<condition>.*?)\)+ --> \"(?P<message>.*(?:\n\|.*)*)",
    re.MULTILINE,
)
_THROWN = re.compile(r"assert was triggered|terminated by an assert|assert prevents")
_GAVE_UP = "can't continue"
_INITIALIZED = "The initialization finished successfully"
_TERMINATED = "Simulation call terminate()"
_STOP_TIME = re.compile(r'stopTime\s*=\s*"([-+.\de]+)"')
# The experiment stands at the top of the file that describes the program.
_HEAD = 100_000
_ROUNDING = 1e-6


def stop_time_in(description: Path) -> float | None:
    """The time to which the program was to run, from its `_init.xml`."""
    if not description.exists():
        return None
    with description.open(encoding="utf-8", errors="replace") as file:
        found = _STOP_TIME.search(file.read(_HEAD))
    return float(found[1]) if found else None


def early_stop(log: str, reached: float, wanted: float | None) -> Stop | None:
    """The stop of a run that is said to have finished, if it ends before its time with no call of `terminate`."""
    if wanted is None or _TERMINATED in log or reached >= wanted - _ROUNDING * abs(wanted):
        return None
    return Stop("solver", time=reached)


def stop_in(log: str) -> Stop:
    """The stop of a run that failed. Without a line from the run time, the log is that of the build."""
    if not _RUN_TIME.search(log):
        return Stop("build")
    times = _TIME.findall(log)
    # A bound that is passed is only a warning, and the run goes on.
    failed = [each for each in _ASSERT.finditer(log) if each["level"] != "warning"]
    failed = [each for each in failed if not each["message"].startswith("Variable violating")]
    # Once the integrator has given up, the asserts are evaluated at whatever values it left.
    failed = [each for each in failed if _GAVE_UP not in log[: each.start()]]
    is_assert = failed and _THROWN.search(log)
    return Stop(
        "assert" if is_assert else "solver",
        time=float(times[-1]) if times else None,
        at_start=_INITIALIZED not in log,
        message=_one_line(failed[-1]["message"]) if is_assert else "",
    )


def _one_line(message: str) -> str:
    return " ".join(re.sub(r"\n[| ]*", " ", message).strip().removesuffix('"').split())
