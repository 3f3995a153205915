"""Findings on discrete variables that have too few equations, or too many."""

from collections.abc import Iterator

from sigmafix._analysis.ill_posed.discrete import DiscreteDefect, DiscreteGroup
from sigmafix._math.expr.show import show_list
from sigmafix._report.result import Equation, Finding
from sigmafix._util.wording import counted


def discrete_findings(defect: DiscreteDefect | None) -> Iterator[Finding]:
    """The finding on the variables that are defined too often, and that on those that are not defined."""
    if defect and defect.surplus:
        yield _surplus(defect.surplus, defect.lacking)
    if defect and defect.lacking:
        yield _lacking(defect.lacking)


def _cited(group: DiscreteGroup) -> tuple[Equation, ...]:
    return tuple(Equation(line=origin.line, text=origin.text) for origin in group.origins)


def _subject(group: DiscreteGroup) -> str:
    if len(group.variables) == 1:
        return f"The discrete variable {group.variables[0]} has"
    return f"The {len(group.variables)} discrete variables {show_list(group.variables)} have"


def _surplus(group: DiscreteGroup, lacking: DiscreteGroup | None) -> Finding:
    if group.variables:
        message = f"{_subject(group)} {counted(group.equations, 'equation')}, and can have only {len(group.variables)}."
        advice = "Remove one. To set a variable at several events, join its when clauses with elsewhen."
    else:
        message = "This equation has no variable to define: the model's inputs and the values of pre() are given."
        advice = "Remove it, or take the variable out of pre()."
    if lacking:
        advice += f" Or was one meant for {show_list(lacking.variables, 3)}?"
    return Finding(
        code="surplus-equations", message=message, equations=_cited(group), unknowns=group.variables, advice=advice
    )


def _lacking(group: DiscreteGroup) -> Finding:
    missing = len(group.variables) - group.equations
    has = f"only {counted(group.equations, 'equation')}" if group.equations else "no equation"
    which = "it" if len(group.variables) == 1 else f"{missing} of them" if group.equations else "each"
    return Finding(
        code="undetermined-unknowns",
        message=f"{_subject(group)} {has}.",
        equations=_cited(group),
        unknowns=group.variables,
        advice=f"Give {which} an equation or a when clause. What never changes can be a parameter.",
    )
