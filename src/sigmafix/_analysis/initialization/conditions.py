"""Fewer degrees of freedom allow fewer initial conditions: which are surplus, and whether they agree."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from flint import arb

from sigmafix._analysis.consistent.joint import joint_subsystem, solved_jointly
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._analysis.initialization.free_parameters import in_free_parameters
from sigmafix._dae.model import Dae, Origin
from sigmafix._dae.system import difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ZERO, Expr, variable, variables
from sigmafix._math.expr.show import show_equation, show_list
from sigmafix._math.expr.tape import Tape, read_matrix
from sigmafix._math.linalg.null_space import NullVector, left_null_vectors
from sigmafix._util.errors import SigmafixError

# People type start values with about seven digits.
_AGREEMENT = 1e-6
# Pivot weights: how readily a row of each kind is given up.
_GUESS, _FIXED_START, _INITIAL_EQUATION, _IN_ALGORITHM, _EQUATION = 1.0, 1e-3, 1e-5, 1e-7, 1e-12


@dataclass(frozen=True, eq=False)
class InitialCondition:
    """A fixed start value of `name`, or the initial equation of that `index`."""

    left: Expr
    right: Expr
    name: str = ""
    index: int = -1
    origin: Origin | None = None

    @property
    def handle(self) -> str:
        """What the user passes to --release."""
        return f"line:{self.origin.line}" if self.origin else self.name

    def __str__(self) -> str:
        return show_equation(self.left, self.right)


@dataclass(frozen=True)
class Redundancy:
    """A `surplus` condition that the equations tie to `others`, which give its left side the value `implied`."""

    surplus: InitialCondition
    others: Sequence[InitialCondition]
    agrees: bool | None  # None if no initial point was found
    implied: float | None = None

    @property
    def is_released(self) -> bool:
        """Whether a repair leaves it out. One in an algorithm stays, and OpenModelica accepts it if it agrees."""
        return bool(self.agrees) and (self.surplus.origin is None or self.surplus.origin.editable)


@dataclass(frozen=True)
class Initial:
    """The start of a run: a `point` that satisfies the equations and, if `solved`, all conditions but the surplus."""

    point: Point
    solved: bool = True
    kept: Sequence[InitialCondition] = ()
    redundancies: Sequence[Redundancy] = ()
    released: Sequence[InitialCondition] = field(default=())

    @property
    def conflicts(self) -> list[Redundancy]:
        return [redundancy for redundancy in self.redundancies if not redundancy.agrees]

    def is_ill_posed(self, is_repaired: bool) -> bool:
        """Whether the model cannot start. A conflict in a repaired model is one that the limit or the user resolves."""
        return not is_repaired and any(redundancy.agrees is False for redundancy in self.redundancies)


def given_conditions(dae: Dae) -> list[InitialCondition]:
    """The fixed start values, and the initial equations that constrain unknowns or free parameters."""
    fixed = [InitialCondition(variable(x.name), x.start or ZERO, x.name) for x in dae.unknowns if x.fixed]
    equations = [
        InitialCondition(e.left, e.right, index=k, origin=e.origin) for k, e in enumerate(dae.initial_equations)
    ]
    return fixed + [e for e in equations if variables(e.left, e.right) or in_free_parameters(dae, (e.left, e.right))[1]]


def split_released(dae: Dae, release: Collection[str]) -> tuple[list[InitialCondition], list[InitialCondition]]:
    """The given conditions that stay, and those that the user gives up by these handles."""
    every = given_conditions(dae)
    return [each for each in every if each.handle not in release], [each for each in every if each.handle in release]


def check_release(dae: Dae, release: Collection[str]) -> None:
    """Raise `SigmafixError` unless each handle names a condition."""
    handles = list(dict.fromkeys(condition.handle for condition in given_conditions(dae)))
    for handle in release:
        if handle not in handles:
            hint = f"It can be one of: {show_list(handles, 12)}." if handles else "The model has none."
            raise SigmafixError(
                "bad-release", f"--release {handle} names no fixed start value or initial equation", help=hint
            )


def analyse_initial(
    samples: Samples,
    conditions: Sequence[InitialCondition],
    released: Sequence[InitialCondition] = (),
    guesses: Sequence[InitialCondition] = (),
) -> Initial:
    """The start of a system whose Jacobian is regular. The `guesses` are met as far as the conditions leave room."""
    hard = len(conditions)
    conditions = [*conditions, *guesses]
    if not conditions:
        return Initial(samples.start, released=released)
    subsystem = _initial_subsystem(samples, conditions)
    first = len(subsystem.residuals) - len(conditions)
    dependent_sets = _dependent_sets(subsystem, conditions, samples)
    if any(k < hard <= max(others, default=0) for k, *others in dependent_sets):
        return analyse_initial(samples, conditions[:hard], released)
    surplus = {dependent_set[0] for dependent_set in dependent_sets}
    rows = [i for i in range(len(subsystem.residuals)) if i - first not in surplus]
    point = _solve(
        Subsystem(
            [subsystem.residuals[i] for i in rows],
            subsystem.unknowns,
            [subsystem.jacobian[i] for i in rows],
            subsystem.state_priority,
        ),
        samples,
    )
    redundancies = [
        Redundancy(conditions[k], [conditions[other] for other in sorted(others)], *_compare(conditions[k], point))
        for k, *others in sorted(dependent_sets)
        if k < hard
    ]
    kept = [condition for k, condition in enumerate(conditions[:hard]) if k not in surplus]
    return Initial(point or samples.start, point is not None, kept, redundancies, released)


def independent(samples: Samples, leaves: Sequence[Expr]) -> list[Expr]:
    """The leaves that can be fixed together. Of dependent ones the earlier tend to stay."""
    conditions = [InitialCondition(leaf, ZERO) for leaf in leaves]
    surplus = {
        dependent_set[0]
        for dependent_set in _dependent_sets(_initial_subsystem(samples, conditions), conditions, samples)
    }
    return [leaf for k, leaf in enumerate(leaves) if k not in surplus]


def dependences_among(samples: Samples, conditions: Sequence[InitialCondition]) -> list[NullVector]:
    """A basis of the dependences among the conditions at a generic point, by their places in the list."""
    return _null_vectors(_initial_subsystem(samples, conditions), conditions, samples)


def _initial_subsystem(samples: Samples, conditions: Sequence[InitialCondition]) -> Subsystem:
    """The equations that the conditions rest on, and last the conditions."""
    residuals = [difference(condition.left, condition.right) for condition in conditions]
    residuals[:0] = [
        residual for subsystem in samples.scheme.upstream(variables(*residuals)) for residual in subsystem.residuals
    ]
    return joint_subsystem(samples.scheme, *in_free_parameters(samples.scheme.system.dae, residuals))


def _dependent_sets(subsystem: Subsystem, conditions: Sequence[InitialCondition], samples: Samples) -> list[list[int]]:
    """Dependent sets of conditions, judged at a generic point. The first of each is the one to give up."""
    return [list(u) for u in _null_vectors(subsystem, conditions, samples)]


def _null_vectors(subsystem: Subsystem, conditions: Sequence[InitialCondition], samples: Samples) -> list[NullVector]:
    first = len(subsystem.residuals) - len(conditions)
    pivot_weights = [_EQUATION] * first + [
        (1 + k / len(conditions)) / 2 * _dispensability(c) for k, c in enumerate(conditions)
    ]
    tape = Tape.of_matrix(subsystem.jacobian)
    for point in samples.points:
        values = point.run(tape)
        if all(values[root].is_finite() for root in tape.roots):
            found = left_null_vectors(read_matrix(subsystem.jacobian, values), pivot_weights)
            return [{i - first: u[i] for i in u if i >= first} for u in found if next(iter(u)) >= first]
    return []


def _dispensability(condition: InitialCondition) -> float:
    if condition.origin:
        return _INITIAL_EQUATION if condition.origin.editable else _IN_ALGORITHM
    return _FIXED_START if condition.name else _GUESS


def _solve(subsystem: Subsystem, samples: Samples) -> Point | None:
    if not subsystem.residuals:
        return samples.start
    found = (
        solved_jointly(subsystem, samples.start, near) for near in (samples.start, samples.near, samples.points[0])
    )
    return next(filter(None, found), None)


def _compare(condition: InitialCondition, point: Point | None) -> tuple[bool | None, float | None]:
    if point is None:
        return None, None
    left, right = point.value(condition.left), point.value(condition.right)
    if not (left - right).is_finite():
        return None, None
    terms = [
        term for side in (condition.left, condition.right) for term in (side.args if side.op == g.ADD else (side,))
    ]
    size = sum((abs(point.value(term)) for term in terms), arb(0))
    return is_zero(left - right) or bool(abs(left - right) < _AGREEMENT * size), 0.0 if is_zero(left) else float(left)
