"""Oki's augmentation (Improved structural methods for nonlinear differential-algebraic equations via combinatorial
relaxation), which needs no closed form of the null vector.

Take a minimal dependent set of rows I + {r} with c_r least, and columns K such that J[I, K] is regular. Add a copy of
each f_i^(c_i - c_r), i in I. In the copies and in f_r, the derivative x_j^(d_j - c_r) becomes a new unknown for j in
K, and a constant for the other j of the block. Where the copies hold, f_r does not depend on these constants.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from sigmafix._analysis.consistent.samples import Probe
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.convert.assumptions import assume, condition_of
from sigmafix._analysis.convert.freeze import constants, is_affine, leading
from sigmafix._analysis.convert.null_vectors import NullSpace
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.determinant import MAX_SIZE, determinant
from sigmafix._math.algebra.simplify import simplify, simplify_equation
from sigmafix._math.expr.evaluate import Ball, ball, is_nonzero, is_zero
from sigmafix._math.expr.graph import ONE, ZERO, Expr, number, variable
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._math.expr.tape import Tape, read_matrix
from sigmafix._math.linalg.null_space import NullVector, independent_columns, left_null_vectors

# A relative move that stays on one branch of the solution.
_LOCALLY = 1e-4
_MAX_TRIES = 6
_VARYING_COLUMN = 0.01  # its pivot weight


def augmentations(space: NullSpace, names: Iterator[str]) -> list[ConversionStep]:
    """A step for each dependent set of rows that allows one. Raises `Refusal` if none does."""
    return space.for_each_dependent_set(lambda dependent_set: _with_any_row(space, dependent_set, names))


def _with_any_row(space: NullSpace, dependent_set: NullVector, names: Iterator[str]) -> ConversionStep:
    """The step with the first row r that allows one.

    The dependence may hold only where some of the rows do, and these have to be among the copies.
    """
    system, rows, c = space.samples.scheme.system, space.block.rows, space.block.c
    least = min(c[i] for i in dependent_set)
    candidates = [i for i in dependent_set if c[i] == least]
    *first, last = sorted(candidates, key=lambda i: (not system.is_editable(rows[i]), space.uses[i], -i))[:_MAX_TRIES]
    for r in first:
        with suppress(Refusal):
            return _augmentation(space, dependent_set, r, names)
    return _augmentation(space, dependent_set, last, names)


def _augmentation(space: NullSpace, dependent_set: NullVector, r: int, names: Iterator[str]) -> ConversionStep:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    I = sorted(dependent_set.keys() - {r})
    columns = sorted({j for i in dependent_set for j in block.jacobian[i]})
    K = _pivot_columns(space, I, columns)
    _check_every_mode(space, dependent_set)

    top = leading(block, block.c[r], samples)
    f_r = system.rows[block.rows[r]]
    copies = _copies(space, I, K, block.c[r])
    others = [top[j] for j in columns if j not in K]
    if is_affine(block, [i for i in dependent_set if block.c[i] == block.c[r]], set(top)):
        frozen = dict.fromkeys(others, ZERO)
    else:
        frozen = _constants(space, copies, f_r.residual, others)
    new = {top[j]: variable(next(names)) for j in K}
    replacement, *residuals = substitute_all([f_r.residual, *copies.residuals], frozen | new, in_conditions=False)

    rows = [block.rows[i] for i in sorted(dependent_set)]
    involved = [top[j] for j in columns]
    why = Reason(Change.AUGMENTED, involved, system.origins(rows))
    # A larger determinant is left to the solver, which fails where it is zero.
    pivot = substitute(determinant(copies.jacobian, range(len(K))), frozen | new) if len(K) <= MAX_SIZE else ONE
    assumptions, parameters = assume(_vanishing(space, dependent_set, I, K, r, columns), block.probes, samples)
    samples.start.require(new)
    return ConversionStep(
        "augment",
        rows,
        involved,
        {block.rows[r]: Row(simplify_equation(replacement), ZERO, f_r.slot, system.sources(rows), why)},
        added=[_copy(system, block.rows[i], residual) for i, residual in zip(I, residuals)],
        unknowns=[Unknown(leaf.name, _start(samples.start.known(old))) for old, leaf in new.items()],
        definitions=list(new),
        conditions=condition_of(simplify(pivot), samples),
        assumptions=assumptions,
        parameters=parameters,
    )


def _check_every_mode(space: NullSpace, dependent_set: NullVector) -> None:
    for sample in space.block.sampled:
        if next(left_null_vectors([sample.values[i] for i in dependent_set]), None) is None:
            raise Refusal(Reason(Obstacle.DIFFERS_BY_MODE))


def _copies(space: NullSpace, I: Sequence[int], K: Sequence[int], c_r: int) -> Subsystem:
    """The f_i^(c_i - c_r) of I, to be solved for the x_j^(d_j - c_r) of K."""
    block, system = space.block, space.samples.scheme.system
    top = leading(block, c_r, space.samples)
    residuals = [system.rows[block.rows[i]].derivative(block.c[i] - c_r) for i in I]
    jacobian = [{k: block.jacobian[i][j] for k, j in enumerate(K) if j in block.jacobian[i]} for i in I]
    return Subsystem(residuals, [top[j] for j in K], jacobian, [0] * len(K))


def _copy(system: System, i: int, residual: Expr) -> Row:
    why = Reason(Change.COPIED, origins=system.origins([i]))
    return Row(simplify_equation(residual), ZERO, None, system.rows[i].sources, why)


def _start(value: Ball) -> Expr:
    return number(float(value)) if is_nonzero(value) else ZERO


def _pivot_columns(space: NullSpace, I: Sequence[int], columns: Sequence[int]) -> list[int]:
    """The columns K: preferably those with constant entries, whose determinant cannot pass through zero."""
    if not I:
        return []
    jacobian, time_invariant = space.block.jacobian, space.samples.scheme.is_time_invariant
    pivot_weights = {
        j: 1.0 if time_invariant(*(jacobian[i].get(j, ZERO) for i in I)) else _VARYING_COLUMN for j in columns
    }
    return independent_columns([space.reference.values[i] for i in I], pivot_weights)


def _constants(space: NullSpace, copies: Subsystem, residual: Expr, others: list[Expr]) -> dict[Expr, Expr]:
    """Constants for which the copies can be solved, on the branch that the start values select."""
    block, samples = space.block, space.samples

    def agrees(probe: Probe, moved: Mapping[Expr, Ball]) -> bool | None:
        probe.point.require(others)
        here = _reduced(copies, residual, probe, {leaf: probe.point.known(leaf).mid() for leaf in others})
        there = _reduced(copies, residual, probe, moved)
        return None if here is None or there is None else is_zero(here - there)

    local = [agrees(probe, samples.displaced(others, probe.point, 0, _LOCALLY)) for probe in block.probes]
    if False in local or True not in local:
        raise Refusal(Reason(Obstacle.MULTIPLE_ROOT))
    for choice in constants(others, block, samples):
        if agrees(Probe(samples.near), {leaf: ball(value.value) for leaf, value in choice.items()}):
            return choice
    raise Refusal(Reason(Obstacle.NO_CONSTANTS))


def _reduced(copies: Subsystem, residual: Expr, probe: Probe, given: Mapping[Expr, Ball]) -> Ball | None:
    """f_r where the copies hold."""
    solved = {}
    if copies.unknowns:
        probe.point.require(copies.inputs)
        values, nodes = probe.point.prepare(copies.tape, {**probe.modes, **given})
        if not probe.point.solve_from_guess(copies, values, nodes):
            return None
        solved = {leaf: values[leaf] for leaf in copies.unknowns}
    value = probe.run(Tape((residual,)), {**given, **solved})[residual]
    return value if value.is_finite() else None


def _vanishing(
    space: NullSpace, dependent_set: NullVector, I: list[int], K: list[int], r: int, columns: list[int]
) -> list[Expr]:
    """The minors that are zero because the rows are dependent, unless they are so identically."""
    block = space.block
    moved = read_matrix(block.jacobian, space.samples.off_manifold(block.tape))
    finite = all(a.is_finite() for i in dependent_set for a in moved[i].values())
    if finite and next(left_null_vectors([moved[i] for i in dependent_set]), None):
        return []
    if len(K) >= MAX_SIZE:
        return space.vanishing(space.closed_form(dependent_set))
    return [determinant([block.jacobian[i] for i in [*I, r]], [*K, j]) for j in columns if j not in K]
