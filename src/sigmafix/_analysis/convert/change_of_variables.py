"""Carry out the substitution of an ES step in the text of its equations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from flint import arb

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.es import Sides, Substitution, es_step
from sigmafix._analysis.convert.freeze import freeze, is_affine, leading
from sigmafix._analysis.singularity.block import SingularBlock
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, difference
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import mul, total
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import ZERO, Expr, number, text_size, variable, variables
from sigmafix._math.expr.show import show
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.expr.tape import Tape
from sigmafix._util.draw import draw

# Trying the lower derivatives costs a normal form for each row, and only shortens the text.
_MAX_ROWS_TO_SHORTEN = 40


@dataclass(frozen=True)
class ChangeOfVariables:
    """The new unknowns y_j = x_j^(d_j - C) - sum over l of ratios[j][l] x_l^(d_l - C), by places in the block."""

    block: SingularBlock
    samples: Samples
    C: int
    y: Mapping[int, str]
    ratios: Mapping[int, Mapping[int, Expr]]
    pivots: Mapping[int, Expr]  # the u_l
    is_constant: bool  # whether the ratios are

    @cached_property
    def _x(self) -> list[list[Expr]]:
        """The x_j^(d_j - C) and their derivatives, by the number of differentiations."""
        return [leading(self.block, self.C - times, self.samples) for times in range(self.C - min(self.block.c) + 1)]

    def _substituted(self, f: Mapping[int, Sides], ratios: Iterable[int]) -> Substitution:
        """`es_step` on these rows, for these j."""
        block, unknowns = self.block, self.samples.scheme.system.unknowns
        chosen = {j: self.ratios[j] for j in ratios}
        name = {j: unknowns[block.columns[j]].name for j in chain(chosen, *chosen.values())}
        return es_step(
            f,
            {i: block.c[i] for i in f},
            {name[j]: block.d[j] for j in name},
            {name[j]: {name[l]: ratio for l, ratio in chosen[j].items()} for j in chosen},
            self.C,
            {name[j]: self.y[j] for j in chosen},
        )

    @cached_property
    def definitions(self) -> dict[str, Expr]:
        """What each y_j stands for, by its name."""
        return self._substituted({}, self.y).definitions

    def unknown(self, j: int) -> Unknown:
        """The declaration of y_j, with a start value from those of its parts."""
        point, scheme = self.samples.start, self.samples.scheme
        tape = Tape((self.definitions[self.y[j]],))
        starts = {x: arb(point.guessed(x, point.guess)[0]) for x in tape.variables if not scheme.is_time_invariant(x)}
        start = point.run(tape, starts)[tape.roots[0]]
        nominal = scheme.system.unknowns[self.block.columns[j]].nominal
        return Unknown(self.y[j], number(float(start)) if 0 not in start else None, nominal=nominal, state_select=1)

    def _solved(self, j: int, times: int) -> Expr:
        """That derivative of x_j^(d_j - C), in terms of y_j and the x_l."""
        shares = (
            mul(ratio, self._x[times][l]) if self.is_constant else time_derivative(mul(ratio, self._x[0][l]), times)
            for l, ratio in self.ratios[j].items()
        )
        return total([variable(self.y[j], times), *shares])

    def rewritten(self, i: int) -> Row:
        """f_i with the y in place of the x_j^(d_j - c_i), and without the x_l^(d_l - c_i), which cancel."""
        block = self.block
        row, times = self.samples.scheme.system.rows[block.rows[i]], self.C - block.c[i]
        top = self._x[times]
        own = [top[j] for j in block.jacobian[i]]
        rates = {j: variable(self.y[j], times) for j in block.jacobian[i] if j in self.y}
        gone = {top[j]: rates.get(j, ZERO) for j in block.jacobian[i] if j in self.y or j in self.pivots}
        affine = is_affine(block, [i], set(own))
        if self.is_constant and affine:  # the result is known without working it out
            sides = substitute_all((row.left, row.right), gone, in_conditions=False)
        else:
            sides = list(self._substituted({i: (row.left, row.right)}, rates).equations[i])
            absent = [x for j, x in enumerate(top) if j in self.pivots]
            choice = dict.fromkeys(absent, ZERO)
            if not affine:
                given = {rate: self._beside(top[j], self._solved(j, times), rate) for j, rate in rates.items()}
                choice = freeze(difference(*sides), set(absent), block, self.samples, [*own, *absent], given)
            if self.is_constant:
                choice |= {x: ZERO for x in variables(*sides) if x.order and self.samples.scheme.is_time_invariant(x)}
            sides = [simplify(side) for side in substitute_all(sides, choice, in_conditions=False)]
        if len(block.rows) <= _MAX_ROWS_TO_SHORTEN:
            for lower in reversed(range(times)):
                sides = self._shortened(sides, lower)
        why = Reason(Change.SUBSTITUTED, list(gone), others=list(rates.values()))
        return Row(sides[0], sides[1], row.slot, row.sources, why)

    def _shortened(self, sides: Sequence[Expr], times: int) -> list[Expr]:
        """The sides with y for the same combination in a lower derivative, which would hide the next cancellation."""
        x, present = self._x[times], set(variables(*sides))
        both = [j for j in self.y if x[j] in present and all(x[l] in present for l in self.ratios[j])]
        if not both:
            return list(sides)
        new = substitute_all(sides, {x[j]: self._solved(j, times) for j in both}, in_conditions=False)
        return [min(old, simplify(side), key=text_size) if side is not old else old for old, side in zip(sides, new)]

    def _beside(self, old: Expr, new: Expr, rate: Expr) -> arb:
        """A value of the new unknown's derivative for which the replaced derivative stays in its domain."""
        values = self.block.probes[0].run(Tape((old, new)), {rate: arb(0)})
        return ((values[old] - values[new]) * (1 + 0.01 * draw(show(rate)))).mid()
