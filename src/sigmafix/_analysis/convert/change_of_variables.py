"""Carry out the substitution of an ES step in the text of its equations."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.freeze import freeze, is_affine, leading
from sigmafix._analysis.singularity.singularity import SingularBlock
from sigmafix._dae.model import Unknown
from sigmafix._dae.system import Row, difference
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import mul, neg, total
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import ZERO, Expr, number, text_size, variable, variables
from sigmafix._math.expr.show import show, show_list
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.expr.tape import Tape
from sigmafix._util.draw import draw

# Trying the lower derivatives costs a normal form for each row, and only shortens the text.
_MAX_ROWS_TO_SHORTEN = 40


@dataclass(frozen=True)
class ChangeOfVariables:
    """y_j = x_j^(d_j - C) - sum over l of ratios[j][l] x_l^(d_l - C). Indices are places in the block."""

    block: SingularBlock
    samples: Samples
    C: int
    y: Mapping[int, str]
    ratios: Mapping[int, Mapping[int, Expr]]
    pivots: Container[int]  # the l
    time_invariant: bool

    @cached_property
    def _x(self) -> list[list[Expr]]:
        """By the number of differentiations."""
        return [leading(self.block, self.C - times, self.samples) for times in range(self.C - min(self.block.c) + 1)]

    def meaning(self, j: int) -> Expr:
        x = self._x[0]
        return total([x[j], *(neg(mul(ratio, x[l])) for l, ratio in self.ratios[j].items())])

    def unknown(self, j: int) -> Unknown:
        point, scheme = self.samples.start, self.samples.scheme
        tape = Tape((self.meaning(j),))
        starts = {x: arb(point.guessed(x, point.guess)[0]) for x in tape.variables if not scheme.is_time_invariant(x)}
        start = point.run(tape, starts)[tape.roots[0]]
        nominal = scheme.system.unknowns[self.block.columns[j]].nominal
        return Unknown(self.y[j], number(float(start)) if 0 not in start else None, nominal=nominal, state_select=1)

    def _solved(self, j: int, times: int) -> Expr:
        """That derivative of x_j^(d_j - C), in terms of y_j and the x_l."""
        shares = (
            mul(ratio, self._x[times][l]) if self.time_invariant else time_derivative(mul(ratio, self._x[0][l]), times)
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
        if self.time_invariant and affine:
            sides = substitute_all((row.left, row.right), gone, in_conditions=False)
        else:
            new = {top[j]: self._solved(j, times) for j in rates}
            sides = substitute_all((row.left, row.right), new, in_conditions=False)
            absent = [x for j, x in enumerate(top) if j in self.pivots]
            choice = dict.fromkeys(absent, ZERO)
            if not affine:
                given = {rate: self._beside(top[j], new[top[j]], rate) for j, rate in rates.items()}
                choice = freeze(difference(*sides), set(absent), block, self.samples, [*own, *absent], given)
            sides = [simplify(side) for side in substitute_all(sides, choice, in_conditions=False)]
        for lower in reversed(range(times if len(block.rows) <= _MAX_ROWS_TO_SHORTEN else 0)):
            sides = self._shortened(sides, lower)
        why = f"it depends on {show_list(list(gone), 3)} only through {show_list(list(rates.values()), 3) or 'zero'}"
        return Row(sides[0], sides[1], row.slot, row.sources, why)

    def _shortened(self, sides: Sequence[Expr], times: int) -> list[Expr]:
        """The same combination in a lower derivative becomes y too. Else it would hide the next cancellation."""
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
