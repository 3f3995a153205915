"""Which compiler to use."""

import importlib.util
import math
import os
import shutil
from pathlib import Path

from sigmafix._toolchain.openmodelica import OpenModelica
from sigmafix._toolchain.rumoca import Rumoca
from sigmafix._toolchain.toolchain import INSTALL_OPENMODELICA, Toolchain
from sigmafix._util.choices import TOOLCHAINS
from sigmafix._util.errors import SigmafixError

DEFAULT_TIMEOUT = 300.0
_INSTALL_RUMOCA = "Or run: pip install rumoca. On macOS before 14 and on Windows on Arm, that needs a Rust compiler."


def choose(name: str = "auto", timeout: float = DEFAULT_TIMEOUT) -> Toolchain:
    """The toolchain of this name.

    `auto` is OpenModelica where it is installed, else rumoca. `timeout` is in seconds, for each run of it.
    """
    if name not in TOOLCHAINS:
        raise SigmafixError(
            "unknown-toolchain", f"there is no toolchain {name!r}", help=f"Use {', '.join(TOOLCHAINS)}."
        )
    if math.isnan(timeout) or timeout <= 0:
        raise SigmafixError("bad-timeout", f"the time-out must be a positive number of seconds, not {timeout}")
    omc = None if name == "rumoca" else find_omc()
    if omc:
        return OpenModelica([omc], timeout)
    if name == "openmodelica":
        raise SigmafixError("no-toolchain", "OpenModelica is not installed", help=INSTALL_OPENMODELICA)
    if importlib.util.find_spec("rumoca") is None:
        missing = "rumoca is not installed" if name == "rumoca" else "neither OpenModelica nor rumoca is installed"
        raise SigmafixError("no-toolchain", missing, help=f"{INSTALL_OPENMODELICA}\n{_INSTALL_RUMOCA}")
    return Rumoca(timeout)


def find_omc() -> str | None:
    """The path of omc, or None. OPENMODELICAHOME goes before the PATH, as in OMPython."""
    home = os.environ.get("OPENMODELICAHOME")
    found = (home and shutil.which("omc", path=Path(home, "bin"))) or shutil.which("omc")
    return os.path.abspath(found) if found else None
