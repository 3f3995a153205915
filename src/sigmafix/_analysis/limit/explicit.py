"""Write out the variables that one linear equation gives, such as aliases and a resistor's `R_actual`."""

from collections.abc import Callable
from functools import cached_property

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div, neg
from sigmafix._math.expr.evaluate import is_nonzero
from sigmafix._math.expr.graph import ZERO, Expr, postorder, text_size
from sigmafix._math.expr.substitute import substitute

# A longer definition stays a variable.
_MAX_NODES = 300


class ExplicitForms:
    """The explicit forms in a system that may be singular. `samples` are of its repair."""

    def __init__(self, system: System, samples: Samples) -> None:
        self.system, self._samples = system, samples
        self.scheme = Scheme(system)
        self._forms: dict[Expr, Expr] = {}

    def is_stored(self, leaf: Expr) -> bool:
        """Whether the text has the derivative of this value, so that the regular neighbours can have it as a state."""
        column = self.system.column.get(leaf.name)
        return column is not None and leaf.order < self.system.highest_orders[column]

    def of(self, root: Expr, stays: Callable[[Expr], bool] | None = None) -> Expr:
        """The expression in stored values, those that loops determine, and those that `stays` picks."""
        forms = {} if stays else self._forms
        waiting: dict[Expr, Expr] = {}
        stack = _leaves(root)
        while stack:
            leaf = stack[-1]
            if leaf in waiting and leaf not in forms:
                form = substitute(waiting[leaf], forms)
                forms[leaf] = form if text_size(form) <= _MAX_NODES else leaf
            elif leaf not in forms:
                definition = None if stays and stays(leaf) else self._definition(leaf)
                waiting[leaf] = definition or leaf
                if definition:
                    stack += [x for x in _leaves(definition) if x not in forms and x not in waiting]
                continue
            stack.pop()
        return substitute(root, forms)

    def _definition(self, leaf: Expr) -> Expr | None:
        if self.is_stored(leaf) or leaf.name not in self.system.column:
            return None
        subsystem = self.scheme.subsystem(leaf)
        if subsystem is None or len(subsystem.unknowns) > 1 or len(subsystem.residuals) > 1:
            return self._stored_alias.get(leaf)
        slope = subsystem.jacobian[0][0]
        if not subsystem.is_linear or not is_nonzero(self._samples.points[0].value(slope)):
            return None
        return neg(div(substitute(subsystem.residuals[0], {leaf: ZERO}), slope))

    def aliases(self, leaf: Expr) -> list[Expr]:
        """The other variables that equal this one, each with its sign."""
        found = {leaf: leaf}
        queue = [leaf]
        for here in queue:
            for other, is_opposite in self._alias_pairs.get(here, ()):
                if other not in found:
                    found[other] = neg(other) if is_opposite != (found[here].op == g.NEG) else other
                    queue.append(other)
        return list(found.values())[1:]

    @cached_property
    def _stored_alias(self) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        for leaf in filter(self.is_stored, self._alias_pairs):
            if leaf not in found:
                found.update((x.args[0], neg(leaf)) if x.args else (x, leaf) for x in self.aliases(leaf))
        return found

    @cached_property
    def _alias_pairs(self) -> dict[Expr, list[tuple[Expr, bool]]]:
        pairs: dict[Expr, list[tuple[Expr, bool]]] = {}
        for row in self.system.rows:
            if len(row.leaves) == 2 and (signs := _signs(row.residual)) and len(signs) == 2:
                (a, first), (b, second) = signs
                pairs.setdefault(a, []).append((b, first == second))
                pairs.setdefault(b, []).append((a, first == second))
        return pairs


def _leaves(root: Expr) -> list[Expr]:
    return [node for node in postorder((root,)) if node.op == g.VARIABLE]


def _signs(root: Expr) -> list[tuple[Expr, bool]]:
    """The terms of a sum of plain variables, each with whether it is added. Nothing for any other expression."""
    found, terms = [], [(root, True)]
    for term, is_added in terms:
        if term.op in (g.ADD, g.NEG) and len(terms) < _MAX_NODES:
            terms += [(arg, is_added == (term.op == g.ADD)) for arg in term.args]
        elif term.op == g.VARIABLE:
            found.append((term, is_added))
        elif term is not ZERO:
            return []
    return found
