"""Findings on a model that conversion repairs: what is dependent, and why."""

from collections.abc import Iterator, Mapping, Sequence

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._dae.model import Dae
from sigmafix._dae.system import difference
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import ZERO, Expr, variables
from sigmafix._math.expr.show import show, show_list, show_zero
from sigmafix._math.expr.substitute import substitute
from sigmafix._report.findings.cite import prominent, setting, statements, subject
from sigmafix._report.result import Finding

# What is left of a longer equation is no constraint that tells a reader anything.
_MAX_UNKNOWNS_OF_CONSTRAINT = 3
_MAX_RELATIONS, _MAX_SETTINGS = 3, 4
_MAX_LISTED = 6


class Originals:
    """The meaning, in the user's terms, of the unknowns that conversion made."""

    def __init__(self, definitions: Mapping[str, Expr]) -> None:
        self._meanings = definitions

    def names(self, leaves: Sequence[Expr]) -> tuple[str, ...]:
        """The names of the user's unknowns that the leaves are, or stand for."""
        found = {leaf.name: None for leaf in leaves}
        queue = list(found)
        for name in queue:
            fresh = [x.name for x in variables(self._meanings.get(name, ZERO)) if x.name not in found]
            found.update(dict.fromkeys(fresh))
            queue += fresh
        return tuple(name for name in found if name not in self._meanings)

    def expression(self, root: Expr) -> Expr:
        """The expression with each new unknown replaced by its meaning."""
        while made := [x for x in variables(root) if x.name in self._meanings]:
            root = substitute(root, {x: time_derivative(self._meanings[x.name], x.order) for x in made})
        return root

    def listed(self, leaves: Sequence[Expr], width: int = 100) -> str:
        """The meanings of the first leaves, each cut to `width`, and how many more there are."""
        return show_list([show(self.expression(leaf), width) for leaf in leaves[:_MAX_LISTED]], count=len(leaves))


def dependences(sweeps: Sequence[Sweep], originals: Originals) -> Iterator[Finding]:
    """A finding for each cause of each sweep."""
    for number, sweep in enumerate(sweeps):
        for step in sweep.causes:
            yield _dependence(sweep, step, number > 0, originals)


def _dependence(sweep: Sweep, step: ConversionStep, deeper: bool, originals: Originals) -> Finding:
    dae, sources = sweep.before.dae, sweep.before.sources(step.rows)
    equations, connections = statements(dae, sources)
    leaves = originals.listed(prominent(dae, sources, step.leaves))
    many = len(equations) > 1
    reason = because(step, dae)
    row = next(iter(step.replaced.values())) if step.method in ("lc", "cancellation") else None
    residual = originals.expression(difference(row.left, row.right)) if row else ZERO
    constraint = None
    if step.method == "cancellation":
        code = "zero-coefficient"
        message = f"{subject(equations)} {'do' if many else 'does'} not depend on {leaves}"
        message += f", {reason}" if step.assumptions else ", which cancels"
        if row and variables(residual) and len(row.leaves) <= _MAX_UNKNOWNS_OF_CONSTRAINT:
            constraint = " = ".join(show(originals.expression(side)) for side in (row.left, row.right))
    else:
        code = "dependent-equations"
        state = f"{'are' if many else 'and its connections are'}{' also' if deeper else ''} dependent"
        message = f"{subject(equations)} {state} in {leaves}, {reason}"
        constraint = show_zero(residual) if variables(residual) else None
    return Finding(
        code=code,
        message=message + ".",
        equations=equations,
        connections=connections,
        unknowns=originals.names(step.leaves),
        parameters=tuple(step.parameters),
        constraint=constraint,
        advice=_advice(step, deeper),
    )


def _advice(step: ConversionStep, deeper: bool) -> str:
    if step.parameters:
        which = "one of " if len(step.parameters) > 1 else ""
        advice = f"If that is not meant, change {which}{show_list(step.parameters)}."
    elif step.assumptions:
        advice = "That holds for all values of the parameters behind it. sigmafix repair rewrites the equations."
    else:
        advice = "No parameter is to blame. The equations have to be rewritten, which sigmafix repair does."
    if step.has_integer_coefficients and not deeper:
        advice += " The dependence has only integer coefficients, and OpenModelica resolves some of that kind itself."
    return advice


def because(step: ConversionStep, dae: Dae) -> str:
    """The relation behind a step, then the parameter values behind the relation."""
    if not step.assumptions:
        return "whatever the parameter values" if dae.parameters else "at all times"
    relations = [show_zero(each.expression, 80) for each in step.assumptions[:_MAX_RELATIONS]]
    settings = [setting(dae, name) for name in step.parameters[:_MAX_SETTINGS]]
    text = "because " + " and ".join(relations)
    if len(step.assumptions) > _MAX_RELATIONS:
        if all(each in settings for each in relations):
            return "because " + show_list([show_zero(each.expression, 80) for each in step.assumptions])
        text += ", and so on"
    if not any(each.time_invariant for each in step.assumptions):
        return text + " on the solution"
    roots = [each for each in settings if each not in relations]
    more = ", ..." if len(step.parameters) > _MAX_SETTINGS else ""
    return f"{text} (from {', '.join(roots)}{more})" if roots else text
