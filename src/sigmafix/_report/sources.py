"""Give the findings their places in the user's files."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

from sigmafix._dae.model import Dae, Origin
from sigmafix._math.expr.graph import PARAMETER
from sigmafix._modelica.hierarchy.class_text import Excerpt
from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._modelica.hierarchy.match import Match, source_of
from sigmafix._modelica.hierarchy.names import DottedName, dotted, spelled
from sigmafix._report.result import Equation, Finding, Mention, Report, SourceLine
from sigmafix._util.deadline import checkpoint
from sigmafix._util.wording import shortened

# A search for one equation's source takes about a millisecond.
_MAX_EQUATIONS = 5000
_MAX_MENTIONS = 12
_MAX_NAMES = 200
_MAX_TEXT = 2000


class FlatFile:
    """The places of a model that was read as it is. `overridden` are the parameters that have another value now."""

    def __init__(self, dae: Dae, path: str, overridden: Collection[str]) -> None:
        self._dae, self._path, self._overridden = dae, path, overridden

    def equation(self, cited: Equation) -> Equation:
        """The equation with its place in the file."""
        return replace(cited, source=SourceLine(file=self._path, line=cited.line)) if cited.line else cited

    def mentions(self, finding: Finding) -> Iterator[Mention]:
        """The values that are blamed, and the declarations of the unknowns if the finding cites no equation."""
        named = [("value", name) for name in finding.parameters if name not in self._overridden]
        if not finding.equations:
            named += [("declaration", name) for name in finding.unknowns[:_MAX_MENTIONS]]
        for role, name in named:
            origin = _giving_equation(self._dae, name) or self._dae.declaration(name)
            if origin and origin.line:
                source = SourceLine(file=self._path, line=origin.line)
                yield Mention(role=role, name=name, source=source, text=shortened(origin.text, _MAX_TEXT))


class SourceFiles:
    """The places of a model that was flattened. `shown` gives the path under which the user knows a file."""

    def __init__(
        self, dae: Dae, hierarchy: Hierarchy, shown: Callable[[str], str], overridden: Collection[str]
    ) -> None:
        self.hierarchy = hierarchy
        self._dae, self._shown, self._overridden = dae, cache(shown), overridden
        self._matches: dict[str, Match | None] = {}
        self._fixed = {x.name for x in dae.unknowns if x.fixed}

    def match(self, text: str) -> Match | None:
        """The source of the flat statement with this text."""
        if text not in self._matches and len(self._matches) < _MAX_EQUATIONS:
            checkpoint()
            self._matches[text] = source_of(self.hierarchy, text)
        return self._matches.get(text)

    def equation(self, cited: Equation) -> Equation:
        """The equation with its place and its text in the source, if they are found."""
        match = self.match(cited.text)
        if match is None:
            return cited
        return replace(cited, source=self._line(match.excerpt), written=shortened(match.excerpt.text, _MAX_TEXT))

    def mention(self, role: str, name: str, excerpt: Excerpt) -> Mention:
        """The mention of a name at this place in the source."""
        return Mention(role=role, name=name, source=self._line(excerpt), text=shortened(excerpt.text, _MAX_TEXT))

    def mentions(self, finding: Finding) -> Iterator[Mention]:
        """The values that are blamed, and then the declarations of the components that take part."""
        valued = [(name, "") for name in finding.parameters if name not in self._overridden]
        if finding.phase == "initialization":
            valued += [(name, "start") for name in finding.unknowns if name in self._fixed]
        for name, attribute in valued[:_MAX_MENTIONS]:
            origin, given = _giving_equation(self._dae, name), self.hierarchy.value(dotted(name), attribute)
            if match := origin and self.match(origin.text):
                yield self.mention("value", name, match.excerpt)
            elif given:
                _, modifier = given
                if modifier.assignment:
                    yield self.mention("value", f"{name}.{attribute}" if attribute else name, modifier.assignment)
        for component in self._components(finding):
            if declaration := self.hierarchy.declaration(component):
                yield self.mention("declaration", spelled(component), declaration)

    def _components(self, finding: Finding) -> Iterator[DottedName]:
        matches = filter(None, (self.match(each.text) for each in finding.equations[:_MAX_NAMES]))
        scopes = [match.scope for match in matches]
        unknowns = [dotted(name) for name in finding.unknowns[:_MAX_NAMES]]
        is_about_unknowns = finding.code in ("unconnected", "undetermined-unknowns")
        names = [*map(dotted, finding.parameters), *(unknowns + scopes if is_about_unknowns else scopes + unknowns)]
        found = (self.hierarchy.own_component(name) or (name[:1] if not finding.equations else ()) for name in names)
        return filter(None, dict.fromkeys(found))

    def _line(self, excerpt: Excerpt) -> SourceLine:
        return SourceLine(file=self._shown(excerpt.file), line=excerpt.line)


def _giving_equation(dae: Dae, name: str) -> Origin | None:
    """The initial equation that gives the parameter its value, if one does."""
    for equation in dae.parameter_equations:
        side = equation.left if equation.left.op == PARAMETER else equation.right
        if side.op == PARAMETER and side.name == name:
            return equation.origin
    return None


def with_sources(report: Report, places: FlatFile | SourceFiles) -> Report:
    """The report with the source of each equation, and the mentions of each finding, as far as they are known."""

    def placed(finding: Finding, is_consequence: bool = False) -> Finding:
        more = () if is_consequence else islice(places.mentions(finding), 2 * _MAX_MENTIONS)
        mentions = dict.fromkeys((*finding.mentions, *more))
        return replace(
            finding,
            equations=tuple(map(places.equation, finding.equations)),
            connections=tuple(map(places.equation, finding.connections)),
            mentions=tuple(mentions),
            consequences=tuple(placed(each, True) for each in finding.consequences),
        )

    return replace(report, findings=tuple(map(placed, report.findings)), notes=tuple(map(placed, report.notes)))
