"""From weights to a conserved quantity: a plain sum, or an integral where the storage is nonlinear."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.step import Refusal
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.algebra.integrate import potential
from sigmafix._math.algebra.rational import Field, OverBudget, product
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div, mul, power, sub, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ONE, ZERO, Expr, number, postorder
from sigmafix._math.expr.tape import Tape

_POINTS = 3


def quantity(form: Mapping[Expr, Expr], moved: Collection[Expr], samples: Samples) -> Expr:
    """A function of the leaves whose gradient is proportional to their weights in `form`. Raises `Refusal`."""
    inside = [node for node in postorder(form.values()) if node in moved]
    if not inside:
        return total(mul(weight, leaf) for leaf, weight in form.items())
    if all(leaf in form for leaf in inside):
        with suppress(OverBudget):
            for divisor in _integrating_divisors(form):
                scaled = {leaf: simplify(div(weight, divisor)) for leaf, weight in form.items()}
                if _is_closed(scaled, samples) and _is_potential(found := potential(scaled), scaled, samples):
                    return found
    raise Refusal(Reason(Obstacle.NO_CHARGE, inside))


def _integrating_divisors(form: Mapping[Expr, Expr]) -> Iterator[Expr]:
    """One, the factors of the weights that depend on another's leaf, and then each weight."""
    yield ONE
    field = Field(list(form.values()))
    foreign: dict[Expr, int] = {}
    for leaf, element in zip(form, field.elements):
        for factor, times in field.factors(element.numerator)[1]:
            written = field.expanded(factor)
            if any(node in form and node is not leaf for node in postorder((written,))):
                foreign[written] = max(times, foreign.get(written, 0))
    yield product(power(factor, number(times)) for factor, times in foreign.items())
    yield from form.values()


def _is_closed(form: Mapping[Expr, Expr], samples: Samples) -> bool:
    slopes = {leaf: gradient(weight, form) for leaf, weight in form.items()}
    return _vanish([sub(slope, slopes[y].get(x, ZERO)) for x in form for y, slope in slopes[x].items()], samples)


def _is_potential(found: Expr, form: Mapping[Expr, Expr], samples: Samples) -> bool:
    slopes = gradient(found, form)
    differences = [sub(slopes.get(leaf, ZERO), weight) for leaf, weight in form.items()]
    return _vanish(differences, samples) and samples.points[0].value(found).is_finite()


def _vanish(roots: Sequence[Expr], samples: Samples) -> bool:
    """Whether they are zero near the start, also where the equations do not hold: a jump leaves their manifold."""
    tape = Tape(roots)
    leaves = [symbol for symbol in tape.symbols if symbol.op == g.VARIABLE]
    for seed, point in enumerate(samples.points[:_POINTS]):
        values = point.run(tape, samples.displaced(leaves, point, seed, share=point.guess.spread))
        if not all(is_zero(values[root]) for root in roots):
            return False
    return True
