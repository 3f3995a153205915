"""The libraries that a written model still needs, with the versions that its names belong to."""

import re
from collections.abc import Collection, Iterable

from sigmafix._modelica.syntax.lexer import string
from sigmafix._modelica.syntax.tree import FlatModel

_STANDARD = "Modelica"
_PRESENT_VERSION, _LAST_WITH_SIUNITS = "4.0.0", "3.2.3"
_RESOURCE = re.compile(r'"modelica://([A-Za-z_]\w*)[./"]')


def with_resources(lines: Iterable[str]) -> list[str]:
    """The libraries that `modelica://` names lead into. A compiler has the standard library's C code itself."""
    found = (name for line in lines if "modelica://" in line for name in _RESOURCE.findall(line))
    return [name for name in dict.fromkeys(found) if name != _STANDARD]


def uses(flat: FlatModel, paths: Collection[str], others: Collection[str]) -> str:
    """The annotation's entry for these paths into the standard library and these other libraries, if it needs one."""
    versions = {name: flat.versions.get(name, "") for name in others}
    if paths:
        is_old = any(path.lstrip(".").startswith(f"{_STANDARD}.SIunits.") for path in paths)
        guess = _LAST_WITH_SIUNITS if is_old else _PRESENT_VERSION
        versions = {_STANDARD: flat.versions.get(_STANDARD) or guess} | versions
    entries = [f"{name}(version = {string(version)})" if version else name for name, version in versions.items()]
    return f"uses({', '.join(entries)})" if entries else ""
