"""Solve a subsystem to nearly the working precision, and bound the error of the solution.

Residuals are balls and corrections come from doubles, so each step near the solution gains some 15 digits.
The functions read the guess from `values` and leave the result there.
"""

import math
from collections.abc import Container, Sequence

import numpy as np
from flint import arb

from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._math.expr.evaluate import Values, is_nonzero, is_zero, run
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import read_matrix
from sigmafix._math.linalg.factor import Solver, least_squares, noise, robust_inverse
from sigmafix._math.linalg.scaled import Scaled, Vector, scale
from sigmafix._math.linalg.small import SMALL, solve_small
from sigmafix._util.deadline import checkpoint

# Relative to the guess. Far below any rounded constant, so the point's own error never decides a test.
_ACCURACY = 1e-40
# A multiple root is only approached linearly. It counts as found from here on, with its larger error bound.
_ACCEPTABLE = 1e-18
_SCALAR_TRIALS = 250
_RUNAWAY = 1e30
_VECTOR_STEPS = 60
# A singular block is usually inconsistent, and has to be given up early.
_SLOW_STEPS = 5
# A step makes progress if it leaves less than this share: of the last step if undamped, and else of the residual.
_CONTRACTION, _PROGRESS = 0.7, 0.8
# How often a line search shortens a step, and how often it doubles one.
_SCALAR_CUTS, _SCALAR_DOUBLINGS = 40, 12
_VECTOR_CUTS, _VECTOR_DOUBLINGS = 14, 8
# After a relative step this small, a Jacobian in doubles is the same and is not factored again.
_NEGLIGIBLE_STEP = 1e-14
# The factor between the estimated error of a solution and the radius that it gets.
_SAFETY = 8
_ZERO = arb(0)


def propagate(subsystem: Subsystem, values: Values, held: Container[Expr]) -> None:
    """Improve the guess by the subsystem's explicit steps. The `held` relations keep their values."""
    for unknown, tape in subsystem.assignments:
        run([node for node in tape.nodes if node not in held], values)
        step = values[tape.roots[0]] / values[tape.roots[1]]
        if step.is_finite():
            values[unknown] = (values[unknown] - step).mid()


def solve(subsystem: Subsystem, nodes: Sequence[Expr], values: Values, sizes: Sequence[float]) -> bool:
    """Whether a solution was found. `nodes` compute the tape. `sizes` are typical magnitudes."""
    n = len(subsystem.unknowns)
    if n == len(subsystem.residuals) == 1:
        return (
            _solve_linear(subsystem, nodes, values)
            if subsystem.is_linear
            else _solve_scalar(subsystem, nodes, values, sizes[0])
        )
    if n == len(subsystem.residuals) <= SMALL and _solve_undamped(subsystem, nodes, values, sizes):
        return True
    with np.errstate(all="ignore"):
        return _Newton(subsystem, nodes, values, np.array(sizes)).solve()


def _solve_undamped(subsystem: Subsystem, nodes: Sequence[Expr], values: Values, sizes: Sequence[float]) -> bool:
    """Whether plain Newton steps solve it, as for most small subsystems. Otherwise the guess is put back."""
    guess = here = [values[x].mid() for x in subsystem.unknowns]
    previous = math.inf
    for _ in range(_VECTOR_STEPS):
        values.update(zip(subsystem.unknowns, here))
        run(nodes, values)
        step = solve_small(read_matrix(subsystem.jacobian, values), [values[f] for f in subsystem.residuals])
        if step is None:
            break
        if subsystem.is_linear:
            values.update((x, at - dx) for x, at, dx in zip(subsystem.unknowns, here, step))
            return True
        size = max(abs(float(dx)) / typical for dx, typical in zip(step, sizes))
        if size < _ACCURACY or all(0 in dx for dx in step):
            values.update((x, arb(at, 2 * dx.abs_upper())) for x, at, dx in zip(subsystem.unknowns, here, step))
            return True
        if not size < _CONTRACTION * previous:
            break
        here, previous = [(at - dx).mid() for at, dx in zip(here, step)], size
    values.update(zip(subsystem.unknowns, guess))
    return False


def _solve_linear(subsystem: Subsystem, nodes: Sequence[Expr], values: Values) -> bool:
    (x,), (f,), slope = subsystem.unknowns, subsystem.residuals, subsystem.jacobian[0][0]
    values[x] = _ZERO
    run(nodes, values)
    values[x] = -values[f] / values[slope]
    return values[x].is_finite() or (is_zero(values[f]) and is_zero(values[slope]))


def _solve_scalar(subsystem: Subsystem, nodes: Sequence[Expr], values: Values, size: float) -> bool:
    (x,), (f,), slope = subsystem.unknowns, subsystem.residuals, subsystem.jacobian[0][0]

    trials = 0

    def misfit(at: arb) -> arb:
        nonlocal trials
        trials += 1
        values[x] = at.mid()
        run(nodes, values)
        return abs(values[f].mid()) if values[f].is_finite() else arb.pos_inf()

    here = values[x].mid()
    current = misfit(here)
    while True:
        if not is_nonzero(values[slope]):
            return is_zero(values[f])
        step = (values[f] / values[slope]).mid()
        error = values[f].abs_upper() / abs(values[slope].mid())
        if is_zero(values[f]) or error < (_ACCURACY if trials < _SCALAR_TRIALS else _ACCEPTABLE) * size:
            values[x] = arb(here, (_SAFETY * error).abs_upper())
            return True
        if trials >= _SCALAR_TRIALS or not abs(here) < _RUNAWAY * size:
            return False
        for _ in range(_SCALAR_CUTS):
            if (reached := misfit(here - step)) < current:
                break
            step /= 4
        else:
            return False
        # Down an exponential, a full step gains only a factor of e.
        if reached > current / 5:
            for _ in range(_SCALAR_DOUBLINGS):
                if not (further := misfit(here - 2 * step)) < reached:
                    break
                step, reached = 2 * step, further
        here = (here - step).mid()
        current = misfit(here)


