"""Apply ES to one diagonal block: choose the null vectors, their pivots and C.

Two things go beyond the report. For a constant u, C is raised from max c_i to min d_j: the report's proof needs only
c_i <= C <= d_j, and y is then a voltage or a flux instead of its rate. And constant null vectors are substituted
together, which is their single steps composed, with the y of one step put into the next.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from sigmafix._analysis.convert.assumptions import assume, condition_of, unsuitability
from sigmafix._analysis.convert.change_of_variables import ChangeOfVariables
from sigmafix._analysis.convert.es import es_violations
from sigmafix._analysis.convert.freeze import leading
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.step import ConversionStep, Refusal
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import div
from sigmafix._math.expr.graph import Expr, variable, variables


def substitutions(space: NullSpace, names: Iterator[str]) -> list[ConversionStep]:
    """One step for all constant null vectors, or else for one that meets the conditions. Raises `Refusal`."""
    constant: list[Vector] = []
    varying: list[Vector] = []
    refusal = Refusal(Reason(Obstacle.NO_DEPENDENT_SET))
    for dependent_set in space.dependent_sets:
        try:
            u = space.closed_form(dependent_set)
        except Refusal as reason:
            refusal = reason
        else:
            (constant if space.samples.scheme.is_time_invariant(*u.values()) else varying).append(u)
    groups = [[u] for u in (*constant, *varying)]
    if len(constant) > 1:
        groups.insert(0, constant)
    for group in groups:
        try:
            return [_substitution(space, group, names)]
        except Refusal as reason:
            refusal = reason
    raise refusal


def _substitution(space: NullSpace, vectors: Sequence[Vector], names: Iterator[str]) -> ConversionStep:
    block, samples = space.block, space.samples
    L = sorted({j for u in vectors for j in u})  # (6.1)
    I = sorted({i for j in L for i in space.matrix[j]})  # (6.3)
    C = max(block.c[i] for i in I)  # (6.4)
    _check_applicable(space, L, I, C)
    is_constant = all(samples.scheme.is_time_invariant(*u.values()) for u in vectors)
    if is_constant:
        C = min(block.d[j] for j in L)
    else:
        vectors = [space.without(u, _too_high(space, u, C), Obstacle.ES_CONDITION) for u in vectors]
    pivots, ratios = _pivoted(space, vectors)
    y = {j: next(names) for j in sorted(ratios)}
    change = ChangeOfVariables(block, samples, C, y, ratios, pivots, is_constant)
    return _step(space, vectors, change, I)


def _pivoted(space: NullSpace, vectors: Sequence[Vector]) -> tuple[dict[int, Expr], dict[int, dict[int, Expr]]]:
    """The u_l of each vector by its l, which is in no other vector, and the u_j/u_l by j and l."""
    uses = Counter(j for u in vectors for j in u)
    pivots: dict[int, Expr] = {}
    ratios: dict[int, dict[int, Expr]] = {}
    for u in vectors:
        l = min((j for j in u if uses[j] == 1), key=lambda j: (unsuitability(u[j], space.samples), -j))
        pivots[l] = u[l]
        for j in u.keys() - {l}:
            ratios.setdefault(j, {})[l] = simplify(div(u[j], u[l]))
    return pivots, ratios


def _step(space: NullSpace, vectors: Sequence[Vector], change: ChangeOfVariables, I: list[int]) -> ConversionStep:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    rows = [block.rows[i] for i in I]
    why = Reason(Change.DEFINES_COMBINATION, origins=system.origins(rows))
    added = []
    for j, name in change.y.items():
        sources = system.sources(block.rows[i] for i in space.matrix[j])
        added.append(Row(variable(name), change.definitions[name], None, sources, why))
    highest = leading(block, min(block.c[i] for i in I), samples)
    conditions = {each: None for pivot in change.pivots.values() for each in condition_of(pivot, samples)}
    assumptions, parameters = assume([e for u in vectors for e in space.vanishing(u)], block.probes, samples)
    return ConversionStep(
        "es",
        rows,
        [highest[j] for j in sorted({*change.y, *change.pivots})],
        {block.rows[i]: change.rewritten(i) for i in I},
        added=added,
        unknowns=[change.unknown(j) for j in change.y],
        definitions=[row.right for row in added],
        conditions=list(conditions),
        assumptions=assumptions,
        parameters=parameters,
        vectors=[{block.columns[j]: u[j] for j in u} for u in vectors],
    )


def _check_applicable(space: NullSpace, L: list[int], I: list[int], C: int) -> None:
    system, d = space.samples.scheme.system, space.block.d
    for j in L:
        column = space.block.columns[j]
        x = system.leaf(column)
        if d[j] < C:  # (6.8)
            raise Refusal(Reason(Obstacle.ES_ORDER, [x], numbers=(d[j], C)))
        if system.leaf(column, 1) in system.dae.observed:
            raise Refusal(Reason(Obstacle.ES_OBSERVED, [x]))
    if locked := [space.block.rows[i] for i in I if not system.is_editable(space.block.rows[i])]:
        raise Refusal(Reason(Obstacle.ES_NOT_EDITABLE, origins=system.origins(locked)))


def _too_high(space: NullSpace, u: Vector, C: int) -> set[Expr]:
    """The leaves of u that break the ES condition, which is strict also for the unknowns of later blocks.

    At its highest order such an unknown would merge the two blocks.
    """
    system, structure = space.samples.scheme.system, space.samples.scheme.structure
    solved_by_now = {j for i in space.block.rows for j in system.tight(i)}
    d = {x.name: structure.d[system.column[x.name]] for x in variables(*u.values())}
    later = {name for name in d if system.column[name] not in solved_by_now}
    named = {system.unknowns[space.block.columns[j]].name: part for j, part in u.items()}
    return set(es_violations(d, named, C, strict=later))
