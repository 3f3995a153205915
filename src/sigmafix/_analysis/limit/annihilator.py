"""The combinations of some values that a set of impulses leaves as they are, and the choice of those values."""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.limit.impulses import Impulses, sampled
from sigmafix._analysis.singularity.block import JacobianSample, SingularBlock
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.algebra.kernel import without_common_factor
from sigmafix._math.algebra.rational import OverBudget
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, neg, total
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.tape import Entries, Matrix, Tape, entries_of
from sigmafix._math.linalg.null_space import independent_columns, left_null_vectors, transpose

# Pivot weights: how readily a row is the one that the others determine.
_EQUATION, _HELD, _FIRST_CANDIDATE = 1e-12, 1e-9, 1e-6
# A response loses this factor for each level, up to so many.
_PER_LEVEL, _LEVELS = 1e-2, 4
# The null vectors of T and R are found densely. With many of them it is cheaper to go by a small kernel.
_MANY_RESPONSES, _FEW_IMPULSES = 40, 8


class Annihilator(NamedTuple):
    """Weights by the places of some responses. The first place of each is in no other.

    `granted` has to vanish for those that were found as numbers, and so for these parameter values alone.
    """

    weights: list[dict[int, Expr]]
    granted: list[Expr]


def annihilator(equations: Matrix, responses: Matrix, samples: Samples, levels: Sequence[int] = ()) -> Annihilator:
    """A basis of the W with W R v = 0 for each v with T v = 0, where T are the `equations` and R the `responses`.

    It is in echelon form by the `levels` of the responses, so that positions are combined without velocities. Raises
    `Refusal`.
    """
    levels = levels or [0] * len(responses)
    if len(responses) > _MANY_RESPONSES and len(set(levels)) == 1:
        columns = 1 + max((j for row in (*equations, *responses) for j in row), default=0)
        space = _null_space(equations, _sampled(equations, samples), samples, columns)
        if len(space.dependent_sets) <= _FEW_IMPULSES:
            return _by_the_kernel(space, responses)
    return _by_dependent_sets(equations, responses, samples, levels)


def _by_dependent_sets(equations: Matrix, responses: Matrix, samples: Samples, levels: Sequence[int]) -> Annihilator:
    """The left null vectors of T and R together. Each W is as short as its loop, and the kernel needs no form."""
    matrix = [*equations, *responses]
    values = _sampled(matrix, samples)
    surplus = {next(iter(u)) for u in left_null_vectors(values[0].values[: len(equations)])}
    kept = [i for i in range(len(matrix)) if i not in surplus]
    first = len(equations) - len(surplus)
    preference = [_EQUATION] * first
    preference += [(1 - k / len(kept) / 2) * _PER_LEVEL ** min(level, _LEVELS) for k, level in enumerate(levels)]
    values = [JacobianSample(sample.probe, [sample.values[i] for i in kept]) for sample in values]
    space = _null_space([matrix[i] for i in kept], values, samples, preference=preference)
    found = Annihilator([], [])
    for dependent_set in sorted(space.dependent_sets, key=lambda u: next(iter(u))):
        own = [i for i in dependent_set if i >= first]
        u = space.symbolic_form(dependent_set) if len(own) > 1 else dict.fromkeys(own, g.ONE)
        own = [i for i in own if i in u]
        found.weights.append(dict(zip((i - first for i in own), _normalised([u[i] for i in own]))))
        found.granted.extend(_granted(space, u))
    return found


def _by_the_kernel(space: NullSpace, responses: Matrix) -> Annihilator:
    """Each response combined with the same few others. Those that jump alike share the work."""
    samples = space.samples
    kernel = [space.symbolic_form(v) for v in space.dependent_sets]
    jumps = []
    for row in responses:
        sums = (total(mul(entry, v[j]) for j, entry in row.items() if j in v) for v in kernel)
        jumps.append({k: jump for k, jump in enumerate(sums) if jump is not g.ZERO})
    turned = transpose(_sampled(jumps, samples)[0].values, len(kernel))
    repeated = {next(iter(u)) for u in left_null_vectors(turned)}
    turned = [row for k, row in enumerate(turned) if k not in repeated]
    pivots = independent_columns(turned, dict.fromkeys(range(len(jumps)), 1.0)) if turned else []
    found = Annihilator([], [expression for v in kernel for expression in _granted(space, v)])
    known: dict[Entries, Annihilator] = {}
    for k, jump in enumerate(jumps):
        if k not in pivots:
            if (key := entries_of([jump])) not in known:
                rows = [jump, *(jumps[p] for p in pivots)]
                known[key] = _by_dependent_sets((), rows, samples, [0] + [2] * len(pivots))
                found.granted.extend(known[key].granted)
            places = [k, *pivots]
            found.weights.extend({places[i]: weight for i, weight in u.items()} for u in known[key].weights)
    return found


def _null_space(
    matrix: Matrix, values: list[JacobianSample], samples: Samples, columns: int = 0, preference: Sequence[float] = ()
) -> NullSpace:
    """The null space of the rows, or of so many columns if their number is given."""
    rows = range(len(matrix))
    block = SingularBlock(rows, range(columns), [0] * len(rows), (), matrix, Tape.of_matrix(matrix), values)
    return NullSpace(block, samples, of_columns=columns > 0, preference=preference)


def _granted(space: NullSpace, vector: Vector) -> list[Expr]:
    return space.vanishing(vector) if any(type(part.value) is float for part in vector.values()) else []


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