class _Newton:
    """Damped Newton iteration. Where the Jacobian is not square and regular, it takes the shortest step."""

    def __init__(self, subsystem: Subsystem, nodes: Sequence[Expr], values: Values, sizes: Vector) -> None:
        self.subsystem, self.nodes, self.values, self.sizes = subsystem, nodes, values, sizes
        self.here = [values[x].mid() for x in subsystem.unknowns]
        # A line search tries many points, at which it needs neither the Jacobian nor what is constant.
        self._for_residuals, self._for_jacobian = subsystem.moving(nodes)

    def solve(self) -> bool:
        """Whether a solution was found. It is left in `values`, with its error bounds."""
        self._move(np.zeros(len(self.here)))
        run(self.nodes, self.values)
        residual = self._read_residual()
        slow, size = 0, math.inf
        a, inverse = None, None
        for _ in range(_VECTOR_STEPS):
            checkpoint()
            if not np.isfinite(residual).all():
                return False
            if a is None or inverse is None or not (self.subsystem.is_linear or size < _NEGLIGIBLE_STEP):
                jacobian = read_matrix(self.subsystem.jacobian, self.values)
                if not all(entry.is_finite() for row in jacobian for entry in row.values()):
                    return False
                a, inverse = self._factor(jacobian)
            step = a.right * inverse(a.left * residual)
            size = float(np.abs(step / self.sizes).max())
            if self._is_solved(a, residual, _ACCURACY):
                break
            before = _norm(a.left * residual)
            step, residual = self._search(step, a.left, before)
            run(self._for_jacobian, self.values)
            self.here = [(x - dx).mid() for x, dx in zip(self.here, step.tolist())]
            slow = slow + 1 if not _norm(a.left * residual) < _PROGRESS * before else 0
            if slow >= (1 if self.subsystem.is_linear else _SLOW_STEPS) or not step.any():
                break
        if a is None or inverse is None or not self._is_solved(a, residual, _ACCEPTABLE):
            return False
        self._bound_errors(a, inverse, residual)
        return True

    def _factor(self, jacobian: list[dict[int, arb]]) -> tuple[Scaled, Solver]:
        n = len(self.here)
        if len(jacobian) == n:
            a = scale(jacobian, n)
            return a, robust_inverse(a, 10) or least_squares(a.matrix())
        # In these units the shortest step leaves the modeller's states nearly where they are.
        is_state = np.array(self.subsystem.state_priority) > min(self.subsystem.state_priority) + 1
        a = scale(jacobian, n, self.sizes * np.where(is_state, 0.1, 1))
        return a, least_squares(a.matrix())

    def _move(self, step: Vector) -> None:
        self.values.update(zip(self.subsystem.unknowns, [(x - dx).mid() for x, dx in zip(self.here, step.tolist())]))

    def _residual(self, step: Vector) -> Vector:
        self._move(step)
        run(self._for_residuals, self.values)
        return self._read_residual()

    def _read_residual(self) -> Vector:
        balls = map(self.values.__getitem__, self.subsystem.residuals)
        return np.array([float(each) if each.is_finite() else math.nan for each in balls])

    def _radii(self) -> Vector:
        return np.array([float(self.values[f].rad()) for f in self.subsystem.residuals])

    def _search(self, step: Vector, weights: Vector, before: float) -> tuple[Vector, Vector]:
        """The step to take, and the residual there, at which `values` is left but for the Jacobian."""
        for _ in range(1 if self.subsystem.is_linear else _VECTOR_CUTS):
            residual = self._residual(step)
            if (reached := _norm(weights * residual)) < before:
                break
            step = step / 3
        else:
            return np.zeros_like(step), self._residual(np.zeros_like(step))
        # Down an exponential, a full step gains only a factor of e.
        if 0.2 * before < reached < 0.5 * before and not self.subsystem.is_linear:
            for _ in range(_VECTOR_DOUBLINGS):
                if not (further := _norm(weights * self._residual(2 * step))) < reached:
                    break
                step, reached = 2 * step, further
            residual = self._residual(step)
        return step, residual

    def _is_solved(self, a: Scaled, residual: Vector, accuracy: float) -> bool:
        """Whether each residual is within its rounding error, or what that relative change of its unknowns causes."""
        terms = np.bincount(a.row, np.abs(a.value) * (self.sizes / a.right)[a.column], len(residual)) / a.left
        radii = self._radii()
        if accuracy == _ACCEPTABLE:  # least squares spreads the rounding error of redundant equations over them all
            radii = radii + (radii * a.left).max() / a.left
        return bool((np.abs(residual) <= radii + accuracy * terms).all())

    def _bound_errors(self, a: Scaled, inverse: Solver, residual: Vector) -> None:
        spread = a.left * (np.abs(residual) + self._radii())
        trials = [a.left * residual, *(spread * noise(len(spread), draw) for draw in range(3))]
        error = np.max([np.abs(inverse(trial)) for trial in trials], axis=0)
        error = _SAFETY * a.right * (error + 1e-13 * error.max())
        self.values.update(zip(self.subsystem.unknowns, [arb(x, e) for x, e in zip(self.here, error.tolist())]))


def _norm(vector: Vector) -> float:
    largest = float(np.abs(vector).max())
    if not largest:
        return 0.0
    scaled = vector / largest
    return largest * math.sqrt(scaled.dot(scaled))
