"""Write the repair, read it back, and check it."""

import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.decision import Decision
from sigmafix._analysis.initialization.free_parameters import with_solved_parameters
from sigmafix._analysis.residuals import check_residuals
from sigmafix._analysis.singularity.diagnose import diagnose
from sigmafix._dae.model import Dae
from sigmafix._dae.system import Row, System
from sigmafix._math.expr.graph import CALL, Expr, make, postorder
from sigmafix._math.expr.show import show_list
from sigmafix._modelica.dumps.unset_records import unset_records
from sigmafix._modelica.lower.lower import lower
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.write.legality import problems_of
from sigmafix._modelica.write.write import export
from sigmafix._repair.delays import with_derivatives_of_delays
from sigmafix._repair.edits import edits_of
from sigmafix._repair.modes import as_analysed, with_mode_edits
from sigmafix._util.errors import SigmafixError, Undecided

_T = TypeVar("_T")


def checked_text(lowered: Lowered, decision: Decision, compiler_options: Sequence[str] = ()) -> str:
    """The text of a decision whose conversion is regular. Raises `Undecided` if it fails its check."""
    changed = [side for row in decision.conversion.system.rows if row.why for side in (row.left, row.right)]
    for node in postorder(changed):
        if node.op == CALL and node.partials:
            raise Undecided("no-closed-form", f"the repair needs a derivative of {node.name}, which has no body")
    edits = with_mode_edits(edits_of(decision), decision)
    if compiler_options:
        why = f"sigmafix: OpenModelica failed on this model without {' '.join(compiler_options)} in its annotation."
        edits = replace(edits, compiler_options=tuple(compiler_options), header=(*edits.header, why))
    text, as_named, missing, functions = export(lowered, edits)
    if missing:
        raise Undecided("missing-function", _about_missing(missing))
    written = _as_system(_read_back(text, as_named), decision)
    _check(_with_old_calls(written, functions) if lowered.writers else written, decision)
    return text


def _read_back(text: str, as_named: str) -> Dae:
    """The DAE of the text `as_named`, once `text` is found to be legal Modelica. Raises `Undecided`."""
    try:
        flat = read_text(text, "the written model")
        if faults := problems_of(flat):
            raise Undecided("not-legal", f"the model cannot be written as legal Modelica: {faults[0]}")
        if unset := next(unset_records(flat), None):
            raise Undecided("missing-function", _about_unset(unset[0].name, unset[1].name))
        dae = lower(flat if as_named == text else read_text(as_named, "the written model")).dae
    except SigmafixError as error:
        raise Undecided("not-verified", f"the written model cannot be read back: {error.message}") from error
    return with_solved_parameters(dae)


def _as_system(dae: Dae, decision: Decision) -> System:
    """The written DAE in a form in which the original equations can be put to it."""
    old = decision.original.dae
    # A known value such as pre(x) may have cancelled, and the original equations still need it.
    dae = replace(dae, knowns=_either(dae.knowns, old.knowns), parameters=_either(dae.parameters, old.parameters))
    written = as_analysed(System.of(dae), decision)
    return with_derivatives_of_delays(written, decision.conversion.system, decision.delayed_rates)


def _about_missing(names: Sequence[str]) -> str:
    return (
        f"nothing is written, because the input calls {show_list(names, 3)} and does not define "
        f"{'them' if len(names) > 1 else 'it'}. A dump can leave out a function, such as one of a redeclared package. "
        "Add what is missing to the input under that name, or give sigmafix the model's source"
    )


def _about_unset(function: str, record: str) -> str:
    return (
        f"nothing is written, because the function {function} uses its record {record} before anything sets it. "
        f"OpenModelica's dumps drop the modifiers of such a record. Set {record} in that function's algorithm, "
        "or give sigmafix the model's source"
    )


def _with_old_calls(system: System, functions: Mapping[str, str]) -> System:
    """The system with the input's names for functions with no body, which the text may have renamed."""
    old = {new: key for key, new in functions.items() if new != key}
    changed: dict[Expr, Expr] = {}
    for node in postorder([side for row in system.rows for side in (row.left, row.right)]):
        value = node.value
        if node.op == CALL:
            # The function's name is followed by its variant, its output, and the place in that.
            ends = [found.start() for found in re.finditer(r"[#(\[.]|$", node.name)]
            end = max((end for end in ends if node.name[:end] in old), default=0)
            value = (old[node.name[:end]] + node.name[end:], node.partials) if end else value
        if value is not node.value or not changed.keys().isdisjoint(node.args):
            changed[node] = make(node.op, tuple([changed.get(arg, arg) for arg in node.args]), value)
    return system.changed(
        {
            i: Row(changed.get(row.left, row.left), changed.get(row.right, row.right), row.slot, row.sources)
            for i, row in enumerate(system.rows)
            if row.left in changed or row.right in changed
        }
    )


def _either(first: Mapping[str, _T], second: Mapping[str, _T]) -> Mapping[str, _T]:
    return ChainMap(first, second)  # type: ignore[arg-type]


def _check(written: System, decision: Decision) -> None:
    """Raise `Undecided` unless the written system is regular, and its points satisfy the original equations."""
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
    if diagnosis.singular or diagnosis.inconclusive:
        raise Undecided("not-verified", "the written model could not be shown to be regular")
    changed = [i for i in changed if i not in decision.switching.rewritten and i not in decision.limit.invariants.slots]
    check_residuals(original, changed, samples, required=bool(decision.conversion.sweeps))
