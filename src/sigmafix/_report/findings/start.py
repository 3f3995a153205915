"""Findings and notes on the initial conditions."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from sigmafix._analysis.decision import Decision
from sigmafix._analysis.initialization.conditions import Initial, InitialCondition, Redundancy
from sigmafix._analysis.initialization.freedom import Freedom
from sigmafix._analysis.initialization.impasse import Impasse
from sigmafix._analysis.initialization.problem import InitialRow
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import mul, total
from sigmafix._math.expr.graph import Expr, decimal, postorder, variables
from sigmafix._math.expr.show import show, show_list, show_zero
from sigmafix._report.findings.cite import statement, statements
from sigmafix._report.findings.dependence import Originals
from sigmafix._report.result import Equation, Finding
from sigmafix._util.wording import counted

_MAX_NAMED = 6


def start_findings(decision: Decision) -> Iterator[Finding]:
    """The faults of the start that make a model ill-posed, or keep a repair from being written."""
    initial, conversion = decision.initial, decision.conversion
    if initial:
        originals = Originals(conversion.definitions)
        yield from (_impasse(each, initial, originals) for each in initial.impasses if each.proven)
        yield from (_freedom(each, initial, originals) for each in initial.freedoms)
        conflicts = []
        if conversion.sweeps:
            conflicts = list(initial.conflicts)
        elif initial.is_ill_posed(False):
            conflicts = [each for each in initial.conflicts if each.agrees is False]
        yield from (_conflict(each, decision.dof) for each in sorted(conflicts, key=lambda each: not each.is_proven))


def start_notes(decision: Decision) -> Iterator[Finding]:
    """The notes on a start that is not shown to fail."""
    initial, conversion = decision.initial, decision.conversion
    if not initial or not conversion.is_regular or initial.is_ill_posed(bool(conversion.sweeps)):
        return
    originals = Originals(conversion.definitions)
    yield from (_impasse(each, initial, originals) for each in initial.impasses)
    if not conversion.sweeps:
        yield from (_conflict(each, decision.dof) for each in initial.conflicts if not each.is_generic)
    yield from _surplus(initial, repaired=bool(conversion.sweeps))
    # A model that gives no condition at all is plainly meant to begin at its start values.
    if initial.missing and (initial.released or (initial.kept and not conversion.sweeps)):
        yield _incomplete(initial, originals)


def _conflict(redundancy: Redundancy, dof: int | None) -> Finding:
    """The finding on initial conditions that are tied together, and are not shown to agree."""
    members = [redundancy.surplus, *redundancy.others]
    listed = show_list([str(member) for member in (*redundancy.others, redundancy.surplus)])
    if redundancy.agrees is None:
        message = f"The equations tie the initial conditions {listed} together, and no initial point was found."
    elif redundancy.others:
        message = f"The initial conditions {listed} contradict each other: {_implication(redundancy)}."
    else:
        message = f"The initial condition {redundancy.surplus} cannot hold: {_implication(redundancy)}."
    handles = list(dict.fromkeys(member.handle for member in members[::-1] if member.handle))
    options = " or ".join(f"--release {shlex.quote(handle)}" for handle in handles[:4])
    advice = f"Correct a value, or give one up with {options}." if options else "Correct a value."
    if dof is not None:
        advice = f"The model has {counted(dof, 'degree of freedom')}. {advice}"
    return _on_conditions("conflicting-initial-conditions", message, members, advice)


def _impasse(impasse: Impasse, initial: Initial, originals: Originals) -> Finding:
    """The finding on a block of the initial problem for which no solution was found."""
    conditions = _conditions(impasse.causes, initial)
    message = _no_solution(impasse, conditions, originals)
    advice = []
    parameters = [leaf.name for leaf in impasse.stranded]
    for quantity, needed, limit, value in impasse.saturations:
        bound = show(limit, 60) if limit.op == g.NUMBER else f"{show(limit, 60)} = {value:.6g}"
        message += f" It needs {show(quantity, 60)} = {needed:.6g}, which is beyond the limit {bound}."
        advice.append(f"Move the limit {show(limit, 60)} past {needed:.6g}, or start where less is needed.")
        parameters += [node.name for node in postorder((limit,)) if node.op == g.PARAMETER]
    if impasse.saturations and impasse.stranded:
        message += f" In saturation nothing determines {show_list(impasse.stranded)}."
    if changes := impasse.thresholds[:3]:
        bounds = [
            f"{x.name} {'>=' if needed > value else '<='} {needed:.5g} (it is {value:.6g})"
            for x, needed, value in changes
        ]
        advice.append(f"There is a solution for {', or '.join(bounds)}.")
        parameters += [each.parameter.name for each in changes]
    if not impasse.proven and (guesses := originals.names([*impasse.completed, *impasse.guesses])):
        advice.append(f"Better start values may help, for {show_list(guesses, _MAX_NAMED)}.")
    finding = _on_conditions(
        "no-initial-solution" if impasse.proven else "unsettled-start",
        message,
        conditions,
        " ".join(advice) or "Correct an initial condition, or the equation.",
    )
    return _with_rows(finding, impasse.block.rows, impasse.unknowns, parameters, initial, originals)


def _no_solution(impasse: Impasse, conditions: Sequence[InitialCondition], originals: Originals) -> str:
    """The sentence that says what cannot hold, and under which conditions."""
    unknowns = [originals.expression(leaf) for leaf in impasse.unknowns]
    if unknowns:
        cause = f"no value of {show_list(unknowns, _MAX_NAMED)} satisfies the equations"
    else:
        (row,) = impasse.block.rows
        cause = f"{row.equation.origin.text if row.equation else show_zero(row.given)} cannot hold"
    given = [str(each) for each in conditions]
    if not impasse.proven:
        given += [f"the start value of {show(originals.expression(leaf))}" for leaf in impasse.completed]
    if given:
        cause += f" with {show_list(given, _MAX_NAMED)}"
    if impasse.proven:
        return f"The initial problem has no solution: {cause}."
    return f"No solution of the initial problem was found: as far as was tried, {cause}."


def _freedom(freedom: Freedom, initial: Initial, originals: Originals) -> Finding:
    """The finding on initial conditions that are dependent, and so leave a direction free."""
    conditions = _conditions(sorted(freedom.combination, key=lambda row: row.condition or 0), initial)
    surplus = [each for each in conditions if not each.name][-1]
    system, scheme = initial.point.scheme.system, initial.point.scheme
    moved = [leaf for leaf in freedom.direction if leaf.op != g.VARIABLE or not leaf.order]
    # The states first, and those in the order of their declarations.
    place = {leaf: system.column[leaf.name] for leaf in moved if leaf.op == g.VARIABLE}
    moved.sort(key=lambda leaf: (leaf in place and not scheme.structure.d[place[leaf]], place.get(leaf, -1)))
    shown = [originals.expression(leaf) for leaf in moved]
    if len(conditions) > 1:
        listed = show_list([str(each) for each in conditions], _MAX_NAMED)
        message = f"The initial conditions {listed} are dependent, and leave the start undetermined: "
    else:
        message = f"The initial condition {surplus} holds in any case, and leaves the start undetermined: "
    if len(moved) > 1:
        shares = [f"{freedom.direction[leaf] / freedom.direction[moved[0]]:.4g}" for leaf in moved[:_MAX_NAMED]]
        others = " and others" if len(moved) > _MAX_NAMED else ""
        message += f"{show_list(shown[:_MAX_NAMED])}{others} can change together, as {' : '.join(shares)}."
    else:
        message += f"{show(shown[0], 60)} can have other values."
    advice = f"Replace {surplus} by a condition that fixes {show(shown[0], 60)}"
    if len(freedom.total) > 1:
        conserved = show(originals.expression(_weighted_sum(freedom.total)), 100)
        message += f" The equations conserve {conserved}, and nothing gives its value."
        advice += f" or the total {conserved}"
    finding = _on_conditions("undetermined-start", message, conditions, advice + ".")
    return _with_rows(finding, freedom.combination, moved, (), initial, originals)


def _weighted_sum(weights: Mapping[Expr, float]) -> Expr:
    return total(mul(decimal(f"{weight:.6g}"), leaf) for leaf, weight in weights.items())


def _conditions(rows: Iterable[InitialRow], initial: Initial) -> list[InitialCondition]:
    return [initial.conditions[row.condition] for row in rows if row.condition is not None]


def _with_rows(
    finding: Finding,
    rows: Iterable[InitialRow],
    leaves: Sequence[Expr],
    parameters: Sequence[str],
    initial: Initial,
    originals: Originals,
) -> Finding:
    """The finding with the statements behind the rows, and with these names."""
    system = initial.point.scheme.system
    rows = list(rows)
    laws, connections = statements(system.dae, system.sources(row.row for row in rows if row.row is not None))
    discrete = [statement(row.equation) for row in rows if row.equation]
    unknowns = originals.names([leaf for leaf in leaves if leaf.op != g.PARAMETER])
    return replace(
        finding,
        equations=(*finding.equations, *discrete, *laws),
        connections=connections,
        unknowns=tuple(dict.fromkeys((*unknowns, *finding.unknowns))),
        parameters=tuple(dict.fromkeys((*parameters, *(leaf.name for leaf in leaves if leaf.op == g.PARAMETER)))),
    )


def _incomplete(initial: Initial, originals: Originals) -> Finding:
    message = f"{counted(initial.missing, 'initial condition')} {'is' if initial.missing == 1 else 'are'} missing. "
    message += "A compiler fills in start values"
    if initial.completed:
        message += f", such as of {show_list([originals.expression(leaf) for leaf in initial.completed], _MAX_NAMED)}"
    return Finding(
        code="incomplete-start",
        message=message + ".",
        unknowns=originals.names([leaf for leaf in initial.completed if leaf.op != g.PARAMETER]),
        parameters=tuple(leaf.name for leaf in initial.completed if leaf.op == g.PARAMETER),
        advice="Set fixed = true or add initial equations, so that every compiler starts alike.",
        phase="initialization",
    )


def _surplus(initial: Initial, repaired: bool) -> Iterator[Finding]:
    agreeing = [each for each in initial.redundancies if each.agrees]
    if not agreeing:
        return
    implied = [each.surplus for each in agreeing]
    others = list(dict.fromkeys(other for each in agreeing for other in each.others))
    message = f"The initial condition{'s' if len(implied) > 1 else ''} {show_list(list(map(str, implied)))} "
    message += f"{'follows' if len(implied) == 1 else 'follow'} from the equations"
    message += f" and {show_list(list(map(str, others)))}." if others else "."
    is_released = repaired and all(each.is_released for each in agreeing)
    advice = "The repair releases what is surplus." if is_released else "A surplus condition can be left out."
    yield _on_conditions("surplus-initial-conditions", message, [*implied, *others], advice)


def _implication(redundancy: Redundancy) -> str:
    """The clause that says which value the equations and the other conditions give the surplus one."""
    basis = ""
    if len(redundancy.others) > 1:
        basis = "with the others, "
    elif redundancy.others:
        basis = f"with {redundancy.others[0]}, "
    return f"{basis}the equations give {show(redundancy.surplus.left, 60)} = {redundancy.implied:.7g}"


def _on_conditions(code: str, message: str, members: Sequence[InitialCondition], advice: str) -> Finding:
    return Finding(
        code=code,
        message=message,
        equations=tuple({Equation(line=x.origin.line, text=x.origin.text): None for x in members if x.origin}),
        unknowns=tuple({x.name: None for each in members for x in variables(each.left, each.right)}),
        advice=advice,
        phase="initialization",
    )
