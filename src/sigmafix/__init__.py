"""Find and repair the hidden singularities of flat Modelica models.

The names in `__all__` are the public interface. They are imported on first use, which keeps `--help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sigmafix._util.version import VERSION as _VERSION

if TYPE_CHECKING:
    from sigmafix._api.check import check, repair
    from sigmafix._api.explain import Explanation, explain
    from sigmafix._audit.audit import audit
    from sigmafix._audit.result import Audit
    from sigmafix._pipeline.load import Model, load
    from sigmafix._report.result import Equation, Finding, Report, Step, Structure
    from sigmafix._simulate.simulate import Simulation, simulate
    from sigmafix._sympy.symbolic import SymbolicModel, from_sympy, to_sympy
    from sigmafix._toolchain.keeping import keep_compiler
    from sigmafix._util.errors import SigmafixError

__version__ = _VERSION
__all__ = [
    "Audit", "Equation", "Explanation", "Finding", "Model", "Report", "SigmafixError", "Simulation", "Step",
    "Structure", "SymbolicModel", "audit", "check", "explain", "from_sympy", "keep_compiler", "load", "repair",
    "simulate", "to_sympy",
]  # fmt: skip

_HOMES = {
    "_audit.audit": ("audit",),
    "_api.check": ("check", "repair"),
    "_api.explain": ("Explanation", "explain"),
    "_pipeline.load": ("Model", "load"),
    "_simulate.simulate": ("Simulation", "simulate"),
    "_sympy.symbolic": ("SymbolicModel", "from_sympy", "to_sympy"),
    "_toolchain.keeping": ("keep_compiler",),
    "_audit.result": ("Audit",),
    "_util.errors": ("SigmafixError",),
    "_report.result": ("Equation", "Finding", "Report", "Step", "Structure"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"sigmafix.{home}"), name)
        raise AttributeError(f"module 'sigmafix' has no attribute {name!r}")
