"""A system in the mode that the run never leaves."""

from collections.abc import Collection, Sequence

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._analysis.switching.conditions import joined
from sigmafix._analysis.switching.result import Effect, SingularMode
from sigmafix._analysis.switching.rewrite import METHOD
from sigmafix._dae.mode_reasons import ModeChange
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import postorder, variables

_MAY_JUMP = (g.IF, g.DISCRETE, g.INPUT, g.STEP, g.CALL)


def held(system: System, permanent: Sequence[SingularMode]) -> Sweep | None:
    """The sweep that leaves out the branches which these modes rule out, if there are some in rows that can change."""
    in_mode = system.in_mode(joined(each.entered for each in permanent))
    why = Reason(ModeChange.HELD)
    replaced = {
        i: Row(new.left, new.right, old.slot, old.sources, why)
        for i, (old, new) in enumerate(zip(system.rows, in_mode.rows))
        if new is not old and system.is_editable(i)
    }
    step = ConversionStep(METHOD, list(replaced), leaves=(), replaced={})
    return Sweep(system, system.changed(replaced), [step], causes=()) if replaced else None


def may_need_a_jump(tie: SingularMode, bound: Collection[SingularMode]) -> bool:
    """Whether a compiler that reduces the index itself could share a jump wrongly among the tied states.

    The initial conditions settle the states of the ties that are `bound`.
    """
    if tie.effect is not Effect.TIES_STATES or tie.obstacle or len(variables(*tie.constraints[:1])) < 2:
        return False
    is_plain = all(node.op not in _MAY_JUMP for node in postorder(tie.constraints[:1]))
    return not is_plain or tie not in bound or any(x.reinitialised for x in tie.system.unknowns)
