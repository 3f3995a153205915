"""A report as text for a terminal."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from sigmafix._math.expr.show import show_list
from sigmafix._report.citations import Citation, citations
from sigmafix._report.result import Finding, Report
from sigmafix._util.wording import counted, printable, shortened

_WIDTH = 116
# The first screen. The JSON has everything.
_MAX_CITATIONS = 14
_MAX_CITATIONS_OF_ONE = 8
_MAX_CITATIONS_OF_NOTE = 3
_MAX_CONSEQUENCES = 3
_MAX_FINDINGS = 4
_MAX_NOTES = 3
_MAX_NAME = 45
_MAX_TEXT = 180
_ILL_POSED = {
    "equations": "The equations have no unique solution.",
    "initialization": "The start has no unique solution.",
    "mode": "The run reaches a state with no continuation.",
    "simulation": "The run reaches a state with no continuation.",
}


def as_text(report: Report, source: str = "") -> str:
    """The report as text. `source` are the arguments that select the model, where its path alone does not."""
    paragraphs = [[f"{PurePath(report.path).name}: {headline(report)}"]]
    budget = _MAX_CITATIONS
    for label, findings, most in (("", report.findings, _MAX_FINDINGS), ("Note: ", report.notes, _MAX_NOTES)):
        for finding in findings[:most]:
            first, further = citations(finding, report)
            shown = min(budget, _MAX_CITATIONS_OF_NOTE if label else _MAX_CITATIONS_OF_ONE, len(first))
            evidence = [_citation(each, report) for each in first[:shown]]
            evidence += _omitted(len(first) - shown, len(further), report, bool(shown))
            paragraphs.append(list(_finding(finding, label, evidence)))
            budget -= shown
        if len(findings) > most:
            paragraphs.append(
                [f"And {counted(len(findings) - most, 'more note' if label else 'more finding')}: see --json."]
            )
    if report.verdict != "regular" and report.states is not None:
        paragraphs.append(_wrapped(initial_values(report.states)))
    if step := next_step(report, source):
        paragraphs.append([step])
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs)


def headline(report: Report) -> str:
    """The verdict in one sentence."""
    if report.verdict == "ill-posed":
        return f"ill-posed. {_ILL_POSED[report.findings[0].phase if report.findings else 'equations']}"
    if report.dof is None or report.verdict == "undecided":
        return f"{report.verdict}."
    freedom = counted(report.dof, "degree of freedom")
    if report.verdict == "regular":
        was = report.structure.index if report.structure else report.index
        change = f" in place of {was}" if was != report.index else ""
        return f"regular. {freedom}, structural index {report.index}{change}."
    if report.structure and report.structure.dof != report.dof:
        return f"{report.verdict}. {freedom}, not the {report.structure.dof} that its structure suggests."
    return f"{report.verdict}. {freedom}."


def initial_values(states: Sequence[str]) -> str:
    """The sentence on which start values can be fixed."""
    if not states:
        return "No start value can be fixed: the equations determine them all."
    return f"{counted(len(states), 'start value')} can be fixed, for example: {show_list(states, 8)}."


def next_step(report: Report, source: str = "") -> str:
    """The line that says what was written or what to run next, or nothing."""
    if report.output:
        return f"Wrote {report.output}."
    if report.verdict != "repairable" or report.text is not None or report.path.startswith("<"):
        return ""
    if any(finding.code in ("singular-fmu-loop", "unconnected") for finding in report.findings):
        return ""
    path = PurePath(report.path)
    output = path.with_name(f"{_stem(report)}_repaired.mo")
    source = source or shlex.quote(report.path)
    command = f"sigmafix repair {source} -o {shlex.quote(str(output))}"
    if any(note.code.startswith("run-") for note in report.notes):
        command += " --verify"  # only a run shows that some modes are reached
    if any(finding.code == "conflicting-initial-conditions" for finding in report.findings):
        return f"Nothing can be written while initial conditions conflict. Next: {command} --release NAME"
    return f"Next: {command}"


def constraint_label(finding: Finding) -> str:
    """The words that introduce the finding's constraint."""
    return "Together they demand" if finding.code == "contradictory-equations" else "Hidden constraint"


def _stem(report: Report) -> str:
    return re.sub(r"[^\w-]", "_", report.model.rpartition(".")[2]) or "model"


def _wrapped(text: str, width: int = _WIDTH) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _citation(cited: Citation, report: Report) -> str:
    text = shortened(cited.text, _MAX_TEXT) + (f"  (in {cited.component})" if cited.component else "")
    if cited.source is None:
        return f"  {text}"
    if report.flattened:
        return f"  {cited.source}  {text}"
    name = PurePath(report.path).name
    return f"  {f'{name}:' if len(name) <= _MAX_NAME else 'line '}{cited.source.line}  {text}"


def _omitted(first: int, further: int, report: Report, is_after_some: bool) -> list[str]:
    """The line that counts the citations which are not shown, if there are any."""
    if report.flattened:
        rest = [f"{counted(first + further, 'more place')}: see --html"] if first + further else []
    else:
        rest = [counted(first, "more equation")] if first else []
        rest += [counted(further, "connection or alias equation")] if further else []
    return [f"  {'and ' if is_after_some else ''}{' and '.join(rest)}"] if rest else []


def _finding(finding: Finding, label: str, evidence: Sequence[str]) -> Iterator[str]:
    """The lines of a finding. What to do comes before the evidence, which can be long."""
    yield from _wrapped(f"{label}{finding.message} [{finding.code}]")
    for line in (finding.advice or "").splitlines():
        yield from [line] if "--pin" in line else _wrapped(line)
    yield from evidence
    if finding.constraint:
        yield f"{constraint_label(finding)}: {finding.constraint}"
    for each in finding.consequences[:_MAX_CONSEQUENCES]:
        first, *rest = _wrapped(f"{each.message} [{each.code}]", _WIDTH - len("Also: "))
        yield f"Also: {first}"
        yield from (f"      {line}" for line in rest)
    if len(finding.consequences) > _MAX_CONSEQUENCES:
        yield f"And {counted(len(finding.consequences) - _MAX_CONSEQUENCES, 'more consequence')}: see --json."
