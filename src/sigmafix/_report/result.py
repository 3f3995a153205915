"""What `check` and `repair` return. These classes are public, and their JSON is the documented one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

SCHEMA = 1


@dataclass(frozen=True, kw_only=True)
class Equation:
    """A statement of the model. `component` is the instance that all its unknowns belong to, if there is one."""

    line: int
    text: str
    component: str = ""


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One fault or note. `connections` are alias and connection equations that take part beside `equations`."""

    code: str
    message: str
    equations: tuple[Equation, ...] = ()
    connections: tuple[Equation, ...] = ()
    unknowns: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    constraint: str | None = None
    advice: str | None = None
    phase: str = "equations"  # or initialization, mode or simulation
    time: float | None = None  # at which a mode is reached or a run fails, where that is known


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The structural analysis of the text as given. `c` has the bindings first, then the equations in order."""

    dof: int
    index: int
    c: tuple[int, ...]
    d: Mapping[str, int]


@dataclass(frozen=True, kw_only=True)
class Step:
    """All that one method did in one sweep, at `count` places. `dof_after` is None if no transversal is left."""

    method: str
    dof_before: int | None
    dof_after: int | None
    condition: str | None = None
    assumption: str | None = None
    count: int = 1


@dataclass(frozen=True, kw_only=True)
class Report:
    """The verdict on a model, with its findings.

    `index` is the structural index after the repair. `text` is the Modelica that `repair` wrote, if it did.
    """

    model: str
    path: str
    verdict: str
    flattened: bool = False  # by a toolchain: lines are then those of its flat text
    dof: int | None = None
    index: int | None = None
    structure: Structure | None = None
    findings: tuple[Finding, ...] = ()
    notes: tuple[Finding, ...] = ()
    steps: tuple[Step, ...] = ()
    states: tuple[str, ...] | None = None
    released: tuple[str, ...] = ()
    output: str | None = None
    text: str | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        document = {"schema": SCHEMA, **plain(self)}
        del document["text"]
        return document

    def __str__(self) -> str:
        from sigmafix._report.text import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from sigmafix._report.html.notebook import report_html

        return report_html(self)


def plain(value: Any) -> Any:
    """The value as JSON's lists and objects."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, tuple):
        return [plain(item) for item in value] if value and not isinstance(value[0], int | str) else list(value)
    return dict(value) if isinstance(value, Mapping) else value
