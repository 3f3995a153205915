"""The initial conditions of a model, and what becomes of them in its initial problem."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.initialization.dependence import generic_dependences
from sigmafix._analysis.initialization.freedom import Freedom, freedoms
from sigmafix._analysis.initialization.impasse import Impasse, impasse_of
from sigmafix._analysis.initialization.knowns import InitialKnowns
from sigmafix._analysis.initialization.problem import InitialProblem
from sigmafix._analysis.initialization.settle import Settlement, settle, settle_later_rows, surplus_of
from sigmafix._analysis.initialization.solution import Certainty, Solution
from sigmafix._dae.identity import initial_identities
from sigmafix._dae.model import Dae, Origin, ScalarEquation
from sigmafix._dae.system import difference
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.evaluate import is_zero
from sigmafix._math.expr.graph import ZERO, Expr, variable, variables
from sigmafix._math.expr.show import show, show_equation, show_list
from sigmafix._math.linalg.null_space import NullVector
from sigmafix._util.errors import SigmafixError

# Pivot weights: how readily a condition of each kind is given up.
_ADDED, _FIXED_START, _INITIAL_EQUATION, _IN_ALGORITHM = 1.0, 1e-3, 1e-5, 1e-7
_MAX_IMPASSES = 3


@dataclass(frozen=True, eq=False)
class InitialCondition:
    """A fixed start value of `name`, or the initial equation of that `index`."""

    left: Expr
    right: Expr
    name: str = ""
    index: int = -1
    origin: Origin | None = None
    handles: tuple[str, ...] = ()  # all that --release takes for an initial equation, and first the best

    @property
    def handle(self) -> str:
        """What the user passes to --release for this condition alone."""
        return self.handles[0] if self.handles else self.name

    def __str__(self) -> str:
        return show_equation(self.left, self.right)


@dataclass(frozen=True)
class Redundancy:
    """A `surplus` condition that the equations tie to `others`, which give its left side the value `implied`."""

    surplus: InitialCondition
    others: Sequence[InitialCondition]
    agrees: bool | None  # None if no initial point was found
    implied: float | None = None
    is_proven: bool = False  # that no solution has them all
    is_generic: bool = False  # the comparison rests on a placeholder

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
    released: Sequence[InitialCondition] = ()
    conditions: Sequence[InitialCondition] = ()  # by the places that the rows of the following give
    impasses: Sequence[Impasse] = ()
    freedoms: Sequence[Freedom] = ()
    missing: int = 0  # the number of conditions that a compiler has to make from start values
    completed: Sequence[Expr] = ()  # some or all of those start values
    roots: Mapping[Expr, float] = field(default_factory=dict)  # the solution of the nonlinear blocks
    writes_roots: bool = False  # as start values, for a compiler that missed them

    @property
    def conflicts(self) -> list[Redundancy]:
        """The redundancies that are not shown to agree."""
        return [redundancy for redundancy in self.redundancies if not redundancy.agrees]

    def is_ill_posed(self, is_repaired: bool) -> bool:
        """Whether the model cannot start. A conflict in a repaired model is one that the limit or the user resolves."""
        if self.freedoms or any(impasse.proven for impasse in self.impasses):
            return True
        return not is_repaired and any(redundancy.is_proven for redundancy in self.redundancies)


def given_conditions(dae: Dae) -> list[InitialCondition]:
    """The fixed start values, and the initial equations that constrain unknowns or free parameters."""
    fixed = [InitialCondition(variable(x.name), x.start or ZERO, x.name) for x in dae.unknowns if x.fixed]
    if not dae.initial_equations:
        return fixed
    identities, knowns = initial_identities(dae), InitialKnowns(dae)
    subjects = {e: show(e.left) for e in dae.initial_equations if e.left.op == g.VARIABLE}
    uses = Counter([*subjects.values(), *(each.name for each in fixed)])
    equations = []
    for k, e in enumerate(dae.initial_equations):
        if _has_unknown(e, knowns):
            place, line = identities[e].handle, f"line:{e.origin.line}"
            subject = [subjects[e]] if e in subjects and uses[subjects[e]] == 1 else []
            handles = (line, *subject) if place == line else (*subject, place, line)
            equations.append(InitialCondition(e.left, e.right, index=k, origin=e.origin, handles=handles))
    return fixed + equations


def _has_unknown(equation: ScalarEquation, knowns: InitialKnowns) -> bool:
    if variables(equation.left, equation.right):
        return True
    _, nodes = knowns.written_out(difference(equation.left, equation.right))
    return any(map(knowns.is_unknown, nodes))


def split_released(dae: Dae, release: Collection[str]) -> tuple[list[InitialCondition], list[InitialCondition]]:
    """The given conditions that stay, and those that the user gives up by these handles."""
    kept: list[InitialCondition] = []
    released: list[InitialCondition] = []
    for each in given_conditions(dae):
        if any(handle in release for handle in (each.name, *each.handles) if handle):
            released.append(each)
        else:
            kept.append(each)
    return kept, released


def check_release(dae: Dae, release: Collection[str]) -> None:
    """Raise `SigmafixError` unless each handle names a condition."""
    conditions = given_conditions(dae) if release else []
    handles = {handle for each in conditions for handle in each.handles or (each.name,)}
    for handle in release:
        if handle not in handles:
            listed = show_list([each.handle for each in conditions], 12)
            hint = f"It can be one of: {listed}." if conditions else "The model has none."
            raise SigmafixError(
                "bad-release", f"--release {handle} names no fixed start value or initial equation", help=hint
            )


def analyse_initial(
    samples: Samples, conditions: Sequence[InitialCondition], released: Sequence[InitialCondition] = ()
) -> Initial:
    """The start of a system whose Jacobian is regular."""
    problem = initial_problem(samples, conditions)
    settlement = settle(problem)
    solution, solved = settlement.solution, settlement.is_solved
    redundancies = _redundancies(settlement, conditions)
    surplus = {each.surplus for each in redundancies}
    kept = [each for each in conditions if each not in surplus]
    point = solution.as_point() if solved else samples.start
    initial = Initial(point, solved, kept, redundancies, released, conditions)
    # An initial equation that could not be read may be the very one that is missed.
    if not (settlement.refuted or settlement.clashes or settlement.is_structural) and _are_all_read(problem.dae):
        initial = replace(initial, freedoms=freedoms(solution, settlement.combinations, solved))
    if solved and not settlement.clashes and not initial.freedoms:
        missing = _needed(settlement) - len(kept)
        settle_later_rows(settlement)
        if missing > 0 and _are_all_read(problem.dae):
            initial = replace(initial, missing=missing, completed=_completed(solution)[:missing])
    roots = _roots(solution)
    return replace(initial, impasses=_impasses(settlement), roots=roots)


def _needed(settlement: Settlement) -> int:
    """The number of conditions that determine the start, beside the initial equations that are no conditions."""
    problem = settlement.solution.problem
    other_unknowns = sum(leaf.op != g.VARIABLE for leaf in problem.unknowns)
    equations = sum(row.equation is not None for row in problem.rows)
    surplus = sum(surplus_of(each).equation is not None for each in settlement.combinations)
    return problem.scheme.structure.dof + other_unknowns - (equations - surplus)


def _roots(solution: Solution) -> dict[Expr, float]:
    """The values that nonlinear blocks give, but for those that rest on a placeholder."""
    values = {leaf: solution.values[leaf] for leaf in solution.iterated if solution.certainty[leaf] < Certainty.GENERIC}
    return {leaf: 0.0 if is_zero(value) else float(value) for leaf, value in values.items()}


def initial_problem(samples: Samples, conditions: Sequence[InitialCondition]) -> InitialProblem:
    """The initial problem with these conditions. Of dependent ones of a kind, the later are given up."""
    problem = InitialProblem(samples, [difference(each.left, each.right) for each in conditions])
    for k, (row, condition) in enumerate(zip(problem.conditions, conditions)):
        row.is_start_value = bool(condition.name)
        row.dispensability = (1 + k / len(conditions)) / 2 * _dispensability(condition)
    return problem


def independent(samples: Samples, leaves: Sequence[Expr]) -> list[Expr]:
    """The leaves that can be fixed together. Of dependent ones the earlier tend to stay."""
    surplus = {next(iter(u)) for u in dependences_among(samples, [InitialCondition(leaf, ZERO) for leaf in leaves])}
    return [leaf for k, leaf in enumerate(leaves) if k not in surplus]


def dependences_among(samples: Samples, conditions: Sequence[InitialCondition]) -> list[NullVector]:
    """A basis of the dependences among the conditions at a generic point, by their places in the list."""
    return [
        {row.condition: weight for row, weight in each.items() if row.condition is not None}
        for each in next(generic_dependences(initial_problem(samples, conditions))).combinations
        if surplus_of(each).condition is not None
    ]


def _dispensability(condition: InitialCondition) -> float:
    if condition.origin:
        return _INITIAL_EQUATION if condition.origin.editable else _IN_ALGORITHM
    return _FIXED_START if condition.name else _ADDED


def _are_all_read(dae: Dae) -> bool:
    return not any(each.code == "not-lowered" for each in dae.diagnostics)


def _redundancies(settlement: Settlement, conditions: Sequence[InitialCondition]) -> list[Redundancy]:
    solution, clashing = settlement.solution, set(map(surplus_of, settlement.clashes))
    found = {}
    for combination in settlement.combinations:
        row = surplus_of(combination)
        if row.condition is None:
            continue
        places = sorted(other.condition for other in combination if other.condition is not None and other is not row)
        redundancy = Redundancy(conditions[row.condition], [conditions[k] for k in places], None)
        left = solution.problem.row_of(redundancy.surplus.left)
        if (certainty := solution.certainty_of([row, left])) is not None:
            value = solution.evaluate([left.residual])[left.residual]
            redundancy = replace(
                redundancy,
                agrees=row not in clashing if value.is_finite() else None,
                implied=0.0 if is_zero(value) else float(value),
                is_proven=row in settlement.refuted,
                is_generic=certainty == Certainty.GENERIC,
            )
        found[row.condition] = redundancy
    return [found[k] for k in sorted(found)]


def _completed(solution: Solution) -> list[Expr]:
    """The unknowns that keep their start values: those chosen so far, and the free states that no row has."""
    problem = solution.problem
    system, d = problem.scheme.system, problem.scheme.structure.d
    states = (system.leaf(j) for j in range(len(d)) if d[j])
    return [*solution.completed, *(x for x in states if x not in solution.values and problem.is_free(x))]


def _impasses(settlement: Settlement) -> list[Impasse]:
    """The impasses that are proven, or else those that rest on no placeholder."""
    solution = settlement.solution
    proven = [block for block in settlement.failed if block.rows[0] in settlement.refuted]
    doubtful = [
        block
        for block in settlement.failed
        if solution.certainty_of(block.rows, set(block.unknowns)) != Certainty.GENERIC
    ]
    return [impasse_of(solution, block, bool(proven)) for block in (proven or doubtful)[:_MAX_IMPASSES]]
