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

from flint import arb

from sigmafix._algebra.tidy import tidy
from sigmafix._convert.assumptions import assume, condition_of, unsuitability
from sigmafix._convert.freeze import freeze, is_affine, leading
from sigmafix._convert.null_vectors import NullSpace, Vector
from sigmafix._convert.step import Refusal, Step, cite
from sigmafix._dae.system import Unknown
from sigmafix._expr.build import div, mul, neg, total
from sigmafix._expr.differentiate import time_derivative
from sigmafix._expr.graph import ZERO, Expr, number, variable, variables
from sigmafix._expr.show import show, show_list
from sigmafix._expr.substitute import substitute_all
from sigmafix._scheme.parameters import draw
from sigmafix._scheme.system import Row, difference
from sigmafix._scheme.tape import Tape

Ratios = dict[int, dict[int, Expr]]  # u_j / u_l, by j and l


def substitutions(space: NullSpace, names: Iterator[str]) -> list[Step]:
    """One step for all constant null vectors, or else for one that meets the conditions. Raises `Refusal`."""
    vectors: list[Vector] = []
    refusal = Refusal("no dependence could be isolated")
    for circuit in space.circuits:
        try:
            vectors.append(space.closed_form(circuit))
        except Refusal as reason:
            refusal = reason
    steady = [u for u in vectors if space.samples.scheme.is_steady(*u.values())]
    for group in [steady] * (len(steady) > 1) + [[u] for u in (*steady, *(u for u in vectors if u not in steady))]:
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
    steady = all(samples.scheme.is_steady(*u.values()) for u in vectors)
    if steady:
        C = min(d[j] for j in L)
    else:
        vectors = [space.without(u, _too_high(space, u, C), "ES") for u in vectors]

    ratios: Ratios = {}
    pivots: dict[int, Expr] = {}
    for u in vectors:
        l = min((j for j in u if uses[j] == 1), key=lambda j: (unsuitability(u[j], samples), -j))
        pivots[l] = u[l]
        for j in u.keys() - {l}:
            ratios.setdefault(j, {})[l] = tidy(div(u[j], u[l]))
    ratios = dict(sorted(ratios.items()))
    x = leading(block, C, samples)
    y = {j: next(names) for j in ratios}
    meaning = {j: total([x[j], *(neg(mul(ratio, x[l])) for l, ratio in ratios[j].items())]) for j in ratios}

    tops = {stage: leading(block, stage, samples) for stage in {c[i] for i in I}}
    replaced = {block.rows[i]: _substituted(space, i, C - c[i], tops[c[i]], x, y, ratios, pivots, steady) for i in I}
    rows = [block.rows[i] for i in I]
    sources = system.sources(rows)
    why = f"the equations of {cite(system, rows)} determine only this combination"
    assumptions, parameters = assume([e for u in vectors for e in space.vanishing(u)], block.probes, samples)
    return Step(
        "es",
        rows,
        [tops[min(tops)][j] for j in L],
        replaced,
        added=[
            Row(
                variable(y[j]),
                meaning[j],
                None,
                sources if len(y) == 1 else system.sources(block.rows[i] for i in space.matrix[j]),
                why,
            )
            for j in y
        ],
        unknowns=[_new_unknown(y[j], meaning[j], space) for j in y],
        definitions=list(meaning.values()),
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
    if locked := [space.block.rows[i] for i in I if not system.is_editable(space.block.rows[i])]:
        raise Refusal(f"ES would have to rewrite the statement on {cite(system, locked)}, which also handles events")


def _too_high(space: NullSpace, u: Vector, C: int) -> set[Expr]:
    """The leaves of u that break the ES condition."""
    system, structure = space.samples.scheme.system, space.samples.scheme.structure
    L = {space.block.columns[j] for j in u}
    # At its highest order an unknown of a later block would merge the two blocks.
    solved_by_now = {
        j for i in space.block.rows for j, order in system.orders[i].items() if order == structure.d[j] - structure.c[i]
    }
    found = set()
    for leaf in variables(*u.values()):
        j = system.column[leaf.value[0]]
        if leaf.value[1] > structure.d[j] - C - (j in L or j not in solved_by_now):
            found.add(leaf)
    return found


def _substituted(
    space: NullSpace,
    i: int,
    times: int,
    top: Sequence[Expr],
    x: Sequence[Expr],
    y: dict[int, str],
    ratios: Ratios,
    pivots: dict[int, Expr],
    steady: bool,
) -> Row:
    """f_i with a derivative of y_j + (u_j / u_l) x_l^(d_l - C) for x_j^(d_j - c_i), and without x_l^(d_l - c_i)."""
    block, samples = space.block, space.samples
    row = samples.scheme.system.rows[block.rows[i]]
    own = [top[j] for j in block.jacobian[i]]
    rates = {j: variable(y[j], times) for j in block.jacobian[i] if j in y}
    affine = is_affine(block, [i], set(own))
    if steady and affine:
        new = {top[j]: rates.get(j, ZERO) for j in block.jacobian[i] if j in y or j in pivots}
        sides = substitute_all((row.left, row.right), new, in_conditions=False)
    else:
        new = {}
        for j, rate in rates.items():
            shares = (
                mul(ratio, top[l]) if steady else time_derivative(mul(ratio, x[l]), times)
                for l, ratio in ratios[j].items()
            )
            new[top[j]] = total([rate, *shares])
        sides = substitute_all((row.left, row.right), new, in_conditions=False)
        absent = [top[l] for l in pivots]
        choice = dict.fromkeys(absent, ZERO)
        if not affine:
            given = {rate: _beside(space, top[j], new[top[j]], rate) for j, rate in rates.items()}
            choice = freeze(difference(*sides), set(absent), block, samples, [*own, *absent], given)
        sides = [tidy(side) for side in substitute_all(sides, choice, in_conditions=False)]
    why = f"it depends on {show_list([top[j] for j in block.jacobian[i] if j in y or j in pivots], 3)} only through "
    return Row(sides[0], sides[1], row.slot, row.sources, why + (show_list(list(rates.values()), 3) or "a zero term"))


def _beside(space: NullSpace, old: Expr, new: Expr, rate: Expr) -> arb:
    """A value of the new unknown's derivative for which the replaced derivative stays in its domain."""
    values = space.block.evidence[0].probe.run(Tape((old, new)), {rate: arb(0)})
    return ((values[old] - values[new]) * (1 + 0.01 * draw(show(rate)))).mid()


def _new_unknown(name: str, meaning: Expr, space: NullSpace) -> Unknown:
    point, system = space.samples.start, space.samples.scheme.system
    tape = Tape((meaning,))
    steady = space.samples.scheme.is_steady
    starts = {leaf: arb(point.guessed(leaf, point.guess)[0]) for leaf in tape.variables if not steady(leaf)}
    start = point.run(tape, starts)[meaning]
    like = system.unknowns[system.column[tape.variables[0].value[0]]]
    return Unknown(name, number(float(start)) if 0 not in start else None, nominal=like.nominal, state_select=1)
