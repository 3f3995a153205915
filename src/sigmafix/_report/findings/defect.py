"""Findings on a model that has no unique solution, with the change of the model that is likely to mend it."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

from sigmafix._analysis.ill_posed.defect import Defect, Surplus
from sigmafix._dae.model import Dae, Unknown
from sigmafix._dae.system import System
from sigmafix._math.expr.show import show_list, show_zero
from sigmafix._report.findings.cite import statement, statements
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.result import Finding
from sigmafix._util.wording import counted

_CUT = (
    "A loop of rigid parts is closed more than once. Make one of its parts elastic, or remove one. In a mechanism, "
    "replace one joint by a cut joint that holds only the directions not yet held (RevolutePlanarLoopConstraint)."
)
# What is left free, known by quantity, unit or description; its plural; and the usual mistake behind it.
_KINDS = (
    (r"MagneticPotential.*", "", "magnetic potentials", "Add a magnetic ground to this part of the magnetic circuit."),
    (r"ElectricPotential|.*\bpotential\b.*", "V", "potentials", "Connect a ground to this part of the circuit{at}."),
    (r"(Absolute)?Pressure|.*\bpressure\b.*", "Pa bar", "pressures",
     "Add a pressure reference to the closed loop{at}, such as an expansion vessel or a pressure boundary."),
    (r"Force|Torque|.*\b(force|torque)\b.*", "N N.m", "forces and torques", _CUT),
    (r"ElectricCurrent", "A", "currents", "Ideal sources or wires are in parallel. Remove one, or add a resistance."),
    (r"(Mass|Volume)FlowRate", "kg/s m3/s", "flow rates", "Add a flow resistance to one of the parallel paths."),
    (r"ThermodynamicTemperature", "K degC", "temperatures", "Add a heat capacity or a fixed temperature{at}."),
    (r"Length|Angle", "m rad", "positions", "Fix one part to the frame{at}, or give it a mass or an inertia."),
    (r"Mass|AmountOfSubstance|Concentration|Mo[a-z]*Fraction|MassFraction", "kg mol", "amounts",
     "State their total: the balances alone fix only its rate of change."),
)  # fmt: skip
_WITHOUT_OTHERS = "it holds wherever the other equations do."
_SHIFT = "unknowns", "Only their differences occur. Give one a reference value{at}: a ground, or a pressure reference."
_OTHERWISE = "unknowns", "Add the equation that is missing{at}: a reference value, or a total."


def defects(original: System, defect: Defect, originals: Originals) -> Iterator[Finding]:
    """The findings on a model without a transversal: its counts, its free unknowns and its surplus equations."""
    dae, structure = original.dae, original.structure
    # A redundant equation that is differentiated twice constrains positions, and what it leaves free are forces.
    closure = structure is not None and any(
        each.row.slot is not None
        and structure.c[each.row.slot] >= 2
        and not any(x.order for x in original.rows[each.row.slot].leaves)
        for each in defect.surplus
    )
    if len(dae.equations) != len(dae.unknowns):
        counts = f"{counted(len(dae.equations), 'equation')} for {counted(len(dae.unknowns), 'unknown')}"
        yield Finding(code="unbalanced", message=f"The model has {counts}.")
    for directions in _overlapping(defect.directions):
        static = all(
            original.highest_orders[original.column[x]] < 1 for each in directions for x in each if x in original.column
        )
        yield _undetermined(dae, directions, closure, static, pinnable=defect.completed is not None)
    for holds in (False, None, True):
        if group := [surplus for surplus in defect.surplus if surplus.holds is holds]:
            yield _surplus(dae, group, originals, mended=defect.completed is not None and not defect.directions)


def _overlapping(directions: Sequence[Mapping[str, float]]) -> list[list[Mapping[str, float]]]:
    groups: list[tuple[set[str], list[Mapping[str, float]]]] = []
    for direction in directions:
        touching = [group for group in groups if not group[0].isdisjoint(direction)]
        groups = [group for group in groups if group[0].isdisjoint(direction)]
        groups.append(
            (set(direction).union(*(t[0] for t in touching)), [*(d for t in touching for d in t[1]), direction])
        )
    return [members for _, members in groups]


def _undetermined(
    dae: Dae, directions: Sequence[Mapping[str, float]], closure: bool, static: bool, pinnable: bool
) -> Finding:
    moving = {name for direction in directions for name in direction}
    unknowns = [x for x in dae.unknowns if x.name in moving]
    names = [x.name for x in unknowns]
    first = directions[0]
    together = len(directions) == 1 and len(names) > 1 and all(abs(weight - 1) < 1e-9 for weight in first.values())
    plural, advice = _kind(unknowns) or (_SHIFT if together else ("unknowns", _CUT) if closure else _OTHERWISE)
    message = f"The {plural} {show_list(names)} are not determined: they can "
    if len(names) == 1:
        message = f"No equation determines {names[0]}."
    elif len(directions) > 1:
        message += f"change in {len(directions)} independent ways."
    elif together:
        message += "all shift by the same amount."
    else:
        ratio = " : ".join(f"{first[name]:.4g}" for name in names)
        message += f"change together, in the ratio {ratio}." if len(names) <= 6 and static else "change together."
    pins = [next(iter(direction)) for direction in directions]
    advice = advice.format(at=f", for example at {pins[0].rpartition('.')[0] or pins[0]}")
    if pinnable:
        advice += "\nOr fix a value with: sigmafix repair ... " + " ".join(
            f"--pin {_argument(name)}=0" for name in pins[:4]
        )
    return Finding(code="undetermined-unknowns", message=message, unknowns=tuple(names), advice=advice)


def _argument(name: str) -> str:
    return name if re.fullmatch(r"[\w.]+", name) else shlex.quote(name)


def _kind(unknowns: Sequence[Unknown]) -> tuple[str, str] | None:
    def members(pattern: str, units: str) -> int:
        return sum(
            bool(re.fullmatch(pattern, x.quantity or ("" if x.unit else x.description.lower())))
            or (x.unit in units.split() and not x.quantity)
            for x in unknowns
        )

    best = max(_KINDS, key=lambda kind: members(kind[0], kind[1]))
    return best[2:] if members(best[0], best[1]) else None


def _surplus(dae: Dae, group: Sequence[Surplus], originals: Originals, mended: bool) -> Finding:
    slots = [each.row.slot if each.row.slot is not None else each.row.sources[0] for each in group]
    own = list({id(dae.equations[k].origin): statement(dae.equations[k]) for k in slots}.values())
    laws, connections = statements(dae, sorted({k for each in group for k in each.dependent_set} - set(slots)))
    many = len(group) > 1
    lines = f"line{'s' * (len(own) > 1)} {show_list([str(equation.line) for equation in own])}"
    these = f"{len(group)} equations, on {lines}," if many else f"The equation on {lines}"
    others = "the other equations below" if laws else "nothing else"
    constraint = None
    if group[0].holds:
        code = "redundant-equations"
        message = f"{these} {'are' if many else 'is'} redundant: "
        message += f"{'they follow' if many else 'it follows'} from {others}." if laws else _WITHOUT_OTHERS
        advice = "The repair leaves it out." if mended else None
    elif group[0].holds is None:
        code = "surplus-equations"
        message = f"{these} {'have' if many else 'has'} no unknown left to determine beside {others}."
        advice = "They could not be shown to agree at all times and in all modes. Remove one of these equations."
    else:
        code = "contradictory-equations"
        message = f"{these} {'contradict' if many else 'contradicts'} {others}." if laws else f"{these} cannot hold."
        if group[0].row.why:
            constraint = show_zero(originals.expression(group[0].row.residual))
        advice = "Correct or remove one of these equations."
    return Finding(
        code=code,
        message=message,
        equations=(*own, *(law for law in laws if law not in own)),
        connections=connections,
        constraint=constraint,
        advice=advice,
    )
