"""What when clauses and clocks take out of the continuous system."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sigmafix._dae.model import ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.algorithms import assigned_leaves
from sigmafix._modelica.lower.context import LoweringContext
from sigmafix._modelica.lower.equations import open_branches, underived
from sigmafix._modelica.lower.problems import Unsupported, reported_at
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.values import scalars
from sigmafix._modelica.lower.when_clauses import has_when
from sigmafix._modelica.syntax import tree, walk


@dataclass
class EventSummary:
    """The names that when clauses assign or restart."""

    assigned: set[str] = field(default_factory=set)  # in a when clause, or in a clocked partition
    reinitialised: set[str] = field(default_factory=set)
    # What each when clause among the equations defines, and whether that is known of all.
    definitions: list[tuple[str, tree.When]] = field(default_factory=list)
    is_complete: bool = True


def _names(model: LoweringContext, leaves: Iterable[Expr]) -> list[str]:
    return [declared.name for leaf in leaves if (declared := model.declared(leaf))]


def find_events(flat: tree.FlatModel) -> EventSummary:
    """The variables that when clauses assign and restart.

    This comes first, because it decides which leaf a Real gets.
    """
    events = EventSummary()
    holders = [
        (section, statement)
        for section in flat.sections
        for statement in section.body
        if not isinstance(statement, tree.Equality) and has_when(statement)
    ]
    if not holders:
        return events
    model = LoweringContext(flat)
    for section, statement in holders:
        with reported_at(flat.source, statement.at):
            if section.algorithm:
                whens = [each for each in walk.statements([statement]) if isinstance(each, tree.When)]
                events.assigned.update(_names(model, assigned_leaves(model.scope, whens)))
                continue
            try:
                _collect(Scope(model), [statement], False, events)
            except Unsupported:
                events.is_complete = False  # the statement is reported when it is lowered
    return events


def _collect(scope: Scope, body: Sequence[tree.Statement], inside: bool, events: EventSummary) -> None:
    for statement in body:
        if isinstance(statement, tree.When):
            inner_events = EventSummary(reinitialised=events.reinitialised)
            for branch in statement.branches:
                _collect(scope, branch.body, True, inner_events)
            events.assigned |= inner_events.assigned
            events.definitions += [(name, statement) for name in sorted(inner_events.assigned)]
            events.is_complete &= inner_events.is_complete
        elif isinstance(statement, tree.For):
            for _ in scope.iterate(statement.iterators, statement.body):
                _collect(scope, statement.body, inside, events)
        elif isinstance(statement, tree.If):
            branches = open_branches(scope, statement)
            events.is_complete &= inside or len(branches) == 1
            for _, inner in branches:
                _collect(scope, inner, inside, events)
        elif inside:
            _note_effects(scope, statement, events)


def _note_effects(scope: Scope, statement: tree.Statement, events: EventSummary) -> None:
    """Note what a simple statement inside a when clause assigns or restarts."""
    if isinstance(statement, tree.Equality):
        for target in walk.targets(statement.left):
            parts = list(scalars(scope.value(target)))
            events.is_complete &= all(map(scope.model.declared, parts))
            events.assigned.update(_names(scope.model, map(underived, g.postorder(parts))))
    elif isinstance(statement, tree.CallStatement) and statement.call.name == "reinit" and statement.call.args:
        events.reinitialised.update(_names(scope.model, scalars(scope.value(statement.call.args[0]))))


def clocked_variables(model: LoweringContext, equations: Sequence[ScalarEquation]) -> set[str]:
    """The continuous Reals that equations connect with a clocked operator. Only `sample` and `hold` separate."""
    uses: dict[Expr, list[list[Expr]]] = {}
    for equation in equations:
        nodes = g.postorder((equation.left, equation.right))
        leaves = [
            underived(x)
            for x in nodes
            if x.op == g.VARIABLE or x in model.clocked or (x.op == g.DISCRETE and model.declared(x))
        ]
        for leaf in leaves:
            uses.setdefault(leaf, []).append(leaves)
    reached = dict.fromkeys(leaf for leaf in map(underived, model.clocked) if leaf.op in g.VARYING)
    pending = list(reached)
    while pending:
        for leaves in uses.pop(pending.pop(), ()):
            pending += [leaf for leaf in leaves if leaf not in reached]
            reached.update(dict.fromkeys(leaves))
    return {leaf.name for leaf in reached if leaf.op == g.VARIABLE}
