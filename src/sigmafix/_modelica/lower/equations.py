"""Split equations and algorithm sections into pairs of scalars."""

from collections.abc import Sequence
from typing import NamedTuple

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr
from sigmafix._modelica.lower import calls
from sigmafix._modelica.lower.algorithms import AlgorithmExecution, assigned_leaves
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.operators import UNSUPPORTED, previous_value
from sigmafix._modelica.lower.problems import ALGORITHM_BUDGET, MAX_ROWS, Invalid, Unsupported, mismatch, past_limit
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.values import Value, items_of, pairs, scalars
from sigmafix._modelica.syntax import tree, walk


class Sides(NamedTuple):
    """The two sides of a scalar equation, and the equalities that gave it."""

    left: Expr
    right: Expr
    sources: tuple[tree.Statement, ...] = ()  # more than one for the branches of an if-equation


def is_discrete(left: Expr, right: Expr) -> bool:
    """Whether the equation has discrete variables and no continuous one, except in conditions."""
    if left.op == g.VARIABLE or right.op == g.VARIABLE:
        return False
    if g.variables(left, right):
        return False
    return any(node.op == g.DISCRETE for node in g.postorder((left, right), (g.RELATION, g.STEP)))


def underived(node: Expr) -> Expr:
    """The variable of which the node is a derivative, or else the node."""
    return g.variable(node.name) if node.op == g.VARIABLE else node


def rows_of(scope: Scope, body: Sequence[tree.Statement]) -> list[Sides]:
    """The scalar equations of these statements. When clauses and asserts give none."""
    rows: list[Sides] = []
    for statement in body:
        try:
            if isinstance(statement, tree.Equality):
                rows += _equality(scope, statement)
            elif isinstance(statement, tree.If):
                rows += _if(scope, statement)
            elif isinstance(statement, tree.For):
                for _ in scope.iterate(statement.iterators, statement.body):
                    rows += rows_of(scope, statement.body)
            elif isinstance(statement, tree.CallStatement):
                if statement.call.name in UNSUPPORTED:
                    raise Unsupported(f"it uses {statement.call.name}")
            elif not isinstance(statement, tree.When):
                raise Invalid("misplaced", "this statement is allowed only in an algorithm")
        except Invalid as error:
            error.place(statement.at)
            raise
    return rows


def _side(scope: Scope, side: tree.Expression) -> Sequence[Value | None]:
    if type(side) is tree.Tuple:
        return [scope.value(each) if each else None for each in side.elements]
    return (scope.value(side),)


def _equality(scope: Scope, statement: tree.Equality) -> list[Sides]:
    lefts = _side(scope, statement.left)
    if type(statement.right) is tree.Call:
        rights: Sequence[Value | None] = calls.shaped_like(scope, statement.right, lefts)
    else:
        rights = _side(scope, statement.right)
    if len(rights) < len(lefts):
        raise mismatch(f"the left side has {len(lefts)} results, but the right side has {len(rights)}")
    if len(lefts) == 1 and type(lefts[0]) is Expr and type(rights[0]) is Expr:
        return [Sides(lefts[0], rights[0], (statement,))]
    scope.model.rows += sum(len(items_of(left)) for left in lefts if left)
    if scope.model.rows > MAX_ROWS:
        raise past_limit("the number of scalar equations exceeds", MAX_ROWS)
    sources = (statement,)
    return [
        Sides(a, b, sources)
        for left, right in zip(lefts, rights)
        if left and right
        for a, b in pairs(left, right)
        if not (_is_given(scope.model, a) and g.is_constant(b))
    ]


def _is_given(model: LoweringContext, node: Expr) -> bool:
    """Whether the node is a fixed parameter. A record's parameters take no part in an equation between records."""
    return node.op == g.PARAMETER and model.is_fixed(model.scalars[node.value])


def open_branches(scope: Scope, statement: tree.If) -> list[tuple[Expr, Sequence[tree.Statement]]]:
    """The branches that the parameters do not rule out. The last one's condition is TRUE."""
    branches: list[tuple[Expr, Sequence[tree.Statement]]] = []
    for test, body in statement.branches:
        condition = scope.condition(test, by_any_parameter=True)
        if condition is not FALSE:
            branches.append((condition, body))
        if condition is TRUE:
            return branches
    return [*branches, (TRUE, statement.otherwise)]


