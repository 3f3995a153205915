"""The null vectors of a singular block: first as numbers, then in closed form on their support alone."""

import math
from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import cached_property

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.freeze import constants
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._analysis.singularity.block import JacobianSample, SingularBlock
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.algebra.kernel import kernel_vector
from sigmafix._math.algebra.rational import OverBudget
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, total
from sigmafix._math.expr.evaluate import Ball, Values, ball, is_nonzero, is_zero
from sigmafix._math.expr.graph import ZERO, Expr, number, variables
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.expr.tape import Entries, Matrix, Tape, entries_of, read_matrix
from sigmafix._math.linalg.null_space import NullVector, combine, independent_columns, left_null_vectors, transpose

Vector = Mapping[int, Expr]

# A weight is taken for a fraction with up to this denominator, if it is so near one. `holds` then has to confirm it.
_MAX_DENOMINATOR, _NEAR_A_FRACTION = 1000, 1e-11
_COMPARED_POINTS = 3
# Pivot weights. A row loses this factor for each level of c above the least, and of equals the later one wins.
_PER_LEVEL, _LEVELS, _TIE_BREAK = 0.05, 3, 1e-3
# A column loses these for each symbol and each longer expression in it, since they make the closed form grow.
_PER_SYMBOL, _PER_EXPRESSION, _LEAST_WEIGHT = 0.7, 0.5, 1e-3


