"""What dependent equations demand in a mode: the LC step of that mode, and the derivatives of its constraint."""

from collections.abc import Sequence
from dataclasses import replace

from sigmafix._analysis.switching.conditions import joined
from sigmafix._analysis.switching.matrix import Dependence, SwitchedRows
from sigmafix._analysis.switching.result import Effect, Setting, SingularMode
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._dae.mode_reasons import ModeObstacle
from sigmafix._dae.reasons import Reason
from sigmafix._math.algebra.kernel import kernel_vector
from sigmafix._math.algebra.rational import OverBudget
from sigmafix._math.algebra.simplify import simplify, simplify_equation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, sugar, total
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ONE, TRUE, ZERO, Expr, is_constant, postorder, variables
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._math.expr.tape import Matrix
from sigmafix._math.linalg.null_space import independent_columns

# A constraint on velocities takes one, and one on positions two.
_MAX_DERIVATIVES = 3


class Constraints:
    """Makes the constraints of one system."""

    def __init__(self, timeline: Timeline) -> None:
        self._events = timeline.events
        self._explicit = timeline.events.explicit
        self._scheme = self._explicit.scheme
        self._system, self._structure = self._scheme.system, self._scheme.structure
        self._residuals: dict[int, Expr] = {}

    def residual(self, i: int) -> Expr:
        """The row as the system Jacobian sees it, with its switches written out."""
        if i not in self._residuals:
            self._residuals[i] = self._explicit.switched(self._system.rows[i].derivative(self._structure.c[i]))
        return self._residuals[i]

    def of(
        self, rows: SwitchedRows, found: Dependence, residuals: Sequence[Expr], modes: Sequence[Setting]
    ) -> SingularMode:
        """The singular mode of a dependent set, whose rows have these `residuals` in all these `modes`."""
        entries = [rows.entries[rows.place[i]] for i in found.rows]
        columns = dict.fromkeys(j for row in entries for j in row)
        leaves = [self._system.leaf(j, self._structure.d[j]) for j in columns]
        conditions = [rows.conditions.as_condition(mode) for mode in modes]
        singular = SingularMode(self._system, modes, conditions, found.rows, leaves, Effect.UNCLEAR)
        try:
            vector = _null_vector(entries, found)
        except OverBudget:
            return replace(singular, obstacle=Reason(ModeObstacle.NO_CLOSED_FORM))
        block = self._structure.block_of_column[next(iter(columns))]
        if own := [x for x in variables(*vector) if self._scheme.is_solved_in(block, x)]:
            return replace(singular, obstacle=Reason(ModeObstacle.NONLINEAR, own))
        combination = total(mul(weight, residual) for weight, residual in zip(vector, residuals))
        slopes = [simplify(self._explicit.written_out(each)) for each in gradient(combination, leaves).values()]
        singular = replace(singular, assumptions=[each for each in dict.fromkeys(slopes) if each is not ZERO])
        remainder = substitute(combination, dict.fromkeys(leaves, ZERO), in_conditions=False)
        singular = replace(singular, weights=vector, remainder=remainder)
        as_written = substitute(self._system.rows[found.rows[0]].residual, found.mode)
        if len(found.rows) == 1 and self._misplaces_a_derivative(singular, as_written):
            return replace(singular, effect=Effect.MISPLACES_DERIVATIVE, constraints=[as_written])
        singular = self._with_derivatives(singular, remainder, block)
        obstacle = singular.obstacle or self._obstacle(found.rows[0], vector[0])
        own_conditions = [each for each in joined(modes) if self._reads(each, block)]
        return replace(singular, obstacle=obstacle, own_conditions=own_conditions)

    def _reads(self, condition: Expr, block: int) -> bool:
        return any(x.op == g.VARIABLE and self._scheme.is_solved_in(block, x) for x in self._events.behind([condition]))

    def in_all_modes(self, i: int, block: int) -> SingularMode:
        """A row that is a constraint on the states in every mode, as a tie."""
        singular = SingularMode(self._system, [{}], [TRUE], [i], (), Effect.UNCLEAR)
        return self._with_derivatives(singular, self._system.rows[i].residual, block)

    def _obstacle(self, pivot: int, weight: Expr) -> Reason | None:
        if self._structure.c[pivot] or not self._system.is_editable(pivot):
            return Reason(ModeObstacle.NOT_EDITABLE, origins=self._system.origins([pivot]))
        follows_time = any(node.op in (g.TIME, g.INPUT) for node in postorder((weight,)))
        if follows_time or not self._scheme.is_time_invariant(*variables(weight)):
            return Reason(ModeObstacle.PIVOT, [weight])
        return None

    def _misplaces_a_derivative(self, singular: SingularMode, residual: Expr) -> bool:
        """Whether a branch that a state selects gives the derivative of another in the place of that state's own.

        Read as a constraint it would throw the state off the threshold, to a side that no neighbouring model defines.
        """
        (leaf, *others), inside = singular.leaves, postorder(singular.conditions)
        if others or not leaf.order or g.variable(leaf.name, leaf.order - 1) not in inside:
            return False
        return any(x.order and x.name != leaf.name for x in variables(residual))

    def _with_derivatives(self, singular: SingularMode, remainder: Expr, block: int) -> SingularMode:
        first, *others = singular.modes
        common = {each: value for each, value in first.items() if all(mode.get(each) is value for mode in others)}
        constraint = substitute(self._explicit.written_out(remainder), common)
        constraints = [simplify_equation(_simple_root(constraint))]
        if not self._is_influenced(constraints[0], block):
            says_nothing = is_constant(constraints[0]) and is_zero(self._explicit.samples.start.value(constraints[0]))
            effect = Effect.SAYS_NOTHING if says_nothing else Effect.CONTRADICTS
            return replace(singular, effect=effect, constraints=constraints)
        while len(constraints) <= _MAX_DERIVATIVES:
            rate = time_derivative(constraints[-1])
            if self._scheme.rests_on(rate, block):
                return replace(singular, effect=Effect.TIES_STATES, constraints=[*constraints, rate])
            constraints.append(simplify(substitute(self._explicit.written_out(rate), common)))
        obstacle = Reason(ModeObstacle.TOO_DEEP, numbers=[_MAX_DERIVATIVES])
        return replace(singular, effect=Effect.TIES_STATES, constraints=constraints[:1], obstacle=obstacle)

    def _is_influenced(self, constraint: Expr, block: int) -> bool:
        """Whether the unknowns of the block can change the constraint's value, given time."""
        structure = self._structure
        blocks = [structure.block_of_column[self._system.column[x.name]] for x in variables(constraint)]
        seen = set(blocks)
        for number in blocks:
            if number == block:
                return True
            used = {structure.block_of_column[j] for i in structure.blocks[number] for j in self._system.orders[i]}
            blocks += used - seen
            seen |= used
        return False


