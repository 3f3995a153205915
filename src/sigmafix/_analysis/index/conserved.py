"""The quantities that stay continuous when a hidden constraint jumps, such as a flux under a voltage step.

A compiler keeps its states continuous at an event, and of the variables that a constraint ties it takes any as
states. That changes the solution if the constraint jumps. The jump is an impulse in the highest derivatives along a
null vector v of the whole system Jacobian, so x_j^(d_j - 1) jumps in proportion to v_j. The combinations of these
that annul v are the true states.
"""

from collections.abc import Sequence

from sigmafix._analysis.consistent.samples import Probe, Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.null_vectors import NullSpace, Vector
from sigmafix._analysis.convert.step import ConversionStep, fresh_names
from sigmafix._analysis.index.selection import free_values
from sigmafix._analysis.singularity.block import SingularBlock, observe
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, total
from sigmafix._math.expr.graph import variable
from sigmafix._math.expr.tape import Matrix, Tape
from sigmafix._util.errors import Undecided

_MAX_ROWS = 5000
_ALWAYS = 2


def jumping_constraints(original: System, samples: Samples) -> list[int]:
    """The rows that can jump at an event, and that the conversion made the compiler differentiate."""
    system, c = samples.scheme.system, samples.scheme.structure.c
    before = original.structure.c if original.structure else c
    found = []
    for i, row in enumerate(system.rows):
        if c[i] and (row.why or row.slot is None or (original.structure and not before[row.slot])):
            tape = Tape((row.left, row.right))
            events = [
                each for each in samples.start.switches(tape) if any(n.args and n.triggers_events for n in each[0])
            ]
            if events or any(n.op in (g.DISCRETE, g.INPUT, g.STEP) for n in (*tape.symbols, *tape.nodes)):
                found.append(i)
    return found


def conserved_states(original: System, dependent: Sequence[int], samples: Samples) -> ConversionStep:
    """`dependent` are the original rows of the first sweep, `samples` of the converted system. Raises `Refusal`."""
    if original.structure is None:
        raise Undecided("jumping-constraint", "the model is not balanced")
    before = Samples(Scheme(original), samples.parameters)
    rows, columns = _between(original, dependent)
    space = _null_space(before, rows, columns, original.jacobian(rows, columns), of_columns=True)
    if len(space.dependent_sets) != original.structure.dof - samples.scheme.structure.dof:
        raise Undecided("jumping-constraint", "the jump has impulses of higher order")
    impulses = [{columns[k]: part for k, part in space.closed_form(each).items()} for each in space.dependent_sets]
    moved = {j for v in impulses for j in v}
    leaves = [
        x
        for x in free_values(before, before.start)
        if (j := original.column[x.name]) in moved and x.order == original.structure.d[j] - 1
    ]
    states = [original.column[x.name] for x in leaves]
    if any(original.unknowns[j].reinitialised for j in moved):
        raise Undecided("jumping-constraint", "the model applies reinit to one of them")
    directions = [{k: v[j] for k, v in enumerate(impulses) if j in v} for j in states]
    if not before.scheme.is_time_invariant(*(part for row in directions for part in row.values())):
        raise Undecided("jumping-constraint", "the direction of the jump varies")
    annulling = _null_space(before, states, range(len(impulses)), directions, of_columns=False)
    vectors: list[Vector] = [annulling.closed_form(each) for each in annulling.dependent_sets]
    if len(vectors) != len(states) - len(impulses):
        raise Undecided("jumping-constraint", "the jump has impulses of higher order")
    system = samples.scheme.system
    meanings = [total(mul(part, leaves[k]) for k, part in u.items()) for u in vectors]
    names = [name for name, _ in zip(fresh_names(system, "state"), meanings)]
    why = Reason(Change.CONSERVED)
    return ConversionStep(
        "conserved-states",
        (),
        [original.leaf(j) for j in sorted(moved)],
        {},
        [Row(variable(name), meaning, None, (), why) for name, meaning in zip(names, meanings)],
        [Unknown(name, state_select=_ALWAYS) for name in names],
        meanings,
    )


def _between(system: System, dependent: Sequence[int]) -> tuple[list[int], list[int]]:
    """The blocks on the way from the dependent rows to the derivatives that they reach."""
    structure = system.structure
    assert structure is not None
    users: dict[int, set[int]] = {}
    needs: dict[int, set[int]] = {}
    for number, rows in enumerate(structure.blocks):
        for j in (j for i in rows for j in system.tight(i)):
            users.setdefault(structure.block_of_column[j], set()).add(number)
            needs.setdefault(number, set()).add(structure.block_of_column[j])
    first = {structure.block_of_column[structure.transversal[i]] for i in dependent}
    after = _reached(first, users)
    with_states = {number for number in after if any(structure.d[j] for j in structure.columns(number))}
    blocks = sorted(_reached(with_states | first, needs) & after)
    rows = [i for number in blocks for i in structure.blocks[number]]
    if len(rows) > _MAX_ROWS:
        raise Undecided("jumping-constraint", "too many equations take part")
    return rows, [j for number in blocks for j in structure.columns(number)]


def _reached(start: set[int], edges: dict[int, set[int]]) -> set[int]:
    found, front = set(start), start
    while front := {other for each in front for other in edges.get(each, ())} - found:
        found |= front
    return found


def _null_space(
    samples: Samples, rows: Sequence[int], columns: Sequence[int], matrix: Matrix, of_columns: bool
) -> NullSpace:
    tape = Tape.of_matrix(matrix)
    sampled = [seen for point in samples.points[:2] if (seen := observe(matrix, tape, Probe(point)))]
    if not sampled:
        raise Undecided("jumping-constraint", "the direction of the jump could not be evaluated")
    block = SingularBlock(rows, columns, [0] * len(rows), [0] * len(columns), matrix, tape, sampled)
    return NullSpace(block, samples, of_columns)
