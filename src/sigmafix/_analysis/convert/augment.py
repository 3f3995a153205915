"""Oki's augmentation (Improved structural methods for nonlinear differential-algebraic equations via combinatorial
relaxation), which needs no closed form of the null vector.

Take a circuit of rows I + {r} with c_r least, and columns K such that J[I, K] is regular. Add a copy of each
f_i^(c_i - c_r), i in I. In the copies and in f_r, the derivative x_j^(d_j - c_r) becomes a new unknown for j in K,
and a constant for the other j of the block. Where the copies hold, f_r does not depend on these constants.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from sigmafix._analysis.consistent.samples import Probe
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.convert.assumptions import assume, condition_of
from sigmafix._analysis.convert.freeze import constants, is_affine, leading
from sigmafix._analysis.convert.null_vectors import NullSpace
from sigmafix._analysis.convert.step import Refusal, Step, cite
from sigmafix._dae.model import Unknown
from sigmafix._dae.system import Row
from sigmafix._math.algebra.determinant import MAX_SIZE, determinant
from sigmafix._math.algebra.simplify import simplify, simplify_equation
from sigmafix._math.expr.evaluate import Ball, ball, is_nonzero, is_zero
from sigmafix._math.expr.graph import ONE, ZERO, Expr, number, variable
from sigmafix._math.expr.show import show_list
from sigmafix._math.expr.substitute import substitute, substitute_all
from sigmafix._math.expr.tape import Tape, read_matrix
from sigmafix._math.linalg.null_space import NullVector, independent_columns, left_null_vectors

# A relative move that stays on one branch of the solution.
_LOCALLY = 1e-4
_MAX_TRIES = 6


def augmentations(space: NullSpace, names: Iterator[str]) -> list[Step]:
    """Raises `Refusal` if it applies to no circuit."""
    return space.for_each_dependent_set(lambda dependent_set: _with_any_row(space, dependent_set, names))


def _with_any_row(space: NullSpace, dependent_set: NullVector, names: Iterator[str]) -> Step:
    """The dependence may hold only where some of the rows do. These have to be among the copies."""
    system, rows, c = space.samples.scheme.system, space.block.rows, space.block.c
    least = min(c[i] for i in dependent_set)
    candidates = [i for i in dependent_set if c[i] == least]
    *first, last = sorted(candidates, key=lambda i: (not system.is_editable(rows[i]), space.uses[i], -i))[:_MAX_TRIES]
    for r in first:
        with suppress(Refusal):
            return _augmentation(space, dependent_set, r, names)
    return _augmentation(space, dependent_set, last, names)


def _augmentation(space: NullSpace, dependent_set: NullVector, r: int, names: Iterator[str]) -> Step:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    c = {i: block.c[i] for i in dependent_set}
    f = {i: system.rows[block.rows[i]] for i in dependent_set}
    I = sorted(dependent_set.keys() - {r})
    top = leading(block, c[r], samples)
    columns = sorted({j for i in dependent_set for j in block.jacobian[i]})
    K = _pivot_columns(space, I, columns)
    for sample in block.sampled:
        if next(left_null_vectors([sample.values[i] for i in dependent_set]), None) is None:
            raise Refusal("the dependence is not the same in all modes of the if-expressions")

    pivots = [{k: block.jacobian[i][j] for k, j in enumerate(K) if j in block.jacobian[i]} for i in I]
    copies = Subsystem([f[i].derivative(c[i] - c[r]) for i in I], [top[j] for j in K], pivots, [0] * len(K))
    others = [top[j] for j in columns if j not in K]
    affine = is_affine(block, [i for i in dependent_set if c[i] == c[r]], set(top))
    choice = dict.fromkeys(others, ZERO) if affine else _constants(space, copies, f[r].residual, others)
    new = {top[j]: variable(next(names)) for j in K}

    residuals = substitute_all([f[r].residual, *copies.residuals], choice | new, in_conditions=False)
    rows = [block.rows[i] for i in sorted(dependent_set)]
    involved = [top[j] for j in columns]
    why = f"the equations of {cite(system, rows)} are dependent in {show_list(involved)}"
    sources = system.sources(rows)
    # A larger determinant is left to the solver, which fails where it is zero.
    pivot = substitute(determinant(pivots, range(len(K))), choice | new) if len(K) <= MAX_SIZE else ONE
    assumptions, parameters = assume(_vanishing(space, dependent_set, I, K, r, columns), block.probes, samples)
    samples.start.require(new)
    return Step(
        "augment",
        rows,
        involved,
        {
            block.rows[r]: Row(
                simplify_equation(residuals[0]), ZERO, f[r].slot, sources, f"{why}; here these are auxiliary values"
            )
        },
        added=[
            Row(
                simplify_equation(copy),
                ZERO,
                None,
                f[i].sources,
                f"a copy of {cite(system, [block.rows[i]])}, for these values",
            )
            for i, copy in zip(I, residuals[1:])
        ],
        unknowns=[Unknown(leaf.name, _start(samples.start.known(old))) for old, leaf in new.items()],
        definitions=list(new),
        conditions=condition_of(simplify(pivot), samples),
        assumptions=assumptions,
        parameters=parameters,
    )


def _start(value: Ball) -> Expr:
    return number(float(value)) if is_nonzero(value) else ZERO


def _pivot_columns(space: NullSpace, I: Sequence[int], columns: Sequence[int]) -> list[int]:
    """Preferably those with constant entries, whose determinant cannot pass through zero."""
    if not I:
        return []
    jacobian, time_invariant = space.block.jacobian, space.samples.scheme.is_time_invariant
    pivot_weights = {j: 1.0 if time_invariant(*(jacobian[i].get(j, ZERO) for i in I)) else 0.01 for j in columns}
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
        raise Refusal("the Jacobian is singular only where all of these equations hold, as at a multiple root")
    for choice in constants(others, block, samples):
        if agrees(Probe(samples.near), {leaf: ball(value.value) for leaf, value in choice.items()}):
            return choice
    raise Refusal("no constants were found for which the copies of these equations can be solved")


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
    """The minors that are zero because the circuit is dependent, unless it is so identically."""
    block = space.block
    moved = read_matrix(block.jacobian, space.samples.off_manifold(block.tape))
    finite = all(a.is_finite() for i in dependent_set for a in moved[i].values())
    if finite and next(left_null_vectors([moved[i] for i in dependent_set]), None):
        return []
    if len(K) >= MAX_SIZE:
        return space.vanishing(space.closed_form(dependent_set))
    return [determinant([block.jacobian[i] for i in [*I, r]], [*K, j]) for j in columns if j not in K]
