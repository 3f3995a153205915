"""The source files behind a model that a toolchain has flattened."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._util.errors import SigmafixError

if TYPE_CHECKING:
    from sigmafix._toolchain.toolchain import Toolchain

AnyPath = str | os.PathLike[str]


@dataclass
class Flattening:
    """What was flattened, and by which toolchain."""

    toolchain: "Toolchain"
    path: AnyPath | None
    model: str | None
    libraries: Sequence[AnyPath]

    @cached_property
    def hierarchy(self) -> Hierarchy | None:
        """The model's components and classes. It takes one more question to the compiler, which may not tell them."""
        with suppress(SigmafixError):
            return self.toolchain.hierarchy(self.path, self.model, self.libraries)
        return None

    @cached_property
    def has_equations_on_components(self) -> bool:
        """Whether the model's file has an equation, other than a connection, on a part of a component."""
        from sigmafix._toolchain.own_equations import has_equations_on_components

        with suppress(SigmafixError):
            return has_equations_on_components(self.path, self.model, self.libraries)
        return False

    def shown(self, file: str) -> str:
        """The path of a file by way of one that the user gave, or of the package around it, or else as it is."""
        real = Path(os.path.realpath(file))
        for given in filter(None, (self.path, *self.libraries)):
            if real == Path(os.path.realpath(given)):
                return os.fspath(given)
            folder = Path(given) if os.path.isdir(given) else Path(given).parent
            for above in Path(os.path.abspath(folder)).parents:
                if not (above / "package.mo").is_file():
                    break
                folder = Path(os.path.normpath(folder / os.pardir))
            is_root = os.path.isdir(given) or (folder / "package.mo").is_file()
            if is_root and real.is_relative_to(os.path.realpath(folder)):
                return str(folder / real.relative_to(os.path.realpath(folder)))
        return file