class NullSpace:
    """The null space of a block's rows (u'J = 0), or with `of_columns` of its columns (J u = 0).

    Indices are places in the block. `preference` says which rows should each be in one dependent set alone.
    """

    def __init__(
        self, block: SingularBlock, samples: Samples, of_columns: bool = False, preference: Sequence[float] = ()
    ) -> None:
        self.block, self.samples, self._of_columns, self._preference = block, samples, of_columns, preference
        self.matrix: Matrix = self._turned(block.jacobian)
        self.sampled = [JacobianSample(sample.probe, self._turned(sample.values)) for sample in block.sampled]
        self._closed: dict[tuple[int, ...], Vector] = {}
        self._vanishing: dict[tuple[tuple[int, Expr], ...], list[Expr]] = {}

    def for_twin(self, block: SingularBlock) -> "NullSpace":
        """The null space of another block with the same entries and offsets c. What has been worked out is shared."""
        twin = copy(self)
        twin.block = block
        return twin

    def _turned(self, rows: Sequence[Mapping[int, Ball]]) -> list[dict[int, Ball]]:
        return transpose(rows, len(self.block.columns)) if self._of_columns else rows  # type: ignore[return-value]

    @cached_property
    def _generic(self) -> tuple[list[NullVector], JacobianSample]:
        """The null vectors at the point of highest rank, and then of largest supports: any other is a special one."""
        c = [0] * len(self.block.columns) if self._of_columns else self.block.c
        levels = {value: rank for rank, value in enumerate(sorted(set(c)))}
        # LC replaces a row of least c, so those should be the rows that no other set needs.
        pivot_weights = self._preference or [
            (1 + _TIE_BREAK * k / len(c)) * _PER_LEVEL ** min(levels[value], _LEVELS) / 2 for k, value in enumerate(c)
        ]
        found = [
            (list(left_null_vectors(sample.values, pivot_weights)), sample)
            for sample in self.sampled[:_COMPARED_POINTS]
        ]
        return min(found, key=lambda each: (len(each[0]), -sum(map(len, each[0]))))

    @cached_property
    def dependent_sets(self) -> list[NullVector]:
        """A basis of null vectors of minimal support, shortest first."""
        return sorted(self._generic[0], key=len)

    @property
    def reference(self) -> JacobianSample:
        """The sample at which the dependent sets were found."""
        return self._generic[1]

    @cached_property
    def uses(self) -> Counter[int]:
        """The number of dependent sets that each row is in."""
        return Counter(i for dependent_set in self.dependent_sets for i in dependent_set)

    def for_each_dependent_set(self, convert: Callable[[NullVector], ConversionStep]) -> list[ConversionStep]:
        """The steps that `convert` makes. A set with a row that an earlier step replaced waits for the next sweep."""
        steps: list[ConversionStep] = []
        gone: set[int] = set()
        refusal = Refusal(Reason(Obstacle.NO_DEPENDENT_SET))
        for dependent_set in self.dependent_sets:
            if gone.isdisjoint(self.block.rows[i] for i in dependent_set):
                try:
                    steps.append(convert(dependent_set))
                    gone.update(steps[-1].replaced)
                except Refusal as reason:
                    refusal = reason
        if not steps:
            raise refusal
        return steps

    def closed_form(self, dependent_set: NullVector) -> Vector:
        """The null vector as expressions, with parameters kept symbolic. Raises `Refusal`."""
        if (key := tuple(dependent_set)) not in self._closed:
            self._closed[key] = self._closed_form(dependent_set)
        return self._closed[key]

    def symbolic_form(self, dependent_set: NullVector) -> Vector:
        """The closed form, never guessed from its values where the entries vary and the algebra can find it."""
        if not self._has_constant_entries(dependent_set):
            with suppress(OverBudget):
                if self.holds(vector := self._solved(dependent_set)):
                    return self._closed.setdefault(tuple(dependent_set), vector)
        return self.closed_form(dependent_set)

    def _has_constant_entries(self, dependent_set: NullVector) -> bool:
        return self.samples.scheme.is_time_invariant(*(e for i in dependent_set for e in self.matrix[i].values()))

    def _closed_form(self, dependent_set: NullVector) -> Vector:
        integers = _small_integers(dependent_set)
        if integers and not self.holds(integers):
            integers = None
        if integers and _annuls(_numbers(integers), self._perturbed):
            return integers
        try:
            vector = self._solved(dependent_set)
        except OverBudget:
            if integers:
                return integers
            # As doubles the components hold for these parameter values only, which the assumptions then say.
            vector = {i: number(float(weight)) for i, weight in sorted(dependent_set.items())}
            if self.holds(vector) and self._has_constant_entries(dependent_set):
                return vector
            raise Refusal(Reason(Obstacle.OVER_BUDGET)) from None
        if integers and not self.samples.scheme.is_time_invariant(*vector.values()):
            return integers
        if self.holds(vector):
            return vector
        if integers:
            return integers
        raise Refusal(Reason(Obstacle.DIFFERS_BY_MODE))

    def _solved(self, dependent_set: NullVector) -> Vector:
        members = sorted(dependent_set)
        if len(members) == 1:
            return {members[0]: g.ONE}
        values = self.reference.values
        present = {i: {j: a for j, a in values[i].items() if is_nonzero(a)} for i in members}
        pivot_weights: dict[int, float] = {}
        for i in members:
            for j in present[i]:
                entry = self.matrix[i][j]
                if entry.op == g.NUMBER:
                    pivot_weights.setdefault(j, 1.0)
                else:
                    pivot_weights[j] = pivot_weights.get(j, 1.0) * (_PER_EXPRESSION if entry.args else _PER_SYMBOL)
        first = next(iter(dependent_set))
        pivots = independent_columns(
            [present[i] for i in members if i != first], {j: max(w, _LEAST_WEIGHT) for j, w in pivot_weights.items()}
        )
        rows = [{k: self.matrix[i][j] for k, i in enumerate(members) if j in self._ever_nonzero[i]} for j in pivots]
        return {i: part for i, part in zip(members, kernel_vector(rows, len(members))) if part is not ZERO}

    @cached_property
    def _ever_nonzero(self) -> list[set[int]]:
        return [
            {j for sample in self.sampled for j, a in sample.values[i].items() if is_nonzero(a)}
            for i in range(len(self.matrix))
        ]

    def holds(self, vector: Vector) -> bool:
        """Whether it is a null vector in all samples of the block, and not the zero vector."""
        tape = Tape(list(vector.values()))
        weights = [_read(vector, sample.probe.run(tape)) for sample in self.sampled]
        return any(is_nonzero(w) for each in weights for w in each.values()) and all(
            _annuls(each, sample.values) for each, sample in zip(weights, self.sampled)
        )

    def without(self, vector: Vector, forbidden: Container[Expr], condition: Obstacle) -> Vector:
        """The vector free of these leaves, which may be in a factor that the algebra cannot see. Raises `Refusal`."""
        scheme = self.samples.scheme
        present = [
            leaf for leaf in variables(*vector.values()) if leaf in forbidden and not scheme.is_time_invariant(leaf)
        ]
        if not present:
            return vector
        for choice in constants(present, self.block, self.samples):
            frozen = dict(
                zip(vector, map(simplify, substitute_all(list(vector.values()), choice, in_conditions=False)))
            )
            if ZERO not in frozen.values() and self.holds(frozen):
                return frozen
        raise Refusal(Reason(condition, present))

    def vanishing(self, vector: Vector) -> list[Expr]:
        """The components of u'J that may be zero only for these parameter values or on the solution manifold."""
        if (key := tuple(vector.items())) not in self._vanishing:
            self._vanishing[key] = self._not_identically_zero(vector)
        return self._vanishing[key]

    def _not_identically_zero(self, vector: Vector) -> list[Expr]:
        weights = _read(vector, self.samples.off_manifold(Tape(list(vector.values()))))
        sums = combine(weights, self._off_manifold)
        doubtful = sorted(j for j, s in sums.items() if self._branches or not is_zero(s))
        if not doubtful:
            return []
        columns: dict[int, list[Expr]] = {j: [] for j in doubtful}
        for i, weight in vector.items():
            for j, entry in self.matrix[i].items():
                if j in columns:
                    columns[j].append(mul(weight, entry))
        return [total(terms) for terms in columns.values()]

    @cached_property
    def _branches(self) -> bool:
        """Whether the entries have branches, so that one point cannot show that something is identically zero."""
        return any(node.op in (g.IF, g.STEP) for node in self.block.tape.nodes)

    @cached_property
    def _perturbed(self) -> list[dict[int, Ball]]:
        return self._turned(read_matrix(self.block.jacobian, self.samples.perturbed.run(self.block.tape)))

    @cached_property
    def _off_manifold(self) -> list[dict[int, Ball]]:
        if not self.block.tape.variables:
            return self._perturbed
        return self._turned(read_matrix(self.block.jacobian, self.samples.off_manifold(self.block.tape)))


