"""A report as text for a terminal."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from sigmafix._math.expr.show import show_list
from sigmafix._report.result import Finding, Report
from sigmafix._util.wording import counted, printable, shortened

_WIDTH = 116
# The first screen. The JSON has everything.
_MAX_EQUATIONS = 12
_MAX_EQUATIONS_OF_ONE = 8
_MAX_FINDINGS = 4
_MAX_NOTES = 3
_MAX_NAME = 45
_MAX_TEXT = 180
# A dump puts quotes round every name.
_QUOTED = re.compile(r"'([\w.,\[\]]+)'|('(?:\\.|[^'\\])*')")


def as_text(report: Report, source: str = "") -> str:
    """The report as text. `source` are the arguments that select the model, where its path alone does not."""
    name = PurePath(report.path).name + " (flattened)" * report.flattened
    paragraphs = [[f"{name}: {headline(report)}"]]
    budget = _MAX_EQUATIONS
    for label, findings, most in (("", report.findings, _MAX_FINDINGS), ("Note: ", report.notes, _MAX_NOTES)):
        for finding in findings[:most]:
            shown = min(budget, _MAX_EQUATIONS_OF_ONE if not label else 3, len(finding.equations))
            paragraphs.append(list(_finding(finding, label, name, shown)))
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
    if report.dof is None or report.verdict in ("ill-posed", "undecided"):
        return {"ill-posed": "ill-posed. The equations have no unique solution."}.get(
            report.verdict, f"{report.verdict}."
        )
    freedom = counted(report.dof, "degree of freedom")
    if report.verdict == "regular":
        was = report.structure.index if report.structure else report.index
        return f"regular. {freedom}, structural index {report.index}{f' in place of {was}' * (was != report.index)}."
    if report.structure:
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
    if any(finding.code == "singular-fmu-loop" for finding in report.findings):
        return ""
    path = PurePath(report.path)
    output = path.with_name(f"{_stem(report)}_repaired.mo")
    source = source or shlex.quote(report.path)
    command = f"sigmafix repair {source} -o {shlex.quote(str(output))}"
    if any(finding.code == "conflicting-initial-conditions" for finding in report.findings):
        return f"Nothing can be written while initial conditions conflict. Next: {command} --release NAME"
    return f"Next: {command}"


def _stem(report: Report) -> str:
    return re.sub(r"[^\w-]", "_", report.model.rpartition(".")[2]) or "model"


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _finding(finding: Finding, label: str, name: str, shown: int) -> Iterator[str]:
    yield from _wrapped(f"{label}{finding.message} [{finding.code}]")
    equations = list(finding.equations[:shown])
    if finding.code == "dependent-equations":
        components = [each.component for each in equations]
        equations.sort(key=lambda each: components.index(each.component))
    place = f"{name}:" if len(name) <= _MAX_NAME else "line "
    for equation in equations:
        text = _QUOTED.sub(r"\1\2", equation.text)
        yield f"  {place}{equation.line}  {shortened(text, _MAX_TEXT)}"
    rest = [counted(len(finding.equations) - shown, "more equation")] if len(finding.equations) > shown else []
    rest += [counted(len(finding.connections), "connection or alias equation")] if finding.connections else []
    if rest:
        yield f"  {'and ' * bool(shown)}{' and '.join(rest)}"
    if finding.constraint:
        label = "Together they demand" if finding.code == "contradictory-equations" else "Hidden constraint"
        yield f"{label}: {finding.constraint}"
    if finding.advice:
        for line in finding.advice.split("\n"):
            yield from [line] if "--pin" in line else _wrapped(line)
