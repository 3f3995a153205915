"""Which SymPy object each name of a model stands for."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from sigmafix._math.expr.build import FUNCTIONS
from sigmafix._modelica.lower.library import BUILTINS
from sigmafix._modelica.lower.operators import OPERATORS
from sigmafix._modelica.syntax.lexer import KEYWORDS

# SymPy has no type annotations.
Basic = Any

_RESERVED = frozenset({"time", "Real", "Integer", "Boolean", "String", *FUNCTIONS, *BUILTINS, *OPERATORS, *KEYWORDS})


@dataclass
class Symbols:
    """The SymPy object of each name.

    `objects` has a Symbol for a parameter, and an undefined Function for an unknown, an input or a function.
    """

    time: Basic
    objects: dict[str, Basic] = field(default_factory=dict)
    _names: dict[Hashable, str] = field(default_factory=dict)

    def name(self, thing: Hashable, wanted: str) -> str:
        """The thing's name in the model: `wanted`, but for quotes and brackets, and where that name is taken."""
        if thing not in self._names:
            name = re.sub(r"[^\w.]+", "_", re.sub(r"[\\{}\])]", "", wanted)).strip(".") or "_"
            while name in _RESERVED or name in self.objects:
                name += "_"
            self._names[thing], self.objects[name] = name, thing
        return self._names[thing]

    def function_name(self, thing: Hashable, wanted: str) -> str:
        """A name that needs no quotes, since the exporter renames any other function."""
        return self.name(thing, re.sub(r"^(?=[0-9])|[^A-Za-z0-9_]", "_", wanted))