class NullSpaces:
    """The null spaces of one sweep. Blocks with the same entries and offsets share theirs."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._known: dict[tuple[Entries, tuple[int, ...], bool], NullSpace] = {}

    def of(self, block: SingularBlock, of_columns: bool = False) -> NullSpace:
        """The null space of the block's rows, or of its columns."""
        key = entries_of(block.jacobian), tuple(block.c), of_columns
        if key not in self._known:
            self._known[key] = NullSpace(block, self._samples, of_columns)
            return self._known[key]
        return self._known[key].for_twin(block)


def _read(vector: Vector, values: Values) -> NullVector:
    return {i: values[part] for i, part in vector.items()}


def _numbers(vector: Vector) -> NullVector:
    return {i: ball(part.value) for i, part in vector.items()}


def _annuls(weights: NullVector, rows: Sequence[Mapping[int, Ball]]) -> bool:
    return all(map(is_zero, combine(weights, rows).values()))


def _small_integers(dependent_set: NullVector) -> Vector | None:
    """Small integers in the same proportion, if there are any."""
    ratios = {}
    for i, weight in sorted(dependent_set.items()):
        value = float(weight)
        if not 1 / _MAX_DENOMINATOR <= abs(value) <= _MAX_DENOMINATOR:
            return None
        ratios[i] = ratio = (
            round(value) if value == round(value) else Fraction(value).limit_denominator(_MAX_DENOMINATOR)
        )
        if abs(value - ratio) > _NEAR_A_FRACTION * abs(value):
            return None
    scale = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    return {i: number(ratio * scale) for i, ratio in ratios.items()}