def _if(scope: Scope, statement: tree.If) -> list[Sides]:
    if not any(isinstance(each, tree.Equality) for each in walk.statements([statement])):
        return []
    branches = [(condition, rows_of(scope, body)) for condition, body in open_branches(scope, statement)]
    rows = branches.pop()[1]
    for condition, then in reversed(branches):
        if len(then) != len(rows):
            if g.is_constant(condition):
                raise Unsupported("its number of equations depends on a parameter that has no value")
            raise mismatch(f"one branch of this if-equation has {len(then)} equations, and another has {len(rows)}")
        rows = [
            Sides(
                build.select(condition, a.left, b.left),
                build.select(condition, a.right, b.right),
                a.sources + b.sources,
            )
            for a, b in zip(then, _partners(then, rows))
        ]
    return rows


def _partners(rows: Sequence[Sides], others: Sequence[Sides]) -> list[Sides]:
    """For each row one of the others: with the same left side, or else the next that is as discrete as it is."""
    by_side: dict[Expr, list[tuple[int, Sides]]] = {}
    for k, row in enumerate(others):
        by_side.setdefault(row.left, []).append((k, row))
    for k, row in enumerate(others):
        by_side.setdefault(row.right, []).append((k, Sides(row.right, row.left, row.sources)))
    unused = dict(enumerate(others))
    found: dict[int, Sides] = {}
    for position, row in enumerate(rows):
        if row.left.op == g.NUMBER:
            continue
        for k, other in by_side.get(row.left, ()):
            if k in unused and is_discrete(row.left, row.right) == is_discrete(other.left, other.right):
                found[position] = other
                del unused[k]
                break
    rest = [k for k in range(len(rows)) if k not in found]
    rest.sort(key=lambda k: is_discrete(rows[k].left, rows[k].right))
    found.update(zip(rest, sorted(unused.values(), key=lambda row: is_discrete(row.left, row.right))))
    return [found[position] for position in range(len(rows))]


def algorithm_rows(model: LoweringContext, section: tree.Section, outputs: Sequence[Expr]) -> list[Sides]:
    """An algorithm's equations: one for each of the outputs that it assigns."""
    scope = Scope(model)
    for leaf in outputs:
        declared = model.declared(leaf)
        if declared is None:
            raise Invalid("misplaced", "only a variable can be assigned")
        is_held = leaf.op == g.DISCRETE and not section.initial
        start = model.attribute(declared, "start") or (FALSE if declared.type == "Boolean" else g.ZERO)
        scope.locals[leaf] = previous_value(model.scope, leaf) if is_held else start
    AlgorithmExecution(scope, ALGORITHM_BUDGET).finish(section.body)
    return [Sides(leaf, next(scalars(scope.locals[leaf]))) for leaf in outputs]


def generic_rows(model: LoweringContext, section: tree.Section, name: str, reason: str) -> list[Sides]:
    """The equations of an algorithm that cannot be run.

    Each continuous output is a generic function of all that the algorithm reads.
    """
    outputs = assigned_leaves(model.scope, section.body)
    read: dict[Expr, None] = {}
    for node in walk.free_names(section.body):
        if isinstance(node, tree.Ref):
            # A subscript that is computed stands for the whole dimension.
            parts = node.parts if node.key else tuple(tree.NamePart(each.name) for each in node.parts)
            read.update(dict.fromkeys(scalars(model.scope.value(tree.Ref(node.key, parts)))))
        elif node.name == "der":
            read.update(dict.fromkeys(scalars(model.scope.value(node))))
    args = tuple(leaf for leaf in read if leaf.op in g.VARYING and leaf not in outputs)
    rows = [
        Sides(leaf, g.make(g.CALL, args, (f"{name}: {leaf.name}", ()))) for leaf in outputs if leaf.op == g.VARIABLE
    ]
    model.opaque.function_of.update({row.right.name: name for row in rows})
    model.opaque.reasons[name] = reason
    return rows
