"""Variables that one equation gives in closed form, through which a switch reaches the coefficients of others."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div, neg
from sigmafix._math.expr.evaluate import is_nonzero, is_zero
from sigmafix._math.expr.graph import ZERO, Expr, postorder, text_size
from sigmafix._math.expr.substitute import substitute

# A longer closed form stays a variable.
_MAX_WRITTEN_OUT = 600
# A start value that rests on so many subsystems counts as unknown.
_MAX_UPSTREAM = 40


class _Traits(NamedTuple):
    """Whether an expression has conditions or discrete variables, and whether these can make it constant, or zero."""

    switches: bool
    can_be_constant: bool
    can_vanish: bool


class Explicit:
    """The closed forms of a system's variables, each made when it is first asked for.

    `initial` is the solution of the initial problem, where that is known.
    """

    def __init__(self, samples: Samples, initial: Point | None = None) -> None:
        self.initial = initial or samples.start
        self.samples, self.scheme = samples, samples.scheme
        self.dae = self.scheme.system.dae
        self._definitions: dict[Expr, Expr | None] = {}
        self._written_out: dict[Expr, Expr] = {}
        self._switched: dict[Expr, Expr] = {}
        self._given: dict[Expr, bool] = {}
        self._traits: dict[Expr, _Traits] = {}

    def definition(self, leaf: Expr) -> Expr | None:
        """What a variable or discrete variable equals, if one equation says so in all modes."""
        if leaf.op == g.DISCRETE:
            known = self.dae.knowns.get(leaf.name)
            return known.definition if known else None
        if leaf.op != g.VARIABLE:
            return None
        if leaf not in self._definitions:
            self._definitions[leaf] = self._solved_for(leaf)
        return self._definitions[leaf]

    def _solved_for(self, leaf: Expr) -> Expr | None:
        structure = self.scheme.structure
        j = self.scheme.system.column.get(leaf.name)
        if j is None or len(structure.blocks[structure.block_of_column[j]]) > 1:
            return None
        subsystem = self.scheme.subsystem(leaf)
        if subsystem is None or not subsystem.is_linear:
            return None
        slope = subsystem.jacobian[0][0]
        is_number = slope.op == g.NUMBER and slope is not ZERO
        if not (is_number or (self.scheme.is_time_invariant(slope) and is_nonzero(self.samples.start.value(slope)))):
            return None
        return div(neg(substitute(subsystem.residuals[0], {leaf: ZERO})), slope)

    def written_out(self, root: Expr) -> Expr:
        """The expression with the closed forms in the place of its variables. Conditions stay as they are."""
        return self._expanded(root, (g.VARIABLE,), self._written_out, lambda new: text_size(new) <= _MAX_WRITTEN_OUT)

    def switched(self, root: Expr) -> Expr:
        """The expression with the closed forms of those variables that a switch can make constant."""

        def matters(new: Expr) -> bool:
            traits = self._traits_of(new)
            return traits.can_be_constant and (traits.switches or new.op == g.NUMBER)

        return self._expanded(root, (g.VARIABLE, g.DISCRETE), self._switched, matters)

    def can_be_switched_off(self, root: Expr) -> bool:
        """Whether a switch in the expression may make it zero."""
        traits = self._traits_of(root)
        return traits.switches and traits.can_vanish

    def start_of(self, state: Expr) -> Expr | None:
        """The value that a state is given at the start, if it is a state and has one."""
        system = self.scheme.system
        j = system.column.get(state.name)
        if j is None or state.order or not self.scheme.structure.d[j]:
            return None
        if system.unknowns[j].fixed:
            return system.unknowns[j].start or ZERO
        return None

    def follows_from_fixed_starts(self, leaf: Expr) -> bool:
        """Whether constraints and fixed start values give a stored value at the start, as a clutch's relative speed."""
        if leaf not in self._given:
            j = self.scheme.system.column.get(leaf.name)
            is_stored = j is not None and leaf.order < self.scheme.structure.d[j] and self.scheme.subsystem(leaf)
            upstream = list(islice(self.scheme.upstream([leaf]), _MAX_UPSTREAM)) if is_stored else []
            self._given[leaf] = 0 < len(upstream) < _MAX_UPSTREAM and all(map(self._is_settled, upstream))
        return self._given[leaf]

    def _is_settled(self, subsystem: Subsystem) -> bool:
        """Whether the initial point keeps as many fixed start values as these equations leave free."""
        if not subsystem.is_linear or any(x.op in (g.DISCRETE, g.INPUT) for x in subsystem.tape.symbols):
            return False
        if not all(self.scheme.subsystem(x) or self.start_of(x) for x in subsystem.inputs):
            return False
        fixed = {x: start for x in subsystem.unknowns if (start := self.start_of(x))}
        is_kept = all(is_zero(self.initial.value(x) - self.initial.value(start)) for x, start in fixed.items())
        return is_kept and len(fixed) == len(subsystem.unknowns) - len(subsystem.rows)

    def _expanded(
        self, root: Expr, ops: Sequence[str], done: dict[Expr, Expr], is_wanted: Callable[[Expr], bool]
    ) -> Expr:
        def replaced(expression: Expr, leaves: Iterable[Expr]) -> Expr:
            new = {leaf: done[leaf] for leaf in leaves if done.get(leaf, leaf) is not leaf}
            return substitute(expression, new, in_conditions=False) if new else expression

        leaves = _arithmetic_leaves(root, ops)
        stack = [leaf for leaf in leaves if leaf not in done]
        entered: dict[Expr, list[Expr]] = {}
        while stack:
            leaf = stack[-1]
            definition = None if leaf in done else self.definition(leaf)
            if definition is None:
                done.setdefault(stack.pop(), leaf)
            elif leaf not in entered:
                entered[leaf] = _arithmetic_leaves(definition, ops)
                stack += [each for each in entered[leaf] if each not in done and each not in entered]
            else:
                new = replaced(definition, entered[leaf])
                done[stack.pop()] = new if is_wanted(new) else leaf
        return replaced(root, leaves)

    def _traits_of(self, root: Expr) -> _Traits:
        known = self._traits
        stack = [root]
        while stack:
            node = stack[-1]
            operands = _operands(node)
            if waiting := [each for each in operands if each not in known]:
                stack += waiting
                continue
            below = [known[each] for each in operands]
            known[stack.pop()] = _combined(node, below) if below else self._of_leaf(node)
        return known[root]

    def _of_leaf(self, node: Expr) -> _Traits:
        if node.op == g.DISCRETE or (node.op == g.VARIABLE and self.may_rest(node)):
            return _Traits(True, True, True)
        if node.op == g.NUMBER:
            return _Traits(False, True, node is ZERO)
        if node.op == g.PARAMETER:
            return _Traits(False, True, 0 in self.samples.parameters(node))
        is_constant = node.op == g.VARIABLE and self.scheme.is_time_invariant(node)
        return _Traits(False, is_constant, is_constant and 0 in self.samples.start.value(node))

    def may_rest(self, state: Expr) -> bool:
        """Whether it is a state with a given start, whose own equation may keep it there."""
        start = self.start_of(state)
        rate = start and self.definition(g.variable(state.name, 1))
        if start is None or rate is None:
            return False
        rate = substitute(rate, {state: start}, in_conditions=False)
        traits: dict[Expr, _Traits] = {}
        for node in postorder((rate,), g.PIECEWISE_CONSTANT):
            if operands := _operands(node):
                traits[node] = _combined(node, [traits[each] for each in operands])
            else:
                traits[node] = _Traits(False, False, False) if node.op == g.VARIABLE else self._of_leaf(node)
        return traits[rate].can_vanish


def _operands(node: Expr) -> Sequence[Expr]:
    """The arguments that are values, and no conditions."""
    if node.op in g.PIECEWISE_CONSTANT:
        return ()
    return node.args[1:] if node.op == g.IF else node.args


def _combined(node: Expr, below: Sequence[_Traits]) -> _Traits:
    if node.op == g.IF:
        return _Traits(True, any(each.can_be_constant for each in below), any(each.can_vanish for each in below))
    all_constant = all(each.can_be_constant for each in below)
    if node.op == g.MUL:
        vanishes = any(each.can_vanish for each in below)
    elif node.op in (g.DIV, g.POW, g.NEG):
        vanishes = below[0].can_vanish
    else:
        vanishes = all_constant
    return _Traits(any(each.switches for each in below), vanishes or all_constant, vanishes)


def _arithmetic_leaves(root: Expr, ops: Sequence[str]) -> list[Expr]:
    """The leaves of these kinds, other than those in conditions."""
    nodes = postorder((root,), g.PIECEWISE_CONSTANT)
    conditions = {node.args[0] for node in nodes if node.op == g.IF}
    return [node for node in nodes if node.op in ops and node not in conditions]
