"""Separate the equations of discrete variables from the continuous ones, and describe those variables."""

from collections.abc import Container, Sequence

from sigmafix._dae.model import KnownVariable, ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import negation
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.equations import is_discrete, underived
from sigmafix._modelica.lower.lowered import Scalar

_MAX_CHOICES = 6


def discrete_equations(
    equations: Sequence[ScalarEquation], declared: Sequence[Scalar], assigned: Container[str]
) -> set[ScalarEquation]:
    """The equations that define discrete variables. `assigned` names what when clauses and algorithms define."""
    variables = [each for each in declared if each.leaf.op == g.DISCRETE]
    if not variables:
        return set()
    found = {each for each in equations if is_discrete(each.left, each.right)}
    unknowns = [each.leaf for each in declared if each.leaf.op == g.VARIABLE]
    undefined = [
        each.leaf for each in variables if each.type == "Real" and each.name not in assigned and not _is_input(each)
    ]
    if undefined and len(equations) - len(found) > len(unknowns):
        found.update(_matched_to(undefined, unknowns, equations))
    return found


def _is_input(declared: Scalar) -> bool:
    return declared.component.causality == "input" and declared.binding is None


def _matched_to(
    undefined: Sequence[Expr], unknowns: Sequence[Expr], equations: Sequence[ScalarEquation]
) -> list[ScalarEquation]:
    """The equations that a matching gives to the `undefined` discrete Reals.

    `d = y` defines either the discrete Real `d` or the continuous `y`. Only a matching tells which.
    """
    import numpy as np

    from sigmafix._math.structure.matching import maximum_matching
    from sigmafix._math.structure.signature import pattern

    column = {leaf: k for k, leaf in enumerate([*undefined, *unknowns])}
    places: list[tuple[int, int]] = []
    for k, equation in enumerate(equations):
        nodes = g.postorder((equation.left, equation.right), g.PIECEWISE_CONSTANT)
        leaves = set(map(underived, nodes))
        places += [(column[leaf], k) for leaf in leaves if leaf in column]
    variables, users = np.array(places, np.intp).reshape(-1, 2).T
    match = maximum_matching(pattern(variables, users, (len(column), len(equations))))
    return [equations[k] for k in match[: len(undefined)] if k >= 0]


def _definitions(model: LoweringContext, equations: Sequence[ScalarEquation], given: set[Expr]) -> dict[Expr, Expr]:
    """The value of each discrete variable that an equation gives.

    An alias is read from the side that something else defines, so that no definitions are circular.
    """
    definitions: dict[Expr, Expr] = {}
    aliases: dict[Expr, list[Expr]] = {}
    for equation in equations:
        left, right = equation.left, equation.right
        if left.op == g.NOT and right.op != g.DISCRETE:
            left, right = negation(left), negation(right)
        sides = [side for side in (left, right) if side.op == g.DISCRETE and model.declared(side)]
        if len(sides) == 2:
            aliases.setdefault(sides[0], []).append(sides[1])
            aliases.setdefault(sides[1], []).append(sides[0])
        elif sides and sides[0] not in given:
            definitions.setdefault(sides[0], right if sides[0] is left else left)
    done = given | definitions.keys()
    for root in sorted(aliases, key=lambda leaf: leaf not in done):
        done.add(root)
        pending = [root]
        while pending:
            source = pending.pop()
            for leaf in aliases.pop(source, ()):
                if leaf not in done:
                    done.add(leaf)
                    definitions[leaf] = source
                    pending.append(leaf)
    return definitions


def add_knowns(
    model: LoweringContext, declared: Sequence[Scalar], equations: Sequence[ScalarEquation], given: Container[str]
) -> None:
    """Describe the discrete variables and inputs in `model.knowns`.

    `equations` are the discrete ones, and `given` names what is defined where they cannot show it.
    """
    known = [each for each in declared if each.leaf.op == g.DISCRETE or each.leaf.op == g.INPUT]
    definitions = _definitions(model, equations, {each.leaf for each in known if each.name in given or _is_input(each)})
    for each in known:
        start, definition = model.attribute(each, "start"), definitions.get(each.leaf)
        choices = _integers(model, each, start, definition) if each.type == "Integer" else model.choices(each.type)
        model.knowns[each.name] = KnownVariable(
            each.name, start, definition, choices, is_input=_is_input(each), fixed=model.is_fixed(each)
        )


def _integers(model: LoweringContext, declared: Scalar, start: Expr | None, definition: Expr | None) -> tuple[int, ...]:
    """An Integer's choices: what its definition can give, or else some near its start value within its bounds."""
    branches: list[float | None] = []
    pending = [definition] if definition else []
    while pending and len(branches) < _MAX_CHOICES:
        node = pending.pop()
        if node.op == g.IF:
            _, then, otherwise = node.args
            pending += [otherwise, then]
        else:
            branches.append(model.evaluate(node))
    if branches and None not in branches:
        return tuple(dict.fromkeys(int(value or 0) for value in branches))
    hints = (model.attribute(declared, "min"), model.attribute(declared, "max"), start)
    low, high, first = (model.evaluate(hint) if hint else None for hint in hints)
    first = int(first if first is not None else low or 0)
    near = (first + offset for offset in (0, 1, -1, 2))
    return tuple(k for k in near if (low is None or k >= low) and (high is None or k <= high)) or (first,)
