"""What `check` and `repair` return. These classes are public, and their JSON is the documented one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

SCHEMA = 1


@dataclass(frozen=True, kw_only=True)
class SourceLine:
    """A line of a file that the user can open."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True, kw_only=True)
class Equation:
    """A statement of the flat model. `component` is the instance that all its unknowns belong to, if there is one.

    `source` is where it came from, if that is known. After flattening, `written` is its text there.
    """

    line: int
    text: str
    component: str = ""
    source: SourceLine | None = None
    written: str | None = None


@dataclass(frozen=True, kw_only=True)
class Mention:
    """A place that bears on a finding. `role` is "value", "declaration", "connector" or "equation"."""

    role: str
    name: str
    source: SourceLine
    text: str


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
    mentions: tuple[Mention, ...] = ()
    consequences: tuple["Finding", ...] = ()  # what follows from it, and goes when it is mended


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


def with_files(report: Report, rename: Callable[[str], str]) -> Report:
    """The report with each file of its sources renamed."""

    def moved(source: SourceLine) -> SourceLine:
        return replace(source, file=rename(source.file))

    def cited(equations: tuple[Equation, ...]) -> tuple[Equation, ...]:
        return tuple(replace(each, source=moved(each.source)) if each.source else each for each in equations)

    def renamed(finding: Finding) -> Finding:
        return replace(
            finding,
            equations=cited(finding.equations),
            connections=cited(finding.connections),
            mentions=tuple(replace(each, source=moved(each.source)) for each in finding.mentions),
            consequences=tuple(map(renamed, finding.consequences)),
        )

    return replace(report, findings=tuple(map(renamed, report.findings)), notes=tuple(map(renamed, report.notes)))


def plain(value: Any) -> Any:
    """The value as JSON's lists and objects."""
    if isinstance(value, Equation):
        return {name: plain(part) for name, part in vars(value).items() if part is not None}
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, tuple):
        return [plain(item) for item in value] if value and not isinstance(value[0], int | str) else list(value)
    return dict(value) if isinstance(value, Mapping) else value
