"""Leave out the terms that a parameter makes zero, where they close a loop through `semiLinear`.

With no flow, the value at a junction is undetermined. A compiler copes as long as it solves for that value by itself.
A term such as `(1 - tapT)*dT` with `tapT = 1` puts it into one loop with a massless pipe's temperature, and then the
solver fails, or returns any number.
"""

from collections.abc import Iterator

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.switching.zero_flow import has_semi_linear
from sigmafix._dae.edits import AGAIN, Guard
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import absolute, compare
from sigmafix._math.expr.evaluate import evaluate
from sigmafix._math.expr.graph import ZERO, Expr, postorder, variables
from sigmafix._math.expr.show import show_zero
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._repair.signs import Respelling


def without_zero_factors(system: System, parameters: ParameterValues) -> tuple[dict[int, Row], list[Guard]]:
    """The rows of such loops that lose a term, and the asserts that its factor is zero."""
    structure = system.structure
    if structure is None:
        return {}, []
    rows: dict[int, Row] = {}
    factors: dict[Expr, None] = {}
    for number, block in enumerate(structure.blocks):
        if len(block) < 2 or not has_semi_linear(system, block):
            continue
        own = {system.leaf(j, structure.d[j]) for j in structure.columns(number)}
        for i in filter(system.is_editable, block):
            row = system.rows[i]
            if not structure.c[i] and (terms := dict(_zero_terms(row, own, parameters))):
                left, right = substitute_all((row.left, row.right), dict.fromkeys(terms, ZERO), in_conditions=False)
                why = row.why or Reason(Respelling.ZERO_FACTOR, list(terms.values()))
                rows[i] = Row(left, right, row.slot, row.sources, why)
                factors |= dict.fromkeys(terms.values())
    after = system.changed(rows).structure if rows else None
    if after is None or (after.c, after.d) != (structure.c, structure.d):
        return {}, []
    return rows, [
        Guard(
            compare("<=", absolute(each), ZERO, events=True),
            f"sigmafix: this repair holds only for {show_zero(each)}. {AGAIN}",
        )
        for each in factors
    ]


def _zero_terms(row: Row, own: set[Expr], parameters: ParameterValues) -> Iterator[tuple[Expr, Expr]]:
    """The products of one of the `own` unknowns with a factor that is exactly zero, each with that factor."""
    for node in postorder((row.left, row.right), g.PIECEWISE_CONSTANT):
        if node.op != g.MUL or own.isdisjoint(variables(node)):
            continue
        for factor in _factors(node):
            is_zero = g.is_constant(factor) and evaluate(factor, parameters).is_zero()
            if is_zero and parameters.placeholders.isdisjoint(postorder((factor,))):
                yield node, factor


def _factors(product: Expr) -> list[Expr]:
    found = [product]
    for node in found:
        if node.op in (g.MUL, g.NEG):
            found += node.args
    return [node for node in found if node.op not in (g.MUL, g.NEG)]
