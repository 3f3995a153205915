"""Running the command line on a text."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def report(self) -> dict[str, Any]:
        return json.loads(self.out)


Run: TypeAlias = Callable[..., Outcome]


def model(body: str, classes: str = "") -> str:
    """The body begins in line 2."""
    return f"{classes} model M\n{body}\nend M;\n"


def singular(term: str, declarations: str = "") -> str:
    """Repairable, with one degree of freedom, and `term` in an equation that the repair changes."""
    return model(f"{declarations} Real x, y;\nequation\nder(x) + der(y) = y + {term};\nder(x) + der(y) + x = 1;")
