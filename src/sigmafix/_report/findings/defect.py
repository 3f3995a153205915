"""Findings on a model that has no unique solution: one for each cause, with its consequences folded under it."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sigmafix._analysis.ill_posed.defect import Defect, Surplus
from sigmafix._dae.model import Dae
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import variables
from sigmafix._math.expr.show import show_equation, show_list, show_zero
from sigmafix._report.findings.cite import setting, statement, statements
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.findings.fold import folded
from sigmafix._report.findings.undetermined import FreeUnknowns, pin_advice
from sigmafix._report.result import Finding
from sigmafix._util.groups import connected
from sigmafix._util.wording import counted

_MAX_QUOTE = 70


@dataclass
class _Fault:
    """The parameters' effects, the free unknowns and the surplus equations that belong together."""

    causes: list[Finding] = field(default_factory=list)
    free: list[FreeUnknowns] = field(default_factory=list)
    surplus: list[Surplus] = field(default_factory=list)


def defects(original: System, defect: Defect, originals: Originals, causes: Sequence[Finding] = ()) -> list[Finding]:
    """The findings on a model without a transversal. `causes` are the dependences that conversion met on the way."""
    dae = original.dae
    is_repaired = defect.completed is not None and not defect.directions
    faults = _faults(original, defect, [cause for cause in causes if cause.parameters])
    findings = [each for fault in faults for each in _findings(dae, fault, originals, is_repaired)]
    if len(dae.equations) != len(dae.unknowns):
        counts = f"{counted(len(dae.equations), 'equation')} for {counted(len(dae.unknowns), 'unknown')}"
        unbalanced = Finding(code="unbalanced", message=f"The model has {counts}.")
        findings = [folded(findings[0], [unbalanced]), *findings[1:]] if findings else [unbalanced]
    # A dependence without parameters behind it is told by the redundant equations, unless it is repaired.
    return findings + [cause for cause in causes if is_repaired and not cause.parameters]


def _faults(system: System, defect: Defect, causes: Sequence[Finding]) -> list[_Fault]:
    """The faults, those with parameters first. Parts belong together if they meet in an equation or a connector."""
    dae, is_pinnable = system.dae, defect.completed is not None
    groups = connected(defect.directions)
    is_closure = _closes_a_loop(system, defect.surplus)
    free = [FreeUnknowns(system, [defect.directions[k] for k in group], is_closure, is_pinnable) for group in groups]
    marks = [_marks_of_cause(cause) for cause in causes]
    marks += [{*each.names, *_owners(each.roots)} for each in free]
    marks += [_marks_of_surplus(dae, each) for each in defect.surplus]
    parts = [*causes, *free, *defect.surplus]
    faults, apart = [], _Fault()
    for group in connected(marks):
        fault = _Fault(
            [part for k in group if isinstance(part := parts[k], Finding)],
            [part for k in group if isinstance(part := parts[k], FreeUnknowns)],
            [part for k in group if isinstance(part := parts[k], Surplus)],
        )
        if fault.causes or fault.free:
            faults.append(fault)
        else:
            apart.surplus += fault.surplus
    faults.sort(key=lambda fault: not (fault.free or fault.surplus))
    return [*faults, apart] if apart.surplus else faults


def _closes_a_loop(system: System, surplus: Sequence[Surplus]) -> bool:
    """Whether a redundant equation is differentiated twice. It constrains positions, and leaves forces free."""
    structure = system.structure
    slots = [each.row.slot for each in surplus if each.row.slot is not None]
    return structure is not None and any(
        structure.c[slot] >= 2 and not any(x.order for x in system.rows[slot].leaves) for slot in slots
    )


def _owners(names: Sequence[str]) -> set[Hashable]:
    """A mark for the connector or component of each name. In a model without any, all share one."""
    return {("owner", name.rpartition(".")[0]) for name in names}


def _marks_of_cause(cause: Finding) -> set[Hashable]:
    return {*cause.parameters, *cause.unknowns, *((each.line, each.text) for each in cause.equations)}


def _marks_of_surplus(dae: Dae, surplus: Surplus) -> set[Hashable]:
    equations = [dae.equations[k] for k in surplus.dependent_set]
    names = [leaf.name for each in equations for leaf in variables(each.left, each.right)]
    return {*((each.origin.line, each.origin.text) for each in equations), *_owners(names)}


