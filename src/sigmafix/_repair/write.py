"""Write the repair, read it back, and check it."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from sigmafix._diagnose.samples import Samples
from sigmafix._diagnose.singularity import diagnose
from sigmafix._errors import SigmafixError, Undecided
from sigmafix._export.legality import problems_of
from sigmafix._export.write import write
from sigmafix._expr.graph import CALL, postorder
from sigmafix._lower.lower import lower
from sigmafix._lower.lowered import Lowered
from sigmafix._repair.edits import edits_of
from sigmafix._scheme.parameters import ParameterValues
from sigmafix._scheme.scheme import Scheme
from sigmafix._scheme.system import System
from sigmafix._syntax.read import read_text
from sigmafix._verdict.decide import Decision
from sigmafix._verdict.residuals import check_residuals

_T = TypeVar("_T")


def checked_text(lowered: Lowered, decision: Decision) -> str:
    """For a decision whose conversion is regular. Raises `Undecided` if the text fails its check."""
    changed = [side for row in decision.conversion.system.rows if row.why for side in (row.left, row.right)]
    for node in postorder(changed):
        if node.op == CALL and node.value[1]:
            raise Undecided("no-closed-form", f"the repair needs a derivative of {node.value[0]}, which has no body")
    text = write(lowered, edits_of(decision))
    try:
        flat = read_text(text, "the written model")
        if faults := problems_of(flat):
            raise Undecided("not-legal", f"the model cannot be written as legal Modelica: {faults[0]}")
        dae = lower(flat).dae
    except SigmafixError as error:
        raise Undecided("not-verified", f"the written model cannot be read back: {error.message}") from error
    old = lowered.dae
    # A known value such as pre(x) may have cancelled, and the original equations still need it.
    written = System.of(
        replace(dae, knowns=_either(dae.knowns, old.knowns), parameters=_either(dae.parameters, old.parameters))
    )
    _check(written, decision)
    return text


def _either(first: Mapping[str, _T], second: Mapping[str, _T]) -> Mapping[str, _T]:
    return ChainMap(first, second)  # type: ignore[arg-type]


def _check(written: System, decision: Decision) -> None:
    original, wanted = decision.original, decision.conversion.system.structure
    if lost := [x.name for x in original.unknowns if x.name not in written.column]:
        raise Undecided("not-verified", f"the written model lacks the unknown {lost[0]}")
    if written.structure is None or wanted is None or written.structure.dof != wanted.dof:
        raise Undecided("not-verified", "the written model does not have the structure of the repair")
    same = {(row.left, row.right) for row in written.rows}
    changed = [i for i, row in enumerate(original.rows) if (row.left, row.right) not in same]
    if not changed and len(written.rows) == len(original.rows):
        return
    samples = Samples(Scheme(written), ParameterValues(written.dae))
    diagnosis = diagnose(samples)
    if diagnosis.singular or diagnosis.doubts:
        raise Undecided("not-verified", "the written model could not be shown to be regular")
    check_residuals(original, changed, samples, required=bool(decision.conversion.sweeps))
