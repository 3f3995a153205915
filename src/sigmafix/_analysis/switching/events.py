"""The model's discrete side: what assigns each discrete variable, and what it starts with."""

from collections.abc import Iterable
from functools import cached_property

from sigmafix._analysis.switching.explicit import Explicit
from sigmafix._dae.model import Assignment, WhenBranch
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, ZERO, Expr, is_constant, make, postorder
from sigmafix._math.expr.substitute import substitute

# Stands for a value that only a simulation could give.
UNKNOWN = make(g.INPUT, (), ("unknown()", 0))
OF_THE_PAST = ("pre", "edge", "change")


class Events:
    """The when clauses and the discrete initial equations, by the variable that they set."""

    def __init__(self, explicit: Explicit) -> None:
        self.explicit, self.dae = explicit, explicit.dae

    @cached_property
    def assignments(self) -> dict[Expr, list[tuple[WhenBranch, Assignment]]]:
        """The branches of when clauses that assign each discrete variable, with their assignments."""
        found: dict[Expr, list[tuple[WhenBranch, Assignment]]] = {}
        for branch in self.dae.when_branches:
            for each in branch.assignments:
                found.setdefault(make(g.DISCRETE, (), each.name), []).append((branch, each))
        return found

    @cached_property
    def _initial_values(self) -> dict[Expr, Expr]:
        """By variable, what an initial equation gives it or its `pre`."""
        found: dict[Expr, Expr] = {}
        for equation in (*self.dae.discrete_initial_equations, *self.dae.initial_equations):
            left, right = equation.left, equation.right
            for side, other in ((left, right), (right, left)):
                if side.op == g.VARIABLE and not side.order and is_constant(other):
                    found[side] = other
            target = next((self._past_of(side) for side in (left, right) if side.op == g.DISCRETE), None)
            if target is not None:
                value = right if left.op == g.DISCRETE else left
                found[target] = UNKNOWN if target in map(self._past_of, postorder((value,))) else value
            elif not g.variables(left, right):
                found |= {self._past_of(n): UNKNOWN for n in postorder((left, right)) if n.op == g.DISCRETE}
        return found

    def _past_of(self, node: Expr) -> Expr:
        return self.dae.knowns[node.name].arguments[0] if self.operator(node) == "pre" else node

    def operator(self, node: Expr) -> str:
        """The operator whose value a node is, such as `pre`, or nothing."""
        known = self.dae.knowns.get(node.name) if node.op == g.DISCRETE else None
        return known.operator if known else ""

    def first_value(self, leaf: Expr) -> Expr:
        """The value of a state at the start, or that of a discrete variable before the first event."""
        if leaf.op == g.VARIABLE:
            return self.explicit.start_of(leaf) or self._initial_values.get(leaf, UNKNOWN)
        known = self.dae.knowns.get(leaf.name) if leaf.op == g.DISCRETE else None
        if known is None:
            return UNKNOWN
        return self._initial_values.get(leaf) or known.start or (FALSE if known.choices == (0, 1) else ZERO)

    def rate(self, state: Expr) -> Expr:
        """The derivative of a state, with `UNKNOWN` for all else that changes between events."""
        system = self.explicit.scheme.system
        rate = self.explicit.definition(g.variable(state.name, 1))
        if rate is None or system.unknowns[system.column[state.name]].reinitialised:
            return UNKNOWN
        rate = self.explicit.written_out(rate)
        moving = [leaf for leaf in (g.NOW, *g.variables(rate)) if leaf is not state]
        return substitute(rate, dict.fromkeys(moving, UNKNOWN), in_conditions=False)

    def literals(self, leaf: Expr) -> tuple[list[Expr], bool]:
        """The constants that a discrete variable starts with or is assigned, and whether it has no other values."""
        if leaf not in self.assignments:
            return [], False
        values = [self.first_value(leaf), *(each.value or UNKNOWN for _, each in self.assignments[leaf])]
        for value in values:
            if value.op == g.IF:
                values += value.args[1:]
        values = [value for value in values if value.op != g.IF and self._past_of(value) is not leaf]
        constants = [value for value in dict.fromkeys(values) if is_constant(value)]
        return constants, all(value in constants for value in values)

    def behind(self, conditions: Iterable[Expr]) -> list[Expr]:
        """All the nodes that the conditions rest on at an event."""
        found = list(dict.fromkeys(conditions))
        seen = set(found)
        for node in found:
            fresh = [each for each in dict.fromkeys(self.causes(node)) if each not in seen]
            seen.update(fresh)
            found += fresh
        return found

    def causes(self, node: Expr) -> list[Expr]:
        """The expressions on which a node's value rests at an event, one step back."""
        if node.args:
            return list(node.args)
        if definition := self.explicit.definition(node):
            return [definition]
        if node.op != g.DISCRETE:
            return []
        if self.operator(node):
            return list(self.dae.knowns[node.name].arguments)
        found: list[Expr] = []
        for branch, each in self.assignments.get(node, ()):
            found += [*branch.conditions, *branch.earlier, each.guard, each.value or UNKNOWN]
        return found
