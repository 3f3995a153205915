"""Resolve, as the limit does, the conflicts among initial conditions that no conversion step is behind.

A dump may have folded `0*der(v)` away, and two fixed capacitors can be in parallel in plain sight.
"""

from collections.abc import Sequence

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.initialization.conditions import InitialCondition, Redundancy
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import ImpulseGraph
from sigmafix._analysis.limit.result import JumpGroup
from sigmafix._analysis.limit.sources import MAX_DEPTH, is_affordable, is_linear
from sigmafix._analysis.limit.starts import StartPlan, StartPlanner
from sigmafix._math.expr.graph import variables


def without_conflicts(plan: StartPlan, conflicts: Sequence[Redundancy], samples: Samples) -> StartPlan:
    """The plan in which values that store nothing give way, and the others share what they store."""
    system, structure = samples.scheme.system, samples.scheme.structure
    explicit = ExplicitForms(system, samples)
    gone: list[InitialCondition] = []
    tied: list[InitialCondition] = []
    for conflict in conflicts:
        members = [conflict.surplus, *conflict.others]
        if any(each in gone for each in members):
            continue
        if weak := [each for each in members if _stores_nothing(each, members, explicit)]:
            gone.append(weak[0])
        else:
            tied += members
    planner = StartPlanner(explicit, samples, [each for each in plan.conditions if each not in gone])
    leaves = variables(*(explicit.of(side) for each in tied for side in (each.left, each.right)))
    freed = {i for subsystem in samples.scheme.upstream(leaves) for i in subsystem.rows if structure.c[i]}
    if freed and (depth := max(structure.c[i] for i in freed) - 1) <= MAX_DEPTH:
        for part in ImpulseGraph(system, samples).parts((), depth, freed):
            if is_affordable(part) and is_linear(part, explicit, 1):
                planner.project(JumpGroup(part, part.moved, None), is_blamed=False, forced=True)
    second = planner.plan()
    lost = [*gone, *second.replaced]
    return StartPlan(
        second.conditions,
        [*plan.replaced, *(each for each in lost if each not in plan.added)],
        [*(each for each in plan.added if each not in lost), *second.added],
        [*plan.unproven, *second.unproven],
    )


def _stores_nothing(condition: InitialCondition, members: Sequence[InitialCondition], explicit: ExplicitForms) -> bool:
    """Whether it gives a value that has no derivative in the text, and does not stand in for an alias that has one."""
    if condition.origin and not condition.origin.editable:
        return False
    leaves = variables(condition.left, condition.right)
    if len(leaves) != 1 or leaves[0].order or leaves[0].name not in explicit.system.column:
        return False
    spoken_for = {each.left for each in members if each is not condition}
    return all(x in spoken_for for x in variables(leaves[0], *explicit.aliases(leaves[0])) if explicit.is_stored(x))
