"""The expression substitution method (Tan, Nedialkov and Pryce, chapter 6), on one diagonal block.

For u with J u = 0, let L be its support, I the rows with an entry in L, and C = max c_i over I. If

    d_j - C >= 0  and  sigma(x_j, u) < d_j - C    for j in L,      sigma(x_j, u) <= d_j - C    otherwise,

then for any l in L the new unknowns

    y_j = x_j^(d_j - C) - (u_j / u_l) x_l^(d_l - C),    j in L - {l},

substituted for x_j^(d_j - c_i) in each f_i of I, lower the value of the signature matrix. That is an equivalence
where u_l <> 0. For a constant u, C is raised to min d_j, which makes y a voltage or a flux instead of its rate,
and several null vectors share the y.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from sigmafix._analysis.convert.assumptions import assume, condition_of, unsuitability
from sigmafix._analysis.convert.change_of_variables import ChangeOfVariables
from sigmafix._analysis.convert.freeze import leading
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.step import Refusal, Step, cite
from sigmafix._dae.system import Row
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr.build import div
from sigmafix._math.expr.graph import Expr, variable, variables


def substitutions(space: NullSpace, names: Iterator[str]) -> list[Step]:
    """One step for all constant null vectors, or else for one that meets the conditions. Raises `Refusal`."""
    vectors: list[Vector] = []
    refusal = Refusal("no dependence could be isolated")
    for dependent_set in space.dependent_sets:
        try:
            vectors.append(space.closed_form(dependent_set))
        except Refusal as reason:
            refusal = reason
    time_invariant = [u for u in vectors if space.samples.scheme.is_time_invariant(*u.values())]
    for group in [time_invariant] * (len(time_invariant) > 1) + [
        [u] for u in (*time_invariant, *(u for u in vectors if u not in time_invariant))
    ]:
        try:
            return [_substitution(space, group, names)]
        except Refusal as reason:
            refusal = reason
    raise refusal


def _substitution(space: NullSpace, vectors: Sequence[Vector], names: Iterator[str]) -> Step:
    block, samples = space.block, space.samples
    system = samples.scheme.system
    c, d = block.c, block.d
    uses = Counter(j for u in vectors for j in u)
    L = sorted(uses)
    I = sorted({i for j in L for i in space.matrix[j]})
    C = max(c[i] for i in I)
    _check_applicable(space, L, I, C)
    time_invariant = all(samples.scheme.is_time_invariant(*u.values()) for u in vectors)
    if time_invariant:
        C = min(d[j] for j in L)
    else:
        vectors = [space.without(u, _too_high(space, u, C), "ES") for u in vectors]

    ratios: dict[int, dict[int, Expr]] = {}
    pivots: dict[int, Expr] = {}
    for u in vectors:
        l = min((j for j in u if uses[j] == 1), key=lambda j: (unsuitability(u[j], samples), -j))
        pivots[l] = u[l]
        for j in u.keys() - {l}:
            ratios.setdefault(j, {})[l] = simplify(div(u[j], u[l]))
    y = {j: next(names) for j in sorted(ratios)}
    change = ChangeOfVariables(block, samples, C, y, ratios, pivots, time_invariant)

    rows = [block.rows[i] for i in I]
    highest = leading(block, min(c[i] for i in I), samples)
    why = f"the equations of {cite(system, rows)} determine only this combination"
    added = [
        Row(variable(y[j]), change.meaning(j), None, system.sources(block.rows[i] for i in space.matrix[j]), why)
        for j in y
    ]
    assumptions, parameters = assume([e for u in vectors for e in space.vanishing(u)], block.probes, samples)
    return Step(
        "es",
        rows,
        [highest[j] for j in L],
        {block.rows[i]: change.rewritten(i) for i in I},
        added=added,
        unknowns=[change.unknown(j) for j in y],
        definitions=[row.right for row in added],
        conditions=list({each: None for pivot in pivots.values() for each in condition_of(pivot, samples)}),
        assumptions=assumptions,
        parameters=parameters,
        vectors=[{block.columns[j]: u[j] for j in u} for u in vectors],
    )


def _check_applicable(space: NullSpace, L: list[int], I: list[int], C: int) -> None:
    system, d = space.samples.scheme.system, space.block.d
    for j in L:
        unknown = system.unknowns[space.block.columns[j]]
        name = unknown.name
        if d[j] < C:
            raise Refusal(f"the ES condition d - C >= 0 fails: {name} has d = {d[j]}, and C = {C}")
        if unknown.reinitialised:
            raise Refusal(f"ES would leave {name} no state, and the model applies reinit to it")
        if system.leaf(space.block.columns[j], 1) in system.dae.observed:
            raise Refusal(f"ES would leave {name} no state, and an event or an assert uses der({name})")
    if locked := [space.block.rows[i] for i in I if not system.is_editable(space.block.rows[i])]:
        raise Refusal(f"ES would have to rewrite the statement on {cite(system, locked)}, which also handles events")


def _too_high(space: NullSpace, u: Vector, C: int) -> set[Expr]:
    """The leaves of u that break the ES condition."""
    system, structure = space.samples.scheme.system, space.samples.scheme.structure
    L = {space.block.columns[j] for j in u}
    # At its highest order an unknown of a later block would merge the two blocks.
    solved_by_now = {j for i in space.block.rows for j in system.tight(i)}
    found = set()
    for leaf in variables(*u.values()):
        j = system.column[leaf.name]
        if leaf.order > structure.d[j] - C - (j in L or j not in solved_by_now):
            found.add(leaf)
    return found
