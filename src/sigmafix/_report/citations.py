"""What a view lists under a finding: the places that the user can open, the most useful first."""

import re
from typing import NamedTuple

from sigmafix._report.result import Equation, Finding, Report, SourceLine

# A dump puts quotes round every name.
_QUOTED = re.compile(r"'([\w.,\[\]]+)'|('(?:\\.|[^'\\])*')")
# In the user's own words for a flattened model, and so worth more than the library's equations.
_FIRST_DECLARATIONS = 2
_FIRST_CONNECTS = 2


class Citation(NamedTuple):
    """A line of source. With no place, it is a flat equation whose source is not known."""

    source: SourceLine | None
    text: str
    component: str = ""  # in whose class it stands, where the text does not show that


def unquoted(text: str) -> str:
    """The text without the quotes that it does not need."""
    return _QUOTED.sub(r"\1\2", text)


def citations(finding: Finding, report: Report) -> tuple[list[Citation], list[Citation]]:
    """The places to show at once, and the further ones: declarations, connections and aliases."""
    equations = list(finding.equations)
    if finding.code == "dependent-equations":
        order = {name: k for k, name in enumerate(dict.fromkeys(each.component for each in equations))}
        equations.sort(key=lambda each: order[each.component])
    laws = _distinct([_cited(each, report) for each in equations])
    links = [each for each in _distinct([_cited(each, report) for each in finding.connections]) if each not in laws]
    values, declarations = _mentions(finding)
    if not report.flattened:
        return _distinct([*values, *laws, *declarations]), links
    connects = [each for each in links if each.text.startswith("connect(") and not each.component]
    own = [each for each in laws if each.source and not each.component and not each.text.startswith("connect(")]
    first = [*values, *own, *declarations[:_FIRST_DECLARATIONS], *connects[:_FIRST_CONNECTS]]
    first = _distinct([*first, *(each for each in laws if each.source), *laws])
    shown = set(first)
    return first, [each for each in _distinct([*declarations, *connects, *links]) if each not in shown]


def _mentions(finding: Finding) -> tuple[list[Citation], list[Citation]]:
    """The values and equations, and the declarations that are on other lines."""
    values, declarations = [], []
    for each in finding.mentions:
        if each.role == "declaration":
            declarations.append(Citation(each.source, unquoted(each.text)))
        elif each.role != "connector":  # its component is what the user has to look at
            owner = each.name.rpartition(".")[0]
            is_named = unquoted(each.text).startswith(each.name)
            values.append(Citation(each.source, unquoted(each.text), "" if is_named else owner))
    lines = {each.source for each in values}
    return values, [each for each in declarations if each.source not in lines]


def _cited(equation: Equation, report: Report) -> Citation:
    if not report.flattened:
        return Citation(equation.source or SourceLine(file=report.path, line=equation.line), unquoted(equation.text))
    if equation.written is None:
        return Citation(None, unquoted(equation.text))
    is_named = re.search(rf"(?<![\w.]){re.escape(equation.component)}\.", equation.written)
    return Citation(equation.source, equation.written, "" if is_named else equation.component)


def _distinct(cited: list[Citation]) -> list[Citation]:
    return list(dict.fromkeys(cited))
