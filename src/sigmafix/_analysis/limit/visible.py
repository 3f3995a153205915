"""The constraints that the structure shows, whose impulses join those of a hidden one."""

from collections.abc import Collection, Iterable, Sequence

from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import ImpulseGraph, Impulses
from sigmafix._analysis.limit.smoothness import Smoothness, smoothness
from sigmafix._analysis.limit.sources import (
    MAX_DEPTH,
    ImpulsePart,
    is_affordable,
    is_linear,
)


class VisibleConstraints:
    """Widens the impulses of a hidden constraint by those of the visible ones around it."""

    def __init__(self, graph: ImpulseGraph, explicit: ExplicitForms, freed: Collection[int], samples: Samples) -> None:
        self._graph, self._base, self._explicit = graph, graph.system, explicit
        self._freed, self._samples = freed, samples

    def with_jumping_constraints(self, parts: Sequence[ImpulsePart]) -> list[tuple[ImpulsePart, Impulses | None]]:
        """Each part, and the same with the impulses of visible constraints that can jump, if these reach it."""
        base, freed = self._base, self._freed
        assert base.structure is not None
        c = base.structure.c
        rough = [i for i, row in enumerate(base.rows) if c[i] and smoothness(row, self._samples) < Smoothness.SMOOTH]
        reached = self._graph.reach(i for i in rough if i not in freed)
        struck = [each for each in parts if each.is_complete and not reached.isdisjoint(self._blocks(each.impulses))]
        is_struck = set(struck)
        found: list[tuple[ImpulsePart, Impulses | None]] = [(each, None) for each in parts if each not in is_struck]
        if not struck:
            return found
        seeds = {block for each in struck for block in each.impulses.seeds}
        by_seed = {each.impulses.seeds[0]: each for each in struck}
        depth = max(self._depth(each.impulses) for each in struck)
        for wide in self._graph.parts(seeds, min(depth + max(c[i] for i in rough), MAX_DEPTH), {*freed, *rough}):
            own = [by_seed[block] for block in wide.seeds if block in by_seed]
            if own and is_affordable(wide) and is_linear(wide, self._explicit, 1):
                found.append((ImpulsePart(Impulses.joined([each.impulses for each in own]), True), wide))
            else:
                found += [(each, None) for each in own]
        return found

    def _blocks(self, impulses: Impulses) -> set[int]:
        return {self._graph.block_of(row.number) for row in impulses.rows}

    @staticmethod
    def _depth(impulses: Impulses) -> int:
        return max((place.level for place in impulses.active), default=0)

    def ways(self, impulses: Impulses, wide: Impulses | None) -> Iterable[Impulses]:
        """The impulses to annihilate, best first.

        With those of all visible constraints too, charges that are variables themselves need no integral.
        """
        if wide:
            yield wide
        yield impulses
        assert self._base.structure is not None
        c = self._base.structure.c
        visible = {row.number for row in impulses.rows if c[row.number]} - set(impulses.freed)
        if visible and not wide and (depth := self._depth(impulses) + max(c[i] for i in visible) - 1) <= MAX_DEPTH:
            widest = self._graph.parts(impulses.seeds, depth, {*impulses.freed, *visible})
            if len(widest) == 1 and is_affordable(widest[0]) and is_linear(widest[0], self._explicit, 1):
                yield widest[0]
