"""Where in the model the fault is, and what the conversion changes there."""

from collections import Counter, defaultdict

from sigmafix._dae.system import Row, System
from sigmafix._math.expr.show import show_equation, show_list
from sigmafix._report.html.markup import aside, code, escape, table
from sigmafix._report.result import Report
from sigmafix._util.wording import counted, shortened

_MAX_ROWS = 200
_WIDTH = 600


def components(report: Report) -> str:
    """A table of the components that the findings name. Nothing for a model without components."""
    lines: dict[str, set[int]] = defaultdict(set)
    for equation in (each for finding in report.findings for each in finding.equations if each.component):
        lines[equation.component].add(equation.line)
    unknowns = _by_component([name for finding in report.findings for name in finding.unknowns])
    parameters = _by_component([name for finding in report.findings for name in finding.parameters])
    involved = sorted(lines | unknowns | parameters, key=lambda name: (name not in parameters, -len(lines[name])))
    rows = [
        [
            code(name),
            str(len(lines[name]) or "") if report.flattened else show_list([str(k) for k in sorted(lines[name])]),
            *(escape(show_list(names[name])) for names in (unknowns, parameters)),
        ]
        for name in involved[:_MAX_ROWS]
    ]
    headings = (
        "Component",
        "Equations" if report.flattened else "Equations on lines",
        "Unknowns",
        "Parameters to blame",
    )
    return table(headings, rows) + _more(len(involved), "component") if rows else ""


def _by_component(names: list[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name in dict.fromkeys(names):
        component, dot, member = name.partition(".")
        if dot:
            found[component].append(member)
    return found


def changed_equations(system: System, has_lines: bool = True) -> str:
    """A table of the equations before and after.

    `system` is the converted one. A compiler's dump has no lines to show.
    """
    equations = system.dae.equations
    kept = {row.slot: row for row in system.rows if row.slot is not None}
    pairs: list[tuple[int | None, Row | None]] = [
        (slot, kept.get(slot)) for slot in range(len(equations)) if slot not in kept or kept[slot].why
    ]
    pairs += [(None, row) for row in system.rows if row.slot is None]
    scalars = Counter(id(equation.origin) for equation in equations)

    def before(slot: int | None) -> str:
        if slot is None:
            return aside("A new equation.")
        old = equations[slot]
        text = old.origin.text if scalars[id(old.origin)] == 1 else show_equation(old.left, old.right, _WIDTH)
        return code(shortened(text, _WIDTH)) + (aside(f"Line {old.origin.line}") if has_lines else "")

    def after(row: Row | None) -> str:
        if row is None:
            return aside("Left out: it follows from the other equations.")
        return code(show_equation(row.left, row.right, _WIDTH)) + aside(f"Why: {row.why}.")

    rows = [(before(slot), after(row)) for slot, row in pairs[:_MAX_ROWS]]
    return table(("Before", "After"), rows, "changes") + _more(len(pairs), "change") if rows else ""


def _more(count: int, noun: str) -> str:
    return aside(f"And {counted(count - _MAX_ROWS, f'more {noun}')}.") if count > _MAX_ROWS else ""
