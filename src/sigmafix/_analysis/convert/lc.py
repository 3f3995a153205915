"""The linear combination method (Tan, Nedialkov and Pryce, chapter 5), on one diagonal block.

For u with u'J = 0, let I be its support and theta = min c_i over I. If

    sigma(x_j, u) < d_j - theta    for all j of the block,

then for any l in I with c_l = theta

    f_l  :=  sum over I of  u_i f_i^(c_i - theta)

lowers the value of the signature matrix, and is an equivalence where u_l <> 0. Unknowns of earlier blocks may stay
in u and in f_l: the block still loses its transversal. So the sum needs no equation from outside the block.
The condition is only sufficient: without it the step is still taken if the sum proves free of the x_j^(d_j - theta).
"""

from sigmafix._analysis.convert.assumptions import assume, condition_of, unsuitability
from sigmafix._analysis.convert.freeze import freeze, is_affine, leading
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.step import Refusal, Step, cite
from sigmafix._dae.system import Row
from sigmafix._math.algebra.simplify import simplify_equation
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, neg, total
from sigmafix._math.expr.graph import ZERO, variables
from sigmafix._math.expr.show import show_list
from sigmafix._math.expr.substitute import substitute


def linear_combinations(space: NullSpace) -> list[Step]:
    """Raises `Refusal` if no circuit meets the condition."""
    return space.for_each_dependent_set(lambda dependent_set: _combination(space, space.closed_form(dependent_set)))


def _combination(space: NullSpace, u: Vector) -> Step:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    c = {i: block.c[i] for i in u}
    f = {i: system.rows[block.rows[i]] for i in u}

    theta = min(c.values())
    highest = leading(block, theta, samples)
    forbidden = set(highest)
    violation = None
    try:
        u = space.without(u, forbidden, "LC")
    except Refusal as refusal:
        violation = refusal

    def drawbacks(i: int) -> tuple[object, ...]:
        # Among equals a component's own law goes, and the short equations of the connections stay.
        law = max(system.orders[block.rows[i]].values()), len(f[i].leaves), i
        return not system.is_editable(block.rows[i]), unsuitability(u[i], samples), space.uses[i], [-n for n in law]

    l = min((i for i in u if c[i] == theta), key=drawbacks)
    if u[l].op == g.NEG or (u[l].op == g.NUMBER and u[l].value < 0):
        u = {i: neg(u[i]) for i in u}
    combined = total(mul(u[i], f[i].derivative(c[i] - theta)) for i in u)

    involved = [highest[j] for j in sorted({j for i in u for j in block.jacobian[i]})]
    if not violation and is_affine(block, [i for i in u if c[i] == theta], forbidden):
        choice = dict.fromkeys(involved, ZERO)
    else:
        try:
            choice = freeze(combined, forbidden, block, samples, [x for x in highest if x is not ZERO])
        except Refusal as refusal:
            raise violation or refusal from None
    choice |= {leaf: ZERO for leaf in variables(combined) if leaf.order and samples.scheme.is_time_invariant(leaf)}
    combined = simplify_equation(substitute(combined, choice, in_conditions=False))

    rows = [block.rows[i] for i in u]
    why = f"it is a combination of {cite(system, rows)}, in which {show_list(involved)} cancel"
    assumptions, parameters = assume(space.vanishing(u), block.probes, samples)
    return Step(
        "lc",
        rows,
        involved,
        {block.rows[l]: Row(combined, ZERO, f[l].slot, system.sources(rows), why)},
        conditions=condition_of(u[l], samples),
        assumptions=assumptions,
        parameters=parameters,
        has_integer_coefficients=all(
            e.op == g.NUMBER and type(e.value) is int for i in u for e in block.jacobian[i].values()
        ),
        vectors=[{block.rows[i]: u[i] for i in u}],
    )
