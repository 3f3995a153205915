"""Make the derivative of an input an input of its own. In an FMU, OpenModelica takes it as zero and says nothing."""

from collections.abc import Callable
from dataclasses import replace

from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.show import show_list
from sigmafix._modelica.syntax.lexer import identifier, unquote
from sigmafix._modelica.syntax.print_expressions import expression, subscripts
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.names import Names
from sigmafix._pipeline.analysis import Analysis, analyse
from sigmafix._pipeline.load import Model, load_bytes
from sigmafix._report.result import Finding, Report

_OTHER_METHODS = ("es", "lc", "augment")
# Each round takes out one order of derivative.
_MAX_ROUNDS = 6


def without_input_derivatives(
    analysis: Analysis, by_method: Callable[[str], Analysis] | None, at_index_one: Callable[[], Analysis] | None = None
) -> Report:
    """The report, with a text for which no compiler has to differentiate an input, or with none.

    `by_method` gives the repair by another method, unless the user has chosen one. `at_index_one` gives the same repair
    with dummy derivatives, where each derivative that the solution needs stands in the text.
    """
    report = analysis.report
    if report.text is None or analysis.model is None or not _inputs(analysis.model._lowered.dae):
        return report
    needed = _differentiated_in(report.text)
    if not needed:
        return report
    if by_method and report.steps:
        for other in (by_method(method).report for method in _OTHER_METHODS):
            if other.text is not None and not _differentiated_in(other.text):
                return other
    if at_index_one and (extended := _with_rate_inputs(at_index_one().report)):
        return extended
    message = f"The model needs the derivative of the input {show_list(needed)}, which an FMU would take as zero."
    advice = "Give the model the rate as an input of its own, or filter the input with a small time constant."
    refusal = Finding(code="fmu-input-rate", message=message, unknowns=tuple(needed), advice=advice)
    return replace(report, verdict="undecided", findings=(refusal, *report.findings), text=None)


def _with_rate_inputs(reduced: Report) -> Report | None:
    """The report of a form of index 1, with a further input for each rate that it needs. None if that fails."""
    rates: dict[str, str] = {}
    text = reduced.text
    for _ in range(_MAX_ROUNDS):
        if text is None:
            break
        text = _with_rates(text, rates)
        if not _differentiated_in(text):
            return replace(reduced, text=text, notes=(_note(rates), *reduced.notes))
        text = analyse(_loaded(text), write=True, reduce_index=True).report.text
    return None


def _loaded(text: str) -> Model:
    return load_bytes(text.encode(), "<repair>")


def _inputs(dae: Dae) -> set[str]:
    return {name for name, known in dae.knowns.items() if known.is_input and known.choices is None}


def _differentiated_in(text: str) -> list[str]:
    """The inputs that a compiler has to differentiate in a model with this text.

    It also differentiates a variable that is asked for as a state, though no derivative of it stands in the text.
    """
    lowered = _loaded(text)._lowered
    system = System.of(lowered.dae)
    asked = [x.name for x, order in zip(system.unknowns, system.highest_orders) if x.state_select > 0 and order < 1]
    if asked:
        source, names = lowered.flat.source, Names(lowered.flat)
        references = {name: expression(lowered.scalars[name].reference, names) for name in asked}
        rates = (f"{identifier(names.fresh(f'rate of {name}'))} = der({each})" for name, each in references.items())
        end = source.offset(lowered.flat.components[-1].end - 1) + 1
        text = text[:end] + "".join(f"\n  Real {each};" for each in rates) + text[end:]
    return _differentiated_inputs(analyse(_loaded(text)))


def _differentiated_inputs(analysis: Analysis) -> list[str]:
    """The model's inputs that stand differentiated, or in an equation that has to be."""
    if analysis.decision is None or (structure := analysis.decision.conversion.system.structure) is None:
        return []
    system = analysis.decision.conversion.system
    inputs = _inputs(system.dae)
    found: dict[str, None] = {}
    if inputs:
        for row, offset in zip(system.rows, structure.c):
            leaves = (node for node in g.postorder((row.left, row.right), g.PIECEWISE_CONSTANT) if node.op == g.INPUT)
            found |= {leaf.name: None for leaf in leaves if leaf.name in inputs and leaf.order + offset}
    return list(found)


def _with_rates(text: str, rates: dict[str, str]) -> str:
    """The text with a new input for each `der(input)`. `rates` has their names by those of the inputs, and grows."""
    flat = read_text(text)
    source, tokens = flat.source, flat.source.tokens
    inputs = {tokens[node.at]: node for node in flat.components if node.causality == "input" and not node.binding}
    taken = {unquote(token) if token.startswith("'") else token for token in set(tokens)}
    edits: list[tuple[int, int, str]] = []  # from one offset to another
    for at in (k for k, token in enumerate(tokens) if token == "der" and tokens[k + 2] in inputs):
        node = inputs[tokens[at + 2]]
        if node.name not in rates:
            rates[node.name] = f"der_{node.name}"
            while rates[node.name] in taken:
                rates[node.name] += "_"
            start = "each start" if node.dimensions else "start"
            declared = f"{identifier(rates[node.name])}{subscripts(node.dimensions)}({start} = 0)"
            end = source.offset(node.end - 1) + 1
            edits.append((end, end, f'\n  input Real {declared} "The rate of change of the input before it";'))
        edits.append(
            (source.offset(at), source.offset(at + 2) + len(tokens[at + 2]), f"({identifier(rates[node.name])}")
        )
    for begin, end, new in sorted(edits, reverse=True):
        text = text[:begin] + new + text[end:]
    return text


def _note(rates: dict[str, str]) -> Finding:
    listed = show_list([f"{rate} for der({name})" for name, rate in rates.items()])
    return Finding(
        code="fmu-input-rate",
        message=f"The model needs rates of its inputs, which FMI does not pass. So there are more inputs: {listed}.",
        unknowns=tuple(rates.values()),
        advice="Feed each with that rate. Left at 0, it is right only while its input is constant.",
    )
