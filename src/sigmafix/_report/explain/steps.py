"""The steps of a conversion, one by one."""

from collections.abc import Collection, Iterator, Sequence
from itertools import count

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep, apply
from sigmafix._dae.system import Row, System
from sigmafix._report.explain.result import Derivative, ExplainedStep, Formula, TableauEquation
from sigmafix._report.explain.systems import equation_names, line_of

# The value between two steps of a sweep takes a structural analysis of its own. This bounds steps times equations.
_MAX_WORK = 50_000


def touches(step: ConversionStep, focus: Collection[str] | None) -> bool:
    """Whether the step concerns one of the unknowns in focus. With no focus every step does."""
    return focus is None or any(leaf.name in focus for leaf in step.leaves)


def conversions(number: int, sweep: Sweep, focus: Collection[str] | None) -> Iterator[ExplainedStep]:
    """The steps of the sweep with this number that touch the focus."""
    system, steps = sweep.before, sweep.steps
    f = equation_names(system)
    added = count(1 + sum(row.slot is None for row in system.rows))
    one_by_one = len(steps) * len(system.rows) <= _MAX_WORK
    values = _values(sweep, one_by_one)
    for k, step in enumerate(steps):
        written = [(f[i], row) for i, row in step.replaced.items() if row]
        written += [(f"g{next(added)}", row) for row in step.added]
        if not touches(step, focus):
            continue
        before, after = values[k : k + 2] if one_by_one else values
        yield ExplainedStep(
            system=number,
            method=step.method,
            equations=_combined(system, step, f),
            u=_null_vectors(system, step, f),
            definitions={x.name: Formula(meaning) for x, meaning in zip(step.unknowns, step.definitions)},
            written=tuple(_equation(system, name, row) for name, row in written),
            dropped=tuple(f[i] for i, row in step.replaced.items() if row is None),
            conditions=tuple(Formula(each.expression) for each in step.conditions),
            assumptions=tuple(Formula(each.expression) for each in step.assumptions),
            value_before=before,
            value_after=after,
            together=1 if one_by_one else len(steps),
        )


def _values(sweep: Sweep, one_by_one: bool) -> list[int | None]:
    """The value of the signature matrix before the sweep, between its steps if `one_by_one`, and after it."""
    between = [apply(sweep.before, sweep.steps[:k]) for k in range(1, len(sweep.steps))] if one_by_one else []
    return [each.structure.dof if each.structure else None for each in (sweep.before, *between, sweep.after)]


def _null_vectors(system: System, step: ConversionStep, f: Sequence[str]) -> tuple[dict[str, Formula], ...]:
    """The step's null vectors, by unknown for ES and otherwise by equation."""
    return tuple(
        {system.unknowns[at].name if step.method == "es" else f[at]: Formula(u[at]) for at in sorted(u)}
        for u in step.vectors
    )


def _combined(system: System, step: ConversionStep, f: Sequence[str]) -> tuple[Derivative, ...]:
    """The equations of a step. LC and augmentation take the f_i^(c_i - theta), with theta = min c_i."""
    rows = sorted(step.rows)
    if step.method not in ("lc", "augment") or system.structure is None:
        return tuple(Derivative(f[i]) for i in rows)
    c = system.structure.c
    theta = min(c[i] for i in rows)
    return tuple(Derivative(f[i], c[i] - theta) for i in rows)


def _equation(system: System, name: str, row: Row) -> TableauEquation:
    return TableauEquation(
        name=name,
        line=line_of(system, row.slot),
        left=Formula(row.left),
        right=Formula(row.right),
        signature=dict(sorted((leaf.name, leaf.order) for leaf in row.leaves)),
        jacobian={},
    )
