"""Give a repaired model the states that its regular neighbours keep continuous, or find that it cannot have them."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sigmafix._analysis.convert.convert import Conversion
from sigmafix._analysis.convert.step import ConversionStep, Refusal, fresh_names
from sigmafix._analysis.convert.sweep import Stuck
from sigmafix._analysis.index.refine import continued
from sigmafix._analysis.limit.explicit import ExplicitForms
from sigmafix._analysis.limit.impulses import ImpulseGraph, Impulses
from sigmafix._analysis.limit.restarted import Restarted
from sigmafix._analysis.limit.result import MANY_VALUES, ConservedState, JumpGroup, Limit
from sigmafix._analysis.limit.saturation import may_saturate, saturated
from sigmafix._analysis.limit.smoothness import resting_on, rows_that_jump
from sigmafix._analysis.limit.sources import (
    Degeneracy,
    ImpulsePart,
    degeneracy_of,
    impulse_parts,
    is_affordable,
)
from sigmafix._analysis.limit.states import Quantities, StateFinder
from sigmafix._analysis.limit.visible import VisibleConstraints
from sigmafix._analysis.limit.waveforms import Waveform, waveform
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Change, Obstacle, Reason
from sigmafix._dae.system import Row
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, variable, variables
from sigmafix._util.deadline import checkpoint

JUMPING = "jumping-constraint"
_ALWAYS = 2  # StateSelect.always


def with_conserved_states(conversion: Conversion, redundant: Collection[int] = ()) -> tuple[Conversion, Limit]:
    """The conversion with an unknown for each conserved quantity. It is stuck where those are needed and not found.

    `redundant` are the equations of the DAE among which one was dropped.
    """
    degeneracy = degeneracy_of(conversion, redundant)
    if degeneracy is None:
        return conversion, Limit()
    only_saturated = _has_nothing_to_keep(conversion)
    if only_saturated and (degeneracy.base.structure is None or not may_saturate(degeneracy.base)):
        return conversion, Limit()
    checkpoint("finding the conserved quantities")
    builder = _Builder(conversion, degeneracy)
    builder.add_groups(only_saturated)
    if builder.stuck:
        return replace(conversion, stuck=builder.stuck), Limit()
    after = continued(conversion, builder.steps) if builder.steps else conversion
    if after is None:
        raise Reason(Obstacle.STATES_NOT_REGULAR).undecided(JUMPING)
    return after, Limit(
        builder.groups, builder.explicit, waveforms=list(builder.waveforms.values()), preferred=builder.preferred
    )


def _has_nothing_to_keep(conversion: Conversion) -> bool:
    """Whether the model has no state left, and neither initial conditions nor restarts that would have to give way."""
    dae, structure = conversion.system.dae, conversion.system.structure
    assert structure is not None
    return not (structure.dof or dae.initial_equations or any(x.fixed or x.reinitialised for x in dae.unknowns))


class _Builder:
    """Gathers the groups of a repair with the steps that give them states, or the reasons why that fails."""

    def __init__(self, conversion: Conversion, degeneracy: Degeneracy) -> None:
        assert conversion.samples is not None
        self._conversion, self._degeneracy = conversion, degeneracy
        self._system, self._samples, self._base = conversion.system, conversion.samples, degeneracy.base
        self.explicit = ExplicitForms(self._base, self._samples)
        self._finder = StateFinder(conversion, self.explicit)
        self._restarted = Restarted(self.explicit, self._samples)
        self._names = fresh_names(self._system, "state")
        self.groups: list[JumpGroup] = []
        self.steps: list[ConversionStep] = []
        self.stuck: list[Stuck] = []
        self.preferred: list[str] = []
        self.waveforms: dict[Expr, Waveform] = {}

    def add_groups(self, only_saturated: bool) -> None:
        """Find the groups of values that jump together. With `only_saturated`, only those behind a saturation."""
        base, rows, freed = self._degeneracy
        if base.structure is None:
            leaves = (x for step in self._conversion.steps for x in variables(*map(self._finder.meaning, step.leaves)))
            values = [variable(x.name, order) for x in leaves for order in range(x.order)]
            self._leave_to_compiler(None, list(dict.fromkeys(values)), rows, Reason(Obstacle.NOT_IN_STATES))
            return
        parts = impulse_parts(self._graph, self.explicit, rows, freed, self._samples)
        for part, wide in self._visible.with_jumping_constraints(parts):
            checkpoint()
            if limiting := saturated(part.impulses):
                self._add_saturated(part.impulses, limiting)
            elif not only_saturated:
                self._add(part, wide)

    @cached_property
    def _graph(self) -> ImpulseGraph:
        return ImpulseGraph(self._base, self._samples)

    @cached_property
    def _visible(self) -> VisibleConstraints:
        return VisibleConstraints(self._graph, self.explicit, self._degeneracy.freed, self._samples)

    def _add(self, part: ImpulsePart, wide: Impulses | None) -> None:
        impulses = part.impulses
        rows = sorted({row.number for row in impulses.rows})
        if not part.is_complete:
            self._add_incomplete(impulses, rows)
            return
        reason = Reason(Obstacle.NOT_IN_STATES)
        if (better := self._explicit_states(impulses)) and not self._rows_that_jump([*impulses.moved, *better]):
            self.preferred += [x.name for x in better]
            self._leave_to_compiler(impulses, impulses.moved, rows, reason)
            return
        is_large = sum(map(self._finder.is_stored, impulses.moved)) > MANY_VALUES
        if is_large and not self._rows_that_jump(impulses.moved):
            self._leave_to_compiler(impulses, impulses.moved, rows, reason)
            return
        for each in self._visible.ways(impulses, wide):
            try:
                found = self._finder.quantities(each)
                self._restarted.check(impulses, each, found)
            except Refusal as refusal:
                reason = refusal.reason
                continue
            # Where nothing can jump, a compiler that switches its states does better than these.
            if found.conditions and not self._rows_that_jump(impulses.moved):
                break
            self._keep(impulses, each.moved, found, rows)
            return
        self._leave_to_compiler(impulses, impulses.moved, rows, reason)

    def _add_saturated(self, impulses: Impulses, limiting: Mapping[int, Expr]) -> None:
        """Add values that cannot jump as the impulses have it. The repair holds only if nothing asks them to."""
        moved = impulses.moved
        if culprits := rows_that_jump(moved, self._base, self._samples) or self._rows_with_restarts(moved):
            self._refuse(culprits, moved, Reason(Obstacle.SATURATES, list(limiting.values())))
        else:
            self.preferred += [x.name for x in self._explicit_states(impulses)]
            rows = self._repaired_rows(sorted({row.number for row in impulses.rows}))
            self.groups.append(JumpGroup(None, moved, None, rows=rows, is_saturated=True))

    def _explicit_states(self, impulses: Impulses) -> list[Expr]:
        """The algebraic unknowns of ES that nonlinear equations get from what jumps, as a diode's voltage.

        As states they spare the solver those equations, on which it overflows in the ring modulator.
        """
        found = []
        for leaf in self._algebraic_unknowns_of_es:
            subsystem = self._samples.scheme.subsystem(leaf)
            if subsystem and not subsystem.is_linear and any(map(impulses.moves, subsystem.inputs)):
                found.append(leaf)
        return found

    @cached_property
    def _algebraic_unknowns_of_es(self) -> list[Expr]:
        made = (variable(x.name) for step in self._conversion.steps if step.method == "es" for x in step.unknowns)
        return [leaf for leaf in made if not self._finder.is_stored(leaf)]

    def _add_incomplete(self, impulses: Impulses, rows: Sequence[int]) -> None:
        """Add positions on a curved constraint. If only their velocities can jump, the momenta are enough."""
        assert self._base.structure is not None
        d = self._base.structure.d
        suspects = [self._base.leaf(j, order) for j, _ in impulses.places for order in range(d[j])]
        suspects = list(dict.fromkeys([*suspects, *self._graph.integrals_of(suspects)]))
        if is_affordable(impulses) and self._rows_that_jump(suspects):
            with suppress(Refusal):
                found = self._finder.quantities(impulses)
                self._restarted.check(impulses, impulses, found)
                deeper = [x for x in suspects if not impulses.moves(x)]
                if not self._rows_that_jump(deeper) and not self._rows_with_impulses(impulses.moved):
                    self._keep(None, impulses.moved, found, rows)
                    self.groups.append(JumpGroup(None, suspects, None, rows=self._repaired_rows(rows)))
                    return
        self._leave_to_compiler(None, suspects, rows, Reason(Obstacle.HIGHER_IMPULSES))

    def _keep(self, impulses: Impulses | None, moved: Sequence[Expr], found: Quantities, rows: Sequence[int]) -> None:
        states, added = [], []
        for text, meaning, switches in found.quantities:
            is_named = text.op == g.VARIABLE and not text.order
            states.append(ConservedState(text.name if is_named else next(self._names), meaning, switches))
            if not is_named:
                added.append(Row(variable(states[-1].name), text, None, (), Reason(Change.CONSERVED)))
        if added:
            parts = set(moved)
            unknowns = [
                Unknown(row.left.name, nominal=self._finder.nominal(row.right, parts), state_select=_ALWAYS)
                for row in added
            ]
            definitions = [row.right for row in added]
            step = ConversionStep("conserved-states", (), moved, {}, added, unknowns, definitions)
            self.steps.append(replace(step, conditions=found.conditions, assumptions=found.assumptions))
        names = {state.name for state in states}
        never = [x.name for x in self._finder.candidates(moved) if not x.order and x.name not in names]
        self.groups.append(JumpGroup(impulses, moved, states, never, self._is_blamed(rows), self._repaired_rows(rows)))

    def _leave_to_compiler(
        self, impulses: Impulses | None, moved: Sequence[Expr], rows: Sequence[int], why_not: Reason
    ) -> None:
        culprits = self._rows_that_jump(moved)
        # A corner is harmless where the values do not rest on the waveform's derivative.
        is_plain = not self._restarted.among(moved) and not self._rows_with_impulses(moved)
        waveforms = [found for i in culprits if is_plain and (found := waveform(self._system.rows[i], self._samples))]
        if len(waveforms) < len(culprits):
            self._refuse(culprits, moved, why_not)
            return
        self.waveforms.update((each.variable, each) for each in waveforms)
        self.groups.append(JumpGroup(impulses, moved, None, (), self._is_blamed(rows), self._repaired_rows(rows)))

    def _refuse(self, culprits: Sequence[int], moved: Sequence[Expr], reason: Reason) -> None:
        columns = sorted({self._system.column[x.name] for x in moved if self.explicit.is_stored(x)})
        self.stuck.append(Stuck(culprits, columns, reason, JUMPING))

    def _rows_with_restarts(self, moved: Sequence[Expr]) -> list[int]:
        """The rows of the first restarted value on which these rest."""
        restarted = self._restarted.among(moved)
        if not restarted:
            return []
        name = restarted[0].name
        return [i for i, row in enumerate(self._system.rows) if any(x.name == name for x in row.leaves)]

    def _rows_with_impulses(self, moved: Sequence[Expr]) -> list[int]:
        """The rows of which these values rest on a derivative that has an impulse."""
        return rows_that_jump(moved, self._base, self._samples, kinks_too=False)

    def _rows_that_jump(self, moved: Sequence[Expr]) -> list[int]:
        """The rows of the repair through which the values can be made to jump, if the choice of states matters."""
        scheme = self._samples.scheme
        if rows := self._rows_with_restarts(moved):
            return rows
        subsystems = map(scheme.subsystem, resting_on(self._finder.candidates(moved), self._samples))
        if all(each and len(each.unknowns) == len(each.residuals) for each in subsystems):
            return []
        return rows_that_jump(moved, self._base, self._samples)

    @cached_property
    def _blamed_equations(self) -> set[int]:
        sweeps = self._conversion.sweeps
        steps = ((sweep.before, step) for sweep in sweeps for step in (*sweep.steps, *sweep.causes) if step.parameters)
        return {k for system, step in steps for k in system.sources(step.rows)}

    def _is_blamed(self, rows: Sequence[int]) -> bool:
        return not self._blamed_equations.isdisjoint(self._base.sources(rows))

    @cached_property
    def _row_of_slot(self) -> dict[int | None, int]:
        return {row.slot: i for i, row in enumerate(self._system.rows) if row.slot is not None}

    def _repaired_rows(self, rows: Sequence[int]) -> list[int]:
        slots = (self._base.rows[i].slot for i in rows)
        return [self._row_of_slot[slot] for slot in slots if slot in self._row_of_slot]
