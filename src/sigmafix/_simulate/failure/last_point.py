"""The causes of a failure, from the end of the run: a block that is singular there, or about to be."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import div
from sigmafix._math.expr.graph import Expr, variable
from sigmafix._simulate.failure.beyond import Beyond, points_from_the_end
from sigmafix._simulate.failure.blocks import DENSE_SIZE, SolvedBlock, active_nodes, mode_at, switches_in
from sigmafix._simulate.failure.cause import Cause
from sigmafix._simulate.failure.factors import Vanishes, states_behind, vanishing_factor, zero_start_parameters
from sigmafix._simulate.failure.trend import NEGLIGIBLE, end_of
from sigmafix._simulate.run import SAME_INSTANT, Reading, Run, value_of
from sigmafix._toolchain.outcome import Series
from sigmafix._util.deadline import checkpoint

_SAMPLES, _SAMPLES_OF_LARGE_BLOCKS = 400, 20
# Times its usual size: a derivative this large would use up its variable in a millionth of the run.
_HUGE = 1e6
_SMALL = 1e-4
_MAX_CANDIDATES, _MAX_CAUSES = 40, 8
_MAX_ITERATIONS = 5


class _Approach(NamedTuple):
    """A block whose determinant gets to zero at this `time`. It is largest in the `usual` row."""

    time: float
    block: SolvedBlock
    usual: int


class LastPoint:
    """The end of a run of this system, which the toolchain says `stopped` at this time."""

    def __init__(self, system: System, blocks: Sequence[SolvedBlock], run: Run, stopped: float | None) -> None:
        self._system, self._blocks, self._run = system, blocks, run
        self._end = end_of(run, stopped)
        self._points = list(points_from_the_end(run, self._end, system))

    def causes(self) -> list[Cause]:
        """The causes of the first kind that has any. One that the run shows goes before one that is only possible."""
        for search in (self._after_a_switch, self._approached, self._escaped, self._at_the_last_point):
            if found := list(islice(search(), _MAX_CANDIDATES)):
                return ([cause for cause in found if cause.is_evident] or found)[:_MAX_CAUSES]
        return []

    def _after_a_switch(self) -> Iterator[Cause]:
        """The blocks that are singular in the first new mode in which any is."""
        for point in self._in_new_modes():
            if found := list(self._singular_at(point, 0.0)):
                yield from found
                return

    def _in_new_modes(self) -> Iterator[Beyond]:
        """A point in each mode that the run comes to, and in those to which an event iteration goes on from there."""
        last, *ahead = self._points
        seen = [mode_at(self._switches, self._earlier)]
        # The last row may have a new condition beside values that were not computed anew, so its mode is tried again.
        if mode_at(self._switches, last) not in seen:
            yield last
        for first in ahead:
            point: Beyond | None = first
            for _ in range(_MAX_ITERATIONS):
                if point is None or (mode := mode_at(self._switches, point)) in seen:
                    break
                seen.append(mode)
                yield point
                point = point.solved_again(self._system)

    def _at_the_last_point(self) -> Iterator[Cause]:
        """The blocks that are singular there. A value out of all bounds shows that a small factor is as bad as zero."""
        point = self._points[0]
        if not any(self._is_huge(leaf) for block in self._blocks for leaf in block.leaves):
            return self._singular_at(point, NEGLIGIBLE)
        point.by_nominal_values = True
        return self._singular_at(point, _SMALL)

    def _singular_at(self, point: Beyond, share: float) -> Iterator[Cause]:
        """The blocks that are singular, or whose determinant is less than this share of that at a point nearby."""

        def vanishes(root: Expr) -> float | None:
            mode = mode_at((root,), point)
            here, usual = value_of(root, point, mode), value_of(root, point.perturbed, mode)
            return float(usual) if abs(here) < max(share, NEGLIGIBLE) * abs(usual) else None

        for block in self._blocks:
            checkpoint()
            fails_at_zero = block.is_divisor or block.operation in ("log", "log10")
            if not fails_at_zero or not self._is_singular(block, point, share):
                continue
            # The run got along with a block that was singular before, as a junction's is at zero flow.
            is_old = self._end.has_history and self._is_active(block, self._earlier) and self._was_singular(block)
            if is_old and not any(map(self._is_huge, block.leaves)):
                continue
            cause = self._cause(block, point, point.perturbed, point.time)
            if block.is_singular(point.perturbed, mode_at(block.roots, point)):
                yield replace(cause, kind="mode", curve=None)
            else:
                yield self._with_factor(cause, block, point, vanishes)

    def _approached(self) -> Iterator[Cause]:
        """The blocks whose determinant tends to zero, the earliest first."""
        end, last, found = self._end, self._points[0], []
        if not end.has_history:
            return
        for block in self._blocks:
            checkpoint()
            if not self._is_active(block, last):
                continue
            _, values = self._determinants(block)
            time = end.vanishes_at(values[-len(end.rows) :], float(np.nanmax(np.abs(values), initial=0)))
            if time is not None and self._is_trouble(block):
                found.append(_Approach(time, block, int(self._rows(block)[np.nanargmax(np.abs(values))])))
        found.sort(key=lambda each: (round((each.time - end.times[-1]) / end.interval), bool(each.block.operation)))
        for time, block, usual in found:
            cause = replace(self._cause(block, last, self._run.at(usual), time), is_evident=True)
            yield self._with_factor(cause, block, last, self._end.vanishing(self._run))

    def _escaped(self) -> Iterator[Cause]:
        """The states that grow without bound."""
        system, run, structure = self._system, self._run, self._system.structure
        assert structure is not None
        for i, j in enumerate(structure.transversal):
            column = run.column(leaf := system.leaf(j))
            if structure.d[j] and np.ndim(column):
                time = self._end.escapes_at(column[self._end.rows], float(np.median(np.abs(column))))
                if time is not None:
                    with np.errstate(all="ignore"):
                        curve = run.times, np.where(np.abs(column) >= np.median(np.abs(column)), 1 / column, np.nan)
                    yield Cause("unbounded", time, [i], [leaf], factor=div(g.ONE, leaf), curve=curve, is_evident=True)

    def _cause(self, block: SolvedBlock, point: Beyond, usual: Reading, time: float) -> Cause:
        """The cause at this point, with the switches that have to do with it, and with no factor yet."""
        blocks_mode = mode_at(block.roots, point)
        rows, leaves = block.dependent_part(point, usual, blocks_mode)
        mode, before = mode_at(self._switches, point), mode_at(self._switches, self._earlier)
        changed = [switch for switch, value in mode.items() if before.get(switch) != value]
        own = [node for node in active_nodes([self._system.rows[i].residual for i in rows], point) if node in mode]
        is_exact = block.is_singular(point, blocks_mode)
        told = [switch for switch in own if switch in changed]
        if not told:
            told = changed if changed and is_exact else own
        is_new = is_exact and (bool(changed) or block.is_singular(point.perturbed, blocks_mode))
        return Cause(
            "vanishing" if block.is_divisor else "domain",
            self._switch_time(point, changed) if changed else time,
            rows,
            leaves,
            mode={switch: float(mode[switch]) for switch in told},
            full_mode={switch: float(value) for switch, value in mode.items()} if is_new else {},
            operation=block.operation,
            curve=self._determinants(block),
            is_at_start=time - self._run.times[0] < SAME_INSTANT * self._end.interval,
            is_evident=any(self._is_huge(leaf) for leaf in leaves),
        )

    def _with_factor(self, cause: Cause, block: SolvedBlock, point: Beyond, vanishes: Vanishes) -> Cause:
        if block.is_divisor:
            factor = vanishing_factor(block, point, mode_at(block.roots, point), vanishes)
        else:
            factor = block.roots[0]
        if factor is None:
            return cause
        run, sources = self._run, states_behind(factor, self._system, vanishes)
        times, values = run.times, np.broadcast_to(value_of(factor, run.column), run.times.shape)
        if point.time > times[-1]:
            times, values = np.append(times, cause.time), np.append(values, value_of(factor, point))
        was_zero = np.abs(values[0]) <= np.abs(values[-1]) and not self._end.vanishing(self._run)(factor)
        parameters = zero_start_parameters(run, sources) if cause.is_at_start or was_zero else ()
        return replace(cause, factor=factor, curve=(times, values), sources=sources, parameters=parameters)

    def _switch_time(self, point: Beyond, changed: Sequence[Expr]) -> float:
        """When the first of these relations changes sign on the way from the last point, or else that one's time."""
        last, times = self._points[0], []
        for relation in (switch for switch in changed if switch.op == g.RELATION):
            old, new = (value_of(relation.args[0], read) - value_of(relation.args[1], read) for read in (last, point))
            if old * new < 0:
                times.append(last.time + (point.time - last.time) * float(old / (old - new)))
        return min(times, default=last.time)

    def _is_singular(self, block: SolvedBlock, point: Beyond, share: float) -> bool:
        mode = mode_at(block.roots, point)
        is_small = False
        if share:
            here, usual = (block.log_determinant(read, mode) for read in (point, point.perturbed))
            is_small = here < usual + np.log(share) and np.isfinite(usual)
        return (is_small or block.is_singular(point, mode)) and self._is_active(block, point)

    def _was_singular(self, block: SolvedBlock) -> bool:
        return block.is_singular(self._earlier, mode_at(block.roots, self._earlier))

    def _is_active(self, block: SolvedBlock, read: Reading) -> bool:
        return block.node is None or block.node in active_nodes([self._system.rows[block.rows[0]].residual], read)

    def _is_trouble(self, block: SolvedBlock) -> bool:
        """Whether an operation is still evaluated beyond the zero, and a root's argument is negative there."""
        farthest = self._points[-1]
        if block.is_divisor:
            return self._is_active(block, farthest)
        return self._is_active(block, farthest) and bool(value_of(block.roots[0], farthest) < 0)

    def _is_huge(self, leaf: Expr) -> bool:
        """Whether the leaf or its derivative ends out of all bounds: those of the run before, or else of its start."""
        run = self._run
        span = run.dae.stop_time - run.dae.start_time or 1.0
        usual = max(run.nominal(leaf.name), abs(float(run.at(0)(variable(leaf.name)))))
        for each in filter(run.has, (leaf, variable(leaf.name, leaf.order + 1))):
            sizes = np.abs(run.column(each))
            before = float(np.median(sizes)) if self._end.has_history else 0
            if sizes[self._end.rows[-1] :].max() > _HUGE * max(usual / span**each.order, before):
                return True
        return False

    def _rows(self, block: SolvedBlock) -> Any:
        """A sample of the run's rows, which ends with those of its end."""
        count = _SAMPLES if len(block.entries) <= DENSE_SIZE else _SAMPLES_OF_LARGE_BLOCKS
        sample = np.unique(np.linspace(0, self._end.rows[0], count, endpoint=False).astype(int))
        return np.concatenate([sample[sample < self._end.rows[0]], self._end.rows])

    def _determinants(self, block: SolvedBlock) -> tuple[Series, Series]:
        """Times, and the determinant there as a share of its largest magnitude."""
        rows = self._rows(block)
        signs, logarithms = block.determinants(self._run.at(rows))
        finite = logarithms[np.isfinite(logarithms)]
        with np.errstate(all="ignore"):
            values = signs * np.exp(logarithms - (finite.max() if len(finite) else 0))
        return self._run.times[rows], np.where(np.isinf(values), np.nan, values)

    @cached_property
    def _earlier(self) -> Reading:
        """A reading from before the trouble."""
        rows = self._end.rows
        return self._run.at(rows[0], rows[min(1, len(rows) - 1)], 0.5)

    @cached_property
    def _switches(self) -> list[Expr]:
        system = self._system
        definitions = [known.definition for known in system.dae.knowns.values() if known.definition]
        return switches_in([*(side for row in system.rows for side in (row.left, row.right)), *definitions])
