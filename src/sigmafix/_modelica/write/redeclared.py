"""Which package of the standard library stands behind a component's replaceable one.

A dump calls a function of `Medium` or `WallFriction` by the component's path, `Plant.pipe.Medium.f`, and does not
say what the package was redeclared to. A name that only one of the library's packages has gives it away.
"""

from collections.abc import Iterable

from sigmafix._modelica.syntax.lexer import unquote

_DETAILED = "Modelica.Fluid.Pipes.BaseClasses.WallFriction.Detailed"
_R134A = "Modelica.Media.R134a.R134a_ph"
# The replaceable package, a name in it, and the only one of the library's choices for it that has this name.
_MARKS = (
    ("WallFriction", "massFlowRate_dp.interpolateInRegion2", _DETAILED),
    ("WallFriction", "pressureLoss_m_flow.interpolateInRegion2", _DETAILED),
    ("Medium", "R134a_liqofdT", _R134A),
    ("Medium", "f_R134a", _R134A),
)


def library_packages(quoted_names: Iterable[str]) -> dict[str, str]:
    """The library's path for each such package of a dump."""
    endings = tuple(f".{package}.{mark}'" for package, mark, _ in _MARKS)
    return {
        unquote(token).removesuffix("." + mark): path
        for token in sorted(token for token in quoted_names if token.endswith(endings))
        for package, mark, path in _MARKS
        if token.endswith(f".{package}.{mark}'")
    }


def in_library(name: str, packages: dict[str, str]) -> str:
    """The name with the library's path in the place of a replaceable package, if it begins with one."""
    for own, path in packages.items():
        if name.startswith(own + "."):
            return path + name.removeprefix(own)
    return name
