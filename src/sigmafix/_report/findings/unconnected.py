"""Name the inputs and connectors that are not connected, before what follows from them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sigmafix._dae.model import Dae
from sigmafix._math.expr.show import show_list
from sigmafix._modelica.hierarchy.class_text import Excerpt
from sigmafix._modelica.hierarchy.names import Gist, dotted, identifiers, overlap, spelled
from sigmafix._modelica.syntax.lexer import TOKEN
from sigmafix._report.findings.connectors import Connectors, OpenConnector, is_within
from sigmafix._report.findings.fold import folded
from sigmafix._report.result import Finding, Mention, Report
from sigmafix._report.sources import SourceFiles
from sigmafix._util.wording import printable, shortened

_FREE = "undetermined-unknowns"
_SURPLUS = ("redundant-equations", "contradictory-equations", "surplus-equations")
_MAX_STRAYS = 3
_MAX_QUOTE = 70


def with_unconnected(report: Report, dae: Dae, files: SourceFiles | None) -> Report:
    """The report with the unconnected inputs, and with the unconnected connectors that its findings rest on.

    An open flange or pin is often meant, so it is named only where its zero flow is one of the equations at fault.
    """
    is_told = any(each.code == "unconnected" for each in (*report.findings, *report.notes))
    is_defective = any(_has(finding, _FREE, *_SURPLUS) for finding in report.findings)
    if is_told or not (is_defective or files):
        return report
    connectors, findings, notes = Connectors(dae, files), list(report.findings), report.notes
    free = {name for finding in findings if _has(finding, _FREE) for name in finding.unknowns}
    inputs, strays = connectors.open_inputs(free), list(_stray_equations(files))
    if is_defective:
        findings = _with_connectors(findings, connectors, files, set(inputs))
    if inputs and (strays or not free.isdisjoint(inputs)):
        is_even = len(dae.equations) >= len(dae.unknowns)
        finding = _on_inputs(inputs, strays if is_even else [], files)
        if connectors.dead_signals:
            unfed = f"Nothing feeds {show_list(connectors.dead_signals, 3)}: is its name misspelt?"
            finding = replace(finding, advice=f"{unfed} {finding.advice}")
        if report.verdict == "regular":
            notes = (finding, *notes)
        else:
            findings = _with_inputs(findings, finding)
    told = [f"// sigmafix: {printable(each.message)}\n" for each in (*findings, *notes) if each.code == "unconnected"]
    text = report.text and "".join(told) + report.text
    return replace(report, findings=tuple(findings), notes=notes, text=text)


def _has(finding: Finding, *codes: str) -> bool:
    """Whether the finding, or one of its consequences, has one of these codes."""
    return any(each.code in codes for each in (finding, *finding.consequences))


def _stray_equations(files: SourceFiles | None) -> Iterator[Excerpt]:
    """The equations of the model's own class that are only about the variables of components, and give no input."""
    if files is None:
        return
    root = files.hierarchy.root
    for statement in (each for text in files.hierarchy.texts(root) for each in text.statements):
        names = [name for name in statement.gist.names if files.hierarchy.is_variable(name)]
        ways = [list(root.along(identifiers(name))) for name in names]
        if statement.gist.kind or statement.is_initial or "=" not in statement.gist.words or not ways:
            continue
        if all(way[0].has_equations and not any(each.is_input for each in way) for way in ways):
            yield statement.excerpt


def _quoted(strays: Sequence[Excerpt]) -> str:
    more = f" and {len(strays) - 1} more" if len(strays) > 1 else ""
    return f"The equation {shortened(strays[0].text, _MAX_QUOTE)}{more}"


def _mentions(names: Sequence[str], strays: Sequence[Excerpt], files: SourceFiles | None) -> tuple[Mention, ...]:
    if files is None:
        return ()
    declared = [(name, files.hierarchy.declaration(dotted(name))) for name in names]
    connectors = [files.mention("connector", name, excerpt) for name, excerpt in declared if excerpt]
    return *(files.mention("equation", "", each) for each in strays[:_MAX_STRAYS]), *connectors


def _on_inputs(inputs: Sequence[str], strays: Sequence[Excerpt], files: SourceFiles | None) -> Finding:
    many = len(inputs) > 1
    message = f"The input{'s' if many else ''} {show_list(inputs)} {'are' if many else 'is'} not connected."
    advice = f"Connect {'each' if many else 'it'} to a signal, such as that of a constant source."
    mentions = _mentions(inputs, strays, files)
    if strays:
        message += f" {_quoted(strays)} makes the count even, and takes the place of the signal."
        advice += " Then remove that equation, or replace it by a component such as a boundary."
    return Finding(code="unconnected", message=message, unknowns=tuple(inputs), advice=advice, mentions=mentions)


