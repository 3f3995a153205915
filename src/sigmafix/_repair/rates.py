"""Variables that stand for derivatives, where a compiler needs them."""

from collections.abc import Iterator, Sequence

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import add, sub
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.graph import VARIABLE, Expr, postorder, variable, variables
from sigmafix._math.expr.substitute import substitute_all


def missing(system: System, *roots: Expr) -> list[Expr]:
    """Derivatives that no equation has any more. A compiler then does not know them in other places either."""
    leaves = [node for node in postorder(roots) if node.op == VARIABLE]
    return [x for x in leaves if x.order > max(system.highest_orders[system.column[x.name]], 0)]


def in_new_unknowns(system: System, steps: Sequence[ConversionStep], roots: Sequence[Expr]) -> list[Expr]:
    """The roots with missing derivatives as dummies, and with the substitutions of ES.

    Those make `der(x1) - der(x2)` a `der(y)`.
    """
    roots = list(roots)
    for step in steps:
        absent = missing(system, *roots)
        if step.method == "dummy-derivatives":
            roots = substitute_all(roots, {old: variable(x.name) for x, old in zip(step.unknowns, step.definitions)})
        elif step.method == "es" and absent:
            new = {}
            for y, meaning in zip(step.unknowns, step.definitions):
                replaced = meaning.args[0] if meaning.args else meaning
                for x in (x for x in absent if x.name == replaced.name and x.order >= replaced.order):
                    order = x.order - replaced.order
                    new[x] = add(sub(x, time_derivative(meaning, order)), variable(y.name, order))
            roots = [simplify(root) for root in substitute_all(roots, new)]
    return roots


def name_buried_derivatives(system: System, names: Iterator[str]) -> tuple[dict[int, Row], dict[Expr, str]]:
    """The rows with a variable for each derivative inside a function, and those variables.

    OpenModelica cannot differentiate a constraint such as `tanh(der(x) - v) = 0` while it selects states.
    """
    assert system.structure is not None
    rows: dict[int, Row] = {}
    rates: dict[Expr, str] = {}
    for i, row in enumerate(system.rows):
        if not system.structure.c[i] or not system.is_editable(i):
            continue
        # The lower derivatives become variables of their own in a first-order text.
        highest = {x: None for x in row.leaves if 0 < x.order == system.highest_orders[system.column[x.name]]}
        if not highest:
            continue
        buried = [x for x, slope in gradient(row.residual, highest).items() if x in variables(slope)]
        if buried:
            rates.update({x: next(names) for x in buried if x not in rates})
            left, right = substitute_all((row.left, row.right), {x: variable(rates[x]) for x in buried})
            why = row.why or Reason(Change.NAMES_DERIVATIVE)
            rows[i] = Row(left, right, row.slot, row.sources, why)
    return rows, rates
