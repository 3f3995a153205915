"""What parameters, discrete variables and `pre` values are during the initialization (Modelica 3.6, section 8.6)."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from sigmafix._dae.model import Assignment, Dae, KnownVariable, ScalarEquation, WhenBranch
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, ZERO, Expr, make, number, postorder
from sigmafix._math.expr.substitute import substitute

_KINDS = frozenset({g.PARAMETER, g.DISCRETE, g.INPUT})
_EVENTS = {"initial": TRUE, "terminal": FALSE, "sample": FALSE}


class InitialKnowns:
    """The values that the continuous system takes as known, as expressions in the unknowns of the initial problem.

    What is left of them is one of its unknowns, a parameter, or has a value that is not known here.
    """

    def __init__(self, dae: Dae) -> None:
        self._dae = dae
        self.resolved: dict[Expr, Expr] = {}  # each leaf that has been met, with what stands for it
        self._unknowns: set[Expr] = set()

    def written_out(self, root: Expr) -> tuple[Expr, list[Expr]]:
        """The expression with each such value replaced, and its nodes."""
        nodes = postorder((root,))
        leaves = [node for node in nodes if node.op in _KINDS]
        self._resolve(leaves)
        if new := {leaf: self.resolved[leaf] for leaf in leaves if self.resolved[leaf] is not leaf}:
            root = substitute(root, new)
            nodes = postorder((root,))
        return root, nodes

    def is_unknown(self, leaf: Expr) -> bool:
        """Whether the initial problem has to determine a leaf of an expression that was written out."""
        return leaf.op == g.VARIABLE or leaf in self._unknowns

    def further_equations(self) -> Iterator[ScalarEquation]:
        """The initial equations of discrete variables, and the bindings that tie free parameters to variables."""
        dae = self._dae
        yield from dae.discrete_initial_equations
        for equation in dae.parameter_equations:
            if equation.left.op == g.PARAMETER and dae.parameters[equation.left.name].free:
                yield equation

    def _resolve(self, leaves: Sequence[Expr]) -> None:
        resolved = self.resolved
        stack = [leaf for leaf in leaves if leaf not in resolved]
        entered: dict[Expr, tuple[Expr | None, list[Expr]]] = {}
        while stack:
            leaf = stack[-1]
            if leaf not in entered:
                meaning = self._meaning(leaf)
                used = [node for node in postorder((meaning or ZERO,)) if node.op in _KINDS]
                entered[leaf] = meaning, used
                stack += [other for other in used if other not in resolved and other not in entered]
                continue
            stack.pop()
            if leaf in resolved:
                continue
            meaning, used = entered[leaf]
            new = {other: resolved[other] for other in used if resolved.get(other, other) is not other}
            is_plain_parameter = leaf.op == g.PARAMETER and not self._dae.parameters[leaf.name].free
            if meaning is None or (is_plain_parameter and not new and self._unknowns.isdisjoint(used)):
                resolved[leaf] = leaf
            else:
                resolved[leaf] = substitute(meaning, new) if new else meaning

    def _meaning(self, leaf: Expr) -> Expr | None:
        if leaf.op == g.PARAMETER:
            parameter = self._dae.parameters[leaf.name]
            if parameter.free and parameter.real:
                self._unknowns.add(leaf)
                return None
            return self._explicit.get(leaf) if parameter.free else parameter.value
        known = self._dae.knowns.get(leaf.name)
        if known is None or (leaf.op == g.INPUT and leaf.order):
            return None
        if known.operator == "pre":
            return self._before(leaf, known)
        if known.operator == "delay":
            return known.arguments[0]
        if known.operator or known.definition:
            return _EVENTS.get(known.operator) or known.definition
        return self._assigned(leaf, known)

    def _before(self, leaf: Expr, known: KnownVariable) -> Expr | None:
        """The meaning of `pre(v)`."""
        (variable,) = known.arguments
        if variable.op != g.DISCRETE or self._keeps_its_value(variable.name):
            return variable
        return self._start(self._dae.knowns[variable.name], [leaf])

    def _assigned(self, leaf: Expr, known: KnownVariable) -> Expr | None:
        """The meaning of a variable that a when clause may assign."""
        if self._keeps_its_value(known.name):
            return self._start(known, [leaf, make(g.DISCRETE, (), f"pre({known.name})")])
        for branch, assignment in self._assignments.get(known.name, ()):
            if any(map(self._is_initial, branch.conditions)):
                return assignment.value if branch.origin.editable and assignment.guard is TRUE else None
        return None

    def _start(self, known: KnownVariable, names: Sequence[Expr]) -> Expr | None:
        """What the model gives to one of the `names` of a `pre` value. Otherwise the first may be an unknown."""
        if known.fixed:
            return known.start or (number(known.choices[0]) if known.choices else ZERO)
        for name in names:
            if name in self._explicit:
                return self._explicit[name]
        if not known.choices and not self._in_initial_equations.isdisjoint(names):
            self._unknowns.add(names[0])
        return None

    def _keeps_its_value(self, name: str) -> bool:
        """Whether `v = pre(v)` holds, since only when clauses assign it and none acts during the initialization."""
        branches = [branch for branch, _ in self._assignments.get(name, ())]
        return bool(branches) and all(
            branch.conditions and not any(map(self._is_initial, postorder(branch.conditions))) for branch in branches
        )

    def _is_initial(self, node: Expr) -> bool:
        return node.op == g.DISCRETE and self._dae.knowns[node.name].operator == "initial"

    @cached_property
    def _assignments(self) -> dict[str, list[tuple[WhenBranch, Assignment]]]:
        found: dict[str, list[tuple[WhenBranch, Assignment]]] = {}
        for branch in self._dae.when_branches:
            for assignment in branch.assignments:
                found.setdefault(assignment.name, []).append((branch, assignment))
        return found

    @cached_property
    def _explicit(self) -> dict[Expr, Expr]:
        """The first initial equation that has each discrete value, or parameter that is not Real, alone on one side."""
        found: dict[Expr, Expr] = {}
        for equation in self.further_equations():
            for leaf, value in ((equation.left, equation.right), (equation.right, equation.left)):
                if leaf.op in _KINDS and leaf not in found and (leaf is equation.left or g.is_constant(value)):
                    found[leaf] = value
                    break
        return found

    @cached_property
    def _in_initial_equations(self) -> set[Expr]:
        equations = (*self._dae.initial_equations, *self._dae.discrete_initial_equations)
        return set(postorder([side for each in equations for side in (each.left, each.right)], g.PIECEWISE_CONSTANT))
