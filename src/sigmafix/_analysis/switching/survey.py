"""The singular modes of a system, found block by block in the modes of each block's own conditions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from sigmafix._analysis.switching.conditions import merged
from sigmafix._analysis.switching.constraint import Constraints
from sigmafix._analysis.switching.matrix import Dependence, SwitchedRows
from sigmafix._analysis.switching.result import Effect, Setting, SingularMode
from sigmafix._analysis.switching.timeline import AT_THE_START, Timeline
from sigmafix._analysis.switching.zero_flow import with_diffusion
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.substitute import substitute_all
from sigmafix._math.expr.tape import Entries, entries_of
from sigmafix._util.groups import connected

# All modes of a block are tried if there are so few, and all those of a dependent set that has been found in one.
_MAX_MODES_OF_BLOCK, _MAX_MODES_OF_SET = 64, 1024
# Else so many stages of the run are, and so many modes in all.
_MAX_STAGES, _MAX_STAGES_OF_SET = 12, 500
_MAX_SAMPLED = 40
# Modes that the run is not shown to reach get so many entries of the Jacobian: one block's, and one model's.
_ENTRIES_OF_BLOCK, _ENTRIES_OF_MODEL = 6000, 60_000
_ALWAYS_AFFORDABLE = 64
_SMALL_BLOCK = 12


def singular_modes(blocks: Iterable[int], timeline: Timeline) -> list[SingularMode]:
    """The dependent sets of these blocks with their modes, and with the time of those that the run reaches."""
    survey = _Survey(timeline)
    return [_with_time(found, timeline) for number in blocks for found in survey.of_block(number)]


class _Survey:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._explicit = timeline, timeline.events.explicit
        self._constraints = Constraints(timeline)
        self._budget = _ENTRIES_OF_MODEL
        self._regular: set[Entries] = set()  # copies of a component can have the same block

    def of_block(self, number: int) -> Iterator[SingularMode]:
        """The singular modes of one block."""
        scheme = self._explicit.scheme
        jacobian, columns = scheme.jacobian(number), scheme.structure.columns(number)
        key = entries_of(jacobian)
        if key in self._regular:
            return
        self._regular.add(key)
        entries = [{columns[k]: self._explicit.switched(entry) for k, entry in row.items()} for row in jacobian]
        block = SwitchedRows(scheme.structure.blocks[number], entries, self._timeline)
        if not list(block.conditions) or not block.switches:
            return
        if regularised := with_diffusion(scheme.system, block.rows):
            entries = [
                dict(zip(row, map(self._explicit.switched, regularised.partials(i, row).values())))
                for i, row in zip(block.rows, entries)
            ]
            block = SwitchedRows(block.rows, entries, self._timeline)
        for found in self._of_rows(block):
            self._regular.discard(key)
            yield found

    def _of_rows(self, block: SwitchedRows) -> Iterator[SingularMode]:
        size = len(block.roots)
        affordable = max(min(self._budget, _ENTRIES_OF_BLOCK), _ALWAYS_AFFORDABLE) // size
        if every := block.conditions.every_mode(block.switches, min(max(affordable, 2), _MAX_MODES_OF_BLOCK)):
            self._budget -= size * len(every)
            yield from self._gathered(block, every, is_complete=True)
            return
        others = list(islice(block.extreme_modes(), min(max(affordable, 2), _MAX_SAMPLED)))
        self._budget -= size * len(others)
        # Without an entry that can vanish a block is singular by coincidence only, and is not worth following the run.
        is_ideal = any(map(self._explicit.can_be_switched_off, block.roots))
        is_followed = is_ideal or self._timeline.witnesses or len(block.rows) <= _SMALL_BLOCK
        known = block.known_modes(max(affordable, _MAX_STAGES)) if is_followed else ()
        modes = _distinct(chain(known, others))
        found = [each for mode in modes for each in block.dependences(mode)]
        for group in connected([[i for i in each.rows if i in block.switched] for each in found]):
            part = block.part(sorted({i for k in group for i in found[k].rows}))
            if every := part.conditions.every_mode(part.switches, _MAX_MODES_OF_SET):
                yield from self._gathered(part, every, is_complete=True)
            else:
                more = _distinct(chain(modes, part.known_modes(_MAX_STAGES_OF_SET)))
                yield from self._gathered(part, more, is_complete=False)

    def _gathered(self, rows: SwitchedRows, tried: Sequence[Setting], is_complete: bool) -> Iterator[SingularMode]:
        """A singular mode for each dependent set and form of its equations."""
        alike: dict[tuple[tuple[int, ...], tuple[Expr, ...]], list[Dependence]] = {}
        every = (found for mode in tried for found in rows.dependences(mode))
        for found in {(each.rows, frozenset(each.mode.items())): each for each in every}.values():
            residuals = substitute_all([self._constraints.residual(i) for i in found.rows], found.mode)
            alike.setdefault((found.rows, tuple(residuals)), []).append(found)
        for (_, equations), each in alike.items():
            modes = [found.mode for found in each]
            modes = merged(modes, tried) if is_complete else modes
            if all(modes):
                yield self._constraints.of(rows, each[0], equations, modes)


def _distinct(modes: Iterable[Setting]) -> list[Setting]:
    return list({frozenset(mode.items()): mode for mode in modes}.values())


def _counts(found: SingularMode, mode: Setting, timeline: Timeline) -> bool:
    """Whether reaching the mode is a fault. At the initial point alone it may be none: a compiler takes 0/0 there."""
    if found.effect is Effect.TIES_STATES or timeline.is_reached(mode):
        return True
    _, just_after = timeline.stages(mode)[1]
    may_last = any(timeline.value(each, just_after) is None for each in mode)
    return may_last and found.effect is not Effect.SAYS_NOTHING


def _with_time(found: SingularMode, timeline: Timeline) -> SingularMode:
    """The singular mode with the time at which the run first reaches it, if that can be shown."""
    modes = [mode if _counts(found, mode, timeline) else None for mode in found.modes]
    entries = [
        (time, k)
        for k, mode in enumerate(modes)
        if mode is not None
        for time in (*islice(timeline.entries(mode), 1), *timeline.shown(mode))
    ]
    if not entries:
        return found
    time, k = min(entries)
    is_permanent = time == AT_THE_START and timeline.never_leaves(found.modes[k])
    return replace(
        found, time=max(time, found.system.dae.start_time), entered=found.modes[k], is_permanent=is_permanent
    )