def _findings(dae: Dae, fault: _Fault, originals: Originals, is_repaired: bool) -> Iterator[Finding]:
    """The findings on one fault. The first has those that follow from it folded under it."""
    undetermined = [each.finding() for each in fault.free]
    classes = ([each for each in fault.surplus if each.holds is holds] for holds in (False, None, True))
    surplus = [_surplus(dae, group, originals, is_repaired) for group in classes if group]
    if not undetermined and not surplus:
        yield from fault.causes
    elif fault.causes:
        yield _of_parameters(dae, fault, [*undetermined, *surplus], is_repaired)
    elif surplus and surplus[0].code == "contradictory-equations":
        # As with ideal sources in parallel: the free current goes when the contradiction does.
        hints = [each.hint for each in fault.free if each.hint]
        yield folded(replace(surplus[0], advice=hints[0]) if hints else surplus[0], undetermined)
        yield from surplus[1:]
    elif undetermined:
        yield folded(undetermined[0], surplus)
        yield from undetermined[1:]
    else:
        yield from surplus


def _of_parameters(dae: Dae, fault: _Fault, effects: Sequence[Finding], is_repaired: bool) -> Finding:
    """The finding that leads with the values of parameters."""
    names = list(dict.fromkeys(name for cause in fault.causes for name in cause.parameters))
    settings = show_list([setting(dae, name, 40) for name in names], 4)
    first = " or ".join(names) if len(names) <= 3 else f"one of {show_list(names, 4)}"
    advice = f"If that is not meant, change {first}."
    if any(each.holds is False for each in fault.surplus):
        effect = "the equations contradict each other"
        advice = f"Change {first}, or remove one of the parts that contradict each other."
    elif fault.free:
        blamed = {name for cause in fault.causes for name in cause.unknowns}
        roots = [name for each in fault.free for name in [x for x in each.names if x in blamed] or each.roots]
        effect = f"no equation determines {show_list(roots)}"
        advice += " If it is, add the equation that holds in the limit, in the place of a redundant one."
        advice += pin_advice({name: "VALUE" for each in fault.free for name in each.pins(roots)})
    else:
        effect = f"{counted(len(fault.surplus), 'equation')} {'is' if len(fault.surplus) == 1 else 'are'} too many"
        advice += " The repair leaves out what is redundant." if is_repaired else " If it is, remove what is too many."
    lead = folded(fault.causes[0], [*fault.causes[1:], *effects])
    return replace(
        lead, message=f"With {settings}, {effect}.", advice=advice, constraint=None, consequences=tuple(effects)
    )


def _surplus(dae: Dae, group: Sequence[Surplus], originals: Originals, is_repaired: bool) -> Finding:
    """The finding on surplus equations that all hold, all contradict the others, or are all in doubt."""
    slots = [each.row.slot if each.row.slot is not None else each.row.sources[0] for each in group]
    own = list({id(dae.equations[k].origin): statement(dae.equations[k]) for k in slots}.values())
    laws, connections = statements(dae, sorted({k for each in group for k in each.dependent_set} - set(slots)))
    first = dae.equations[slots[0]]
    quoted, many = show_equation(first.left, first.right, _MAX_QUOTE), len(group) > 1
    these = f"{len(group)} equations, among them {quoted}," if many else f"The equation {quoted}"
    components = list(dict.fromkeys(each.component for each in laws if each.component))
    others = f"the equations of {show_list(components, 4)}" if components else "the other equations below"
    constraint = None
    if group[0].holds:
        code = "redundant-equations"
        why = f"{'they follow' if many else 'it follows'} from {others}" if laws else "it holds wherever the others do"
        message = f"{these} {'are' if many else 'is'} redundant: {why}."
        advice = "Remove one of these equations" + (", or change a component that has one." if components else ".")
        if is_repaired:
            advice += " The repair leaves it out."
    elif group[0].holds is None:
        code = "surplus-equations"
        why = f"{others} already determine {'their' if many else 'its'} unknowns" if laws else "it has no unknown"
        message = f"{these} {'are' if many else 'is one'} too many: {why}."
        advice = "Remove one of these equations. They could not be shown to agree at all times and in all modes."
    else:
        code = "contradictory-equations"
        message = f"{these} {'contradict' if many else 'contradicts'} {others}." if laws else f"{these} cannot hold."
        if group[0].row.why:
            constraint = show_zero(originals.expression(group[0].row.residual))
        advice = "Correct or remove one of these equations."
        if len(components) > 1:
            message = f"The equations of {show_list(components, 6)} contradict each other."
            advice = "Change or remove one of these components, or a connection or equation between them."
    return Finding(
        code=code,
        message=message,
        equations=(*own, *(law for law in laws if law not in own)),
        connections=connections,
        constraint=constraint,
        advice=advice,
    )
