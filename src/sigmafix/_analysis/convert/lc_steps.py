"""Apply LC to one diagonal block: choose the null vector and the equation to replace, and simplify the result.

Two things go beyond the report. The method works on a block, since the system Jacobian is block triangular: unknowns
of earlier blocks may stay in u and in f_l, and the block still loses its transversal. And the LC condition is only
sufficient: what the proof needs is that f_l is free of the x_j^(d_j - theta), so a step that shows this is taken too.
"""

from collections.abc import Iterator

from sigmafix._analysis.convert.assumptions import assume, condition_of, unsuitability
from sigmafix._analysis.convert.freeze import freeze, is_affine, leading
from sigmafix._analysis.convert.lc import lc_step, lc_violations
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.pivot_free import without_pivot
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row
from sigmafix._math.algebra.simplify import simplify_equation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import neg
from sigmafix._math.expr.graph import ZERO, Expr, variables
from sigmafix._math.expr.substitute import substitute
from sigmafix._math.linalg.null_space import NullVector


def linear_combinations(space: NullSpace, multipliers: Iterator[str] | None = None) -> list[ConversionStep]:
    """A step for each dependent set of rows that allows one. Raises `Refusal` if none does.

    With names for `multipliers`, a step whose pivot can pass through zero is made without one.
    """

    def convert(dependent_set: NullVector) -> ConversionStep:
        step = _combination(space, space.closed_form(dependent_set))
        if multipliers is None or step.always_equivalent:
            return step
        return without_pivot(step, space.samples, multipliers)

    return space.for_each_dependent_set(convert)


def _combination(space: NullSpace, u: Vector) -> ConversionStep:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    c = {i: block.c[i] for i in u}
    d = {system.unknowns[j].name: offset for j, offset in zip(block.columns, block.d)}
    violation = None
    try:
        u = space.without(u, set(lc_violations(c, d, u)), Obstacle.LC_CONDITION)
    except Refusal as refusal:
        violation = refusal

    l = _row_to_replace(space, u)
    if u[l].op == g.NEG or (u[l].op == g.NUMBER and u[l].value < 0):
        u = {i: neg(u[i]) for i in u}
    f = {i: system.rows[block.rows[i]].residual for i in u}
    f_l = lc_step(f, c, u, l)[l]

    highest = leading(block, c[l], samples)
    cancelled = [highest[j] for j in sorted({j for i in u for j in block.jacobian[i]})]
    if not violation and is_affine(block, [i for i in u if c[i] == c[l]], set(highest)):
        constants = dict.fromkeys(cancelled, ZERO)
    else:
        try:
            constants = freeze(f_l, set(highest), block, samples, [x for x in highest if x is not ZERO])
        except Refusal as refusal:
            raise violation or refusal from None
    constants |= {x: ZERO for x in variables(f_l) if x.order and samples.scheme.is_time_invariant(x)}
    f_l = simplify_equation(substitute(f_l, constants, in_conditions=False))
    return _step(space, u, l, f_l, cancelled)


def _row_to_replace(space: NullSpace, u: Vector) -> int:
    """The best l among the rows with c_l = theta."""
    block, system = space.block, space.samples.scheme.system
    theta = min(block.c[i] for i in u)

    def drawbacks(i: int) -> tuple[object, ...]:
        row = block.rows[i]
        # Among equals a component's own law goes, and the short equations of the connections stay.
        plainness = -max(system.orders[row].values()), -len(system.rows[row].leaves), -i
        return not system.is_editable(row), unsuitability(u[i], space.samples), space.uses[i], plainness

    return min((i for i in u if block.c[i] == theta), key=drawbacks)


def _step(space: NullSpace, u: Vector, l: int, f_l: Expr, cancelled: list[Expr]) -> ConversionStep:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    rows = [block.rows[i] for i in u]
    why = Reason(Change.COMBINED, cancelled, system.origins(rows))
    assumptions, parameters = assume(space.vanishing(u), block.probes, samples)
    entries = [entry for i in u for entry in block.jacobian[i].values()]
    return ConversionStep(
        "lc",
        rows,
        cancelled,
        {block.rows[l]: Row(f_l, ZERO, system.rows[block.rows[l]].slot, system.sources(rows), why)},
        conditions=condition_of(u[l], samples),
        assumptions=assumptions,
        parameters=parameters,
        has_integer_coefficients=all(entry.op == g.NUMBER and type(entry.value) is int for entry in entries),
        vectors=[{block.rows[i]: u[i] for i in u}],
    )
