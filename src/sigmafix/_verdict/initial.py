"""Fewer degrees of freedom allow fewer initial conditions: which are surplus, and whether they agree."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from flint import arb

from sigmafix._dae.system import Dae, Origin
from sigmafix._diagnose.samples import Samples
from sigmafix._errors import SigmafixError
from sigmafix._expr import graph as g
from sigmafix._expr.evaluate import is_zero
from sigmafix._expr.graph import ZERO, Expr, postorder, variable, variables
from sigmafix._expr.show import show_equation, show_list
from sigmafix._expr.substitute import substitute, substitute_all
from sigmafix._linalg.null_space import left_null_vectors
from sigmafix._scheme.joint import joint_task, solved_jointly
from sigmafix._scheme.point import Point
from sigmafix._scheme.system import difference
from sigmafix._scheme.tape import Tape, read_matrix
from sigmafix._scheme.task import Task

# People type start values with about seven digits.
_AGREEMENT = 1e-6


@dataclass(frozen=True, eq=False)
class Given:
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
        return self.origin.text if self.origin else show_equation(self.left, self.right)


@dataclass(frozen=True)
class Tie:
    """The equations tie `surplus` to the `others`. `implied` is the value of its left side that these give."""

    surplus: Given
    others: Sequence[Given]
    agrees: bool | None  # None if no initial point was found
    implied: float | None = None


@dataclass(frozen=True)
class Initial:
    """`point` satisfies the equations and, if `solved`, all conditions that are not surplus."""

    point: Point
    solved: bool = True
    kept: Sequence[Given] = ()
    ties: Sequence[Tie] = ()
    released: Sequence[Given] = field(default=())

    @property
    def conflicts(self) -> list[Tie]:
        return [tie for tie in self.ties if not tie.agrees]


def given_conditions(dae: Dae) -> list[Given]:
    fixed = [Given(variable(x.name), x.start or ZERO, x.name) for x in dae.unknowns if x.fixed]
    return fixed + [Given(e.left, e.right, index=k, origin=e.origin) for k, e in enumerate(dae.initial_equations)]


def check_release(dae: Dae, release: Collection[str]) -> None:
    handles = list(dict.fromkeys(condition.handle for condition in given_conditions(dae)))
    for handle in release:
        if handle not in handles:
            hint = f"It can be one of: {show_list(handles, 12)}." if handles else "The model has none."
            raise SigmafixError(
                "bad-release", f"--release {handle} names no fixed start value or initial equation", help=hint
            )


def analyse_initial(samples: Samples, release: Collection[str] = ()) -> Initial:
    """For a system whose Jacobian is regular."""
    every = given_conditions(samples.scheme.system.dae)
    released = [condition for condition in every if condition.handle in release]
    conditions = [condition for condition in every if condition.handle not in release]
    if not conditions:
        return Initial(samples.start, released=released)
    task = _initial_task(samples, conditions)
    first = len(task.residuals) - len(conditions)
    circuits = _circuits(task, conditions, samples)
    surplus = {circuit[0] for circuit in circuits}
    rows = [i for i in range(len(task.residuals)) if i - first not in surplus]
    point = _solve(
        Task([task.residuals[i] for i in rows], task.unknowns, [task.jacobian[i] for i in rows], task.inertia), samples
    )
    ties = [
        Tie(conditions[k], [conditions[other] for other in sorted(others)], *_compare(conditions[k], point))
        for k, *others in sorted(circuits)
    ]
    kept = [condition for k, condition in enumerate(conditions) if k not in surplus]
    return Initial(point or samples.start, point is not None, kept, ties, released)


def independent(samples: Samples, leaves: Sequence[Expr]) -> list[Expr]:
    """Those that can be fixed together. Of dependent ones the earlier tend to stay."""
    conditions = [Given(leaf, ZERO) for leaf in leaves]
    surplus = {circuit[0] for circuit in _circuits(_initial_task(samples, conditions), conditions, samples)}
    return [leaf for k, leaf in enumerate(leaves) if k not in surplus]


def _initial_task(samples: Samples, conditions: Sequence[Given]) -> Task:
    """The equations that the conditions rest on, and last the conditions."""
    residuals = [difference(condition.left, condition.right) for condition in conditions]
    residuals[:0] = [residual for task in samples.scheme.cone(variables(*residuals)) for residual in task.residuals]
    free = _in_free_parameters(samples.scheme.system.dae, residuals)
    unknown = {leaf for leaf, value in free.items() if value is leaf}
    return joint_task(samples.scheme, substitute_all(residuals, free) if free else residuals, unknown)


def _in_free_parameters(dae: Dae, roots: Sequence[Expr]) -> Mapping[Expr, Expr]:
    """The parameters that the initial equations decide, and those that depend on them in terms of these."""
    found: dict[Expr, Expr] = {}
    seen: set[Expr] = set()
    stack = [node for node in postorder(roots) if node.op == g.PARAMETER]
    while stack:
        leaf = stack[-1]
        parameter = dae.parameters[leaf.value]
        used = [n for n in postorder((parameter.value or ZERO,)) if n.op == g.PARAMETER]
        if leaf not in seen:
            seen.add(leaf)
            stack += [other for other in used if other not in seen]
            continue
        stack.pop()
        if parameter.free and parameter.real:
            found[leaf] = leaf
        elif parameter.value and any(other in found for other in used):
            found[leaf] = substitute(parameter.value, found)
    return found


def _circuits(task: Task, conditions: Sequence[Given], samples: Samples) -> list[list[int]]:
    """Dependent sets of conditions, judged at a generic point. The first of each is the one to give up."""
    first = len(task.residuals) - len(conditions)
    liked = [1e-10] * first + [
        (1 + k / len(conditions)) / 2 * (1 if not c.origin else 0.01 if c.origin.editable else 1e-5)
        for k, c in enumerate(conditions)
    ]
    tape = Tape.of_matrix(task.jacobian)
    for point in samples.natural:
        values = point.run(tape)
        if all(values[root].is_finite() for root in tape.roots):
            found = left_null_vectors(read_matrix(task.jacobian, values), liked)
            return [[i - first for i in u if i >= first] for u in found if next(iter(u)) >= first]
    return []


def _solve(task: Task, samples: Samples) -> Point | None:
    if not task.residuals:
        return samples.start
    found = (solved_jointly(task, samples.start, near) for near in (samples.start, samples.near, samples.natural[0]))
    return next(filter(None, found), None)


def _compare(condition: Given, point: Point | None) -> tuple[bool | None, float | None]:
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
