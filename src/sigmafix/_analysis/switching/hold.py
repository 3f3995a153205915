"""A system in the mode that the run never leaves."""

from collections.abc import Sequence

from sigmafix._analysis.switching.conditions import joined
from sigmafix._analysis.switching.result import SingularMode
from sigmafix._dae.mode_reasons import ModeChange
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System


def held(system: System, permanent: Sequence[SingularMode]) -> System:
    """The system without the branches that these modes rule out. A row that cannot be rewritten keeps them."""
    in_mode = system.in_mode(joined(each.entered for each in permanent))
    why = Reason(ModeChange.HELD)
    return system.changed(
        {
            i: Row(new.left, new.right, old.slot, old.sources, why)
            for i, (old, new) in enumerate(zip(system.rows, in_mode.rows))
            if new is not old and system.is_editable(i)
        }
    )