def _with_inputs(findings: Sequence[Finding], lead: Finding) -> list[Finding]:
    """The findings after the lead, which takes in the unknowns that it leaves free. A surplus has another cause."""
    effects: list[Finding] = []
    others: list[Finding] = []
    for finding in findings:
        if finding.code != _FREE or set(finding.unknowns).isdisjoint(lead.unknowns):
            others.append(finding)
            continue
        counts = tuple(each for each in finding.consequences if each.code not in _SURPLUS)
        message = f"{show_list(finding.unknowns, 4)} {'are' if len(finding.unknowns) > 1 else 'is'} not determined."
        effects.append(Finding(code=_FREE, message=message, unknowns=finding.unknowns, consequences=counts))
        others += [each for each in finding.consequences if each.code in _SURPLUS]
    return [folded(lead, effects), *others]


def _with_connectors(
    findings: Sequence[Finding], connectors: Connectors, files: SourceFiles | None, inputs: set[str]
) -> list[Finding]:
    """The findings, each folded under the open connectors that it rests on. One on parameters stays before them."""
    every = list(connectors.open_connectors())
    first: list[Finding] = []
    others: list[Finding] = []
    for finding in findings:
        is_open = _has(finding, _FREE, *_SURPLUS) and inputs.isdisjoint(finding.unknowns)
        at_fault = _at_fault(finding, every, connectors) if is_open else []
        if not at_fault:
            others.append(finding)
        elif finding.parameters:
            first += [finding, _on_connectors(at_fault, finding, files)]
        else:
            first.append(folded(_on_connectors(at_fault, finding, files), [finding]))
    return first + others


def _at_fault(finding: Finding, every: Sequence[OpenConnector], connectors: Connectors) -> list[OpenConnector]:
    """The connectors whose zero flow it cites, and that of an isolated ground or the like, which would help."""
    cited = {(each.line, each.text) for each in (*finding.equations, *finding.connections)}
    found = [each for each in every if any((origin.line, origin.text) in cited for origin in each.zero_flows)]
    fields = {name.rpartition(".")[2] for name in finding.unknowns if _has(finding, _FREE)}
    return found + [
        each
        for each in every
        if each not in found and connectors.fixes_any(each.name, fields) and connectors.is_isolated(each.owner)
    ]


def _on_connectors(at_fault: Sequence[OpenConnector], effect: Finding, files: SourceFiles | None) -> Finding:
    names = [each.name for each in at_fault]
    many = len(names) > 1
    message = f"The connector{'s' if many else ''} {show_list(names)} {'are' if many else 'is'} not connected, "
    message += f"so nothing flows through {'them' if many else 'it'}."
    advice = f"Connect {'them' if many else 'it'}."
    strays = list(_equations_on(at_fault, effect, files))
    if strays:
        message += f" {_quoted(strays)} does not connect {'them' if many else 'it'}, and is one too many."
        advice = "Replace that equation by a connection to a source or to another component."
    elif effect.code == _FREE and effect.advice and not _is_confined(effect, at_fault):
        advice += f" If {'they are' if many else 'it is'} meant to be open: {effect.advice.splitlines()[0]}"
    mentions = _mentions(names, strays, files)
    unknowns = tuple(name for each in at_fault for name in each.flows)
    return Finding(code="unconnected", message=message, unknowns=unknowns, advice=advice, mentions=mentions)


def _is_confined(effect: Finding, at_fault: Sequence[OpenConnector]) -> bool:
    """Whether all that is free lies in the open components, so that nothing but a connection helps."""
    return all(any(is_within(name, each.owner) for each in at_fault) for name in effect.unknowns)


def _equations_on(at_fault: Sequence[OpenConnector], effect: Finding, files: SourceFiles | None) -> Iterator[Excerpt]:
    """The cited equations that name one of the connectors from outside its component."""
    if files is None:
        return
    matches = dict.fromkeys(files.match(each.text) for each in (*effect.equations, *effect.connections))
    for match in matches:
        if match is None or match.is_connect:
            continue
        outside = [each for each in at_fault if not is_within(f"{spelled(match.scope)}.", each.owner)]
        names = Gist(TOKEN.findall(match.excerpt.text)).names
        if any(overlap(match.scope + name, dotted(each.name)) for each in outside for name in names):
            yield match.excerpt