def _null_vector(entries: Matrix, found: Dependence) -> list[Expr]:
    """The closed form of the weights with which the rows cancel."""
    if len(entries) == 1:
        return [ONE]
    columns = {j: 1.0 for row in found.present for j in row}
    turned = [
        {k: entries[k][j] for k, row in enumerate(found.present) if j in row}
        for j in independent_columns(found.present[1:], columns)
    ]
    in_mode = iter(substitute_all([entry for row in turned for entry in row.values()], found.mode))
    return kernel_vector([dict(zip(row, in_mode)) for row in turned], len(entries))


def _simple_root(root: Expr) -> Expr:
    """An expression with the same zeros. At the double root of `q*abs(q)` a derivative would determine nothing."""
    call = sugar(root)
    if root.op == g.NEG or (root.op == g.FUNCTION and root.name == "sqrt") or root.op == g.DIV:
        return _simple_root(root.args[0])
    if root.op == g.POW and root.args[1].op == g.NUMBER and root.args[1].value > 0:
        return _simple_root(root.args[0])
    if call and call[0] == "abs":
        return _simple_root(call[1][0])
    if root.op == g.MUL or root.op == g.IF:
        operands = root.args[1:] if root.op == g.IF else root.args
        parts = [each for each in operands if not is_constant(each)]
        if root.op == g.MUL and len(parts) == 1:
            return _simple_root(parts[0])
        if len(parts) == 2 and (common := _simple_root(parts[0])) is _simple_root(parts[1]):
            return common
    return root
