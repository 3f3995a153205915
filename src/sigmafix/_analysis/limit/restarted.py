"""The values to which a model applies reinit, and whether conserved quantities can take their restarts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.convert.step import Refusal
from sigmafix._analysis.limit.annihilator import coordinates
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import Impulses
from sigmafix._analysis.limit.smoothness import resting_on
from sigmafix._analysis.limit.states import Quantities
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._math.expr.graph import Expr, variables


class Restarted:
    """The restarted values of the system before its repair. `samples` are of the repair."""

    def __init__(self, explicit: ExplicitForms, samples: Samples) -> None:
        self._base, self._explicit, self._samples = explicit.system, explicit, samples

    def check(self, narrow: Impulses, used: Impulses, found: Quantities) -> None:
        """Raises `Refusal` unless each restart of a value that jumps can be put into the quantities."""
        moved = set(used.moved)
        parts = variables(*(each.meaning for each in found.quantities))
        restarted = [x for x in dict.fromkeys([*used.moved, *parts]) if self._is_restarted(x)]
        for leaf in restarted:
            branches = [
                (b, each) for b in self._base.dae.when_branches for each in b.restarts if each.name == leaf.name
            ]
            if not branches or not all(b.conditions and b.origin.editable and each.value for b, each in branches):
                raise Refusal(Reason(Obstacle.RESTART_NOT_EDITABLE, [leaf]))
        if jumping := [x for x in restarted if x in moved]:
            together = dict.fromkeys([*jumping, *(x for x in parts if x in moved)], 0)
            joined = replace(used, freed=narrow.freed)
            independent = coordinates(joined, (), together, lambda x: x not in moved and self._explicit.is_stored(x))
            if len(independent) < len(together):
                raise Refusal(Reason(Obstacle.RESTART_TIED, jumping))

    def _is_restarted(self, leaf: Expr) -> bool:
        return not leaf.order and leaf.name in self._names

    @cached_property
    def _names(self) -> set[str]:
        in_branches = {each.name for branch in self._base.dae.when_branches for each in branch.restarts}
        return in_branches | {x.name for x in self._base.unknowns if x.reinitialised}

    def among(self, moved: Sequence[Expr]) -> list[Expr]:
        """The restarted values on which these rest."""
        return [x for x in resting_on(moved, self._samples) if self._is_restarted(x)]
