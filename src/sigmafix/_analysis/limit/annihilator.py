"""The combinations of some values that a set of impulses leaves as they are, and the choice of those values."""

from collections.abc import Callable, Container, Mapping, Sequence

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.null_vectors import NullSpace
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.limit.impulses import Impulses, sampled
from sigmafix._analysis.singularity.block import JacobianSample, SingularBlock
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.algebra.kernel import without_common_factor
from sigmafix._math.algebra.rational import OverBudget
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import neg
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Matrix, Tape
from sigmafix._math.linalg.null_space import left_null_vectors

# Pivot weights: how readily a row is the one that the others determine.
_EQUATION, _HELD, _FIRST_CANDIDATE = 1e-12, 1e-9, 1e-6
_PER_LEVEL = 1e-4


class Annihilator:
    """The weights W with W R v = 0 for each v with T v = 0, where T are the `equations` and R the `responses`.

    They are the left null vectors of T and R together. So the kernel needs no closed form, and each W is only as long
    as the loop or cut set that it belongs to. The W are in echelon form by the `levels` of the responses, so that
    positions are combined without velocities. Raises `Refusal`.
    """

    def __init__(self, equations: Matrix, responses: Matrix, samples: Samples, levels: Sequence[int] = ()) -> None:
        matrix = [*equations, *responses]
        values = _sampled(matrix, samples)
        surplus = {next(iter(u)) for u in left_null_vectors(values[0].values[: len(equations)])}
        kept = [i for i in range(len(matrix)) if i not in surplus]
        self._first = len(equations) - len(surplus)
        matrix = [matrix[i] for i in kept]
        values = [JacobianSample(sample.probe, [sample.values[i] for i in kept]) for sample in values]
        block = SingularBlock(kept, (), [0] * len(kept), (), matrix, Tape.of_matrix(matrix), values)
        preference = [_EQUATION] * self._first
        for k, level in enumerate(levels or [0] * len(responses)):
            preference.append((1 - k / len(matrix) / 2) * _PER_LEVEL ** min(level, 2))
        self._space = NullSpace(block, samples, preference=preference)
        self._sets = sorted(self._space.dependent_sets, key=lambda u: next(iter(u)))

    def __len__(self) -> int:
        return len(self._sets)

    def weights(self) -> list[dict[int, Expr]]:
        """The closed forms, by the places of the responses. The first place of each is in no other."""
        found = []
        for dependent_set in self._sets:
            own = [i for i in dependent_set if i >= self._first]
            if len(own) == 1:
                found.append({own[0] - self._first: g.ONE})
                continue
            u = self._space.symbolic_form(dependent_set)
            own = [i for i in own if i in u]
            found.append(dict(zip((i - self._first for i in own), _normalised([u[i] for i in own]))))
        return found

    def taken_for_granted(self) -> list[Expr]:
        """What has to vanish for those weights that were found as numbers, and so for these parameter values alone."""
        space = self._space
        closed = (space.closed_form(u) for u in self._sets if sum(i >= self._first for i in u) > 1)
        numeric = [u for u in closed if any(type(part.value) is float for part in u.values())]
        return [expression for u in numeric for expression in space.vanishing(u)]


def _sampled(matrix: Matrix, samples: Samples) -> list[JacobianSample]:
    if values := sampled(matrix, samples):
        return values
    raise Refusal(Reason(Obstacle.JUMP_NOT_EVALUABLE))


def _normalised(parts: list[Expr]) -> list[Expr]:
    if any(part.op != g.NUMBER for part in parts):
        try:
            parts = without_common_factor(parts)
        except OverBudget:
            raise Refusal(Reason(Obstacle.OVER_BUDGET)) from None
    is_negative = parts[0].op == g.NEG or (parts[0].op == g.NUMBER and parts[0].value < 0)
    return [neg(part) for part in parts] if is_negative else parts


def coordinates(
    impulses: Impulses, held: Sequence[Expr], candidates: Mapping[Expr, int], is_still: Callable[[Expr], bool]
) -> list[Expr]:
    """Independent candidates that fix as much of what can jump as they can, beside `held`. High priorities go first.

    Constraints that the structure shows tie some values together, so that not all of them are needed. `is_still` picks
    the values that do not jump and count as known. Raises `Refusal`.
    """
    moved = set(impulses.moved)
    roots = [*held, *candidates]
    free = _Free(moved, lambda leaf: not is_still(leaf))
    residuals = _constraints(impulses, free)
    if not residuals and len(set(roots)) == len(roots) and all(root in moved for root in roots):
        return list(candidates)
    place: dict[Expr, int] = {}
    matrix = [
        {place.setdefault(leaf, len(place)): partial for leaf, partial in gradient(root, free).items()}
        for root in (*residuals, *roots)
    ]
    ranks = {priority: rank for rank, priority in enumerate(sorted(set(candidates.values()), reverse=True))}
    preference = [_EQUATION] * len(residuals) + [_HELD] * len(held)
    for k, priority in enumerate(candidates.values()):
        later = (1 + k / len(candidates)) / 2
        preference.append(later * _FIRST_CANDIDATE ** (1 - ranks[priority] / max(len(ranks) - 1, 1)))
    values = _sampled(matrix, impulses.samples)[0].values
    surplus = {next(iter(u)) for u in left_null_vectors(values, preference)}
    return [each for k, each in enumerate(candidates, len(residuals) + len(held)) if k not in surplus]


class _Free(Container[Expr]):
    """The values that are not held still."""

    def __init__(self, moved: Container[Expr], is_free: Callable[[Expr], bool]) -> None:
        self._moved, self._is_free = moved, is_free

    def __contains__(self, leaf: object) -> bool:
        return isinstance(leaf, Expr) and leaf.op == g.VARIABLE and (leaf in self._moved or self._is_free(leaf))


def _constraints(impulses: Impulses, free: Container[Expr]) -> list[Expr]:
    """The differentiated equations and their lower derivatives, as far as free values join them to those that jump."""
    system = impulses.system
    assert system.structure is not None
    found: dict[Expr, None] = {}
    seen = set(impulses.moved)
    queue = list(impulses.moved)
    for leaf in queue:
        for i in system.constraints_by_unknown.get(leaf.name, ()):
            if i in impulses.freed:
                continue
            for residual in map(system.rows[i].derivative, range(system.structure.c[i])):
                if residual not in found and leaf in (leaves := g.variables(residual)):
                    found[residual] = None
                    fresh = [x for x in leaves if x not in seen and x in free]
                    seen.update(fresh)
                    queue += fresh
    return list(found)
