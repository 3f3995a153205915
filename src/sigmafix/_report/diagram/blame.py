"""Which components and connectors the findings are about."""

from dataclasses import dataclass, field

from sigmafix._modelica.hierarchy.names import Gist, dotted, identifiers
from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._report.result import Equation, Report

Path = tuple[str, ...]
_MAX_EQUATIONS = 2000


@dataclass
class Blame:
    """The parts of a model to mark. Each set has the paths of its names, and every beginning of them."""

    causes: set[Path] = field(default_factory=set)
    involved: set[Path] = field(default_factory=set)
    connectors: set[Path] = field(default_factory=set)  # those through which the fault runs
    open: set[Path] = field(default_factory=set)  # the whole paths of what is not connected


def blame_of(report: Report) -> Blame:
    """The parts that a report's findings are about.

    A finding's cause is what is unconnected or has the blamed value. Without one, all that takes part is.
    """
    blame = Blame()
    for finding in report.findings or [note for note in report.notes if note.code == "unconnected"]:
        unconnected = [_path(each.name) for each in finding.mentions if each.role == "connector"]
        if finding.code == "unconnected" and not unconnected:
            unconnected = [_path(name) for name in finding.unknowns[:1]]
        unknowns = [_path(name) for name in finding.unknowns]
        in_laws = [path for each in finding.equations[:_MAX_EQUATIONS] for path in _names(each)]
        in_links = [path for each in finding.connections[:_MAX_EQUATIONS] for path in _names(each)]
        causes = unconnected or [_path(name) for name in finding.parameters if "." in name]
        blame.causes |= _with_beginnings(causes or [*unknowns, *in_laws])
        blame.involved |= _with_beginnings([*unknowns, *in_laws])
        blame.connectors |= _with_beginnings([*unknowns, *in_laws, *in_links])
        blame.open.update(unconnected)
    return blame


def _path(name: str) -> Path:
    return tuple(identifiers(dotted(name)))


def _names(equation: Equation) -> list[Path]:
    return [tuple(identifiers(name)) for name in Gist(TOKEN.findall(equation.text)).names]


def _with_beginnings(paths: list[Path]) -> set[Path]:
    return {path[:end] for path in set(paths) for end in range(1, len(path) + 1)}
