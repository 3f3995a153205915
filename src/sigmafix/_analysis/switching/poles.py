"""Divisions by what a reached mode makes zero: `dp = q/opening` becomes `dp = y` and `opening*y = q`."""

from collections.abc import Iterator

from sigmafix._analysis.convert.step import ConversionStep, fresh_names
from sigmafix._analysis.convert.sweep import Sweep
from sigmafix._analysis.switching.matrix import SwitchedRows
from sigmafix._analysis.switching.rewrite import METHOD
from sigmafix._analysis.switching.timeline import Timeline
from sigmafix._dae.mode_reasons import ModeChange
from sigmafix._dae.model import Unknown
from sigmafix._dae.reasons import Reason
from sigmafix._dae.system import Row, System
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import add, mul, neg
from sigmafix._math.expr.graph import ZERO, Expr, postorder, variable
from sigmafix._math.expr.substitute import substitute_all

_MAX_MODES = 32
# A division in a branch of an if-expression is taken to be guarded by it.
_GUARDS = g.PIECEWISE_CONSTANT | {g.IF}


def without_poles(system: System, timeline: Timeline) -> Sweep | None:
    """The sweep that gives each such quotient a variable, or None if there is none."""
    sides = [side for row in system.rows for side in (row.left, row.right)]
    quotients = [node for node in postorder(sides, _GUARDS) if node.op == g.DIV]
    vanishing = {each for each in dict.fromkeys(node.args[1] for node in quotients) if _vanishes(each, timeline)}
    if not vanishing:
        return None
    new = dict(_variables([node for node in quotients if node.args[1] in vanishing], system))
    replaced: dict[int, Row] = {}
    added: dict[Expr, Row] = {}
    for i, row in enumerate(system.rows):
        poles = [node for node in postorder((row.left, row.right), _GUARDS) if node in new]
        if poles and system.is_editable(i):
            why = Reason(ModeChange.WITHOUT_POLE, [node.args[1] for node in poles])
            left, right = substitute_all((row.left, row.right), new)
            replaced[i] = Row(left, right, row.slot, row.sources, why)
            for node in poles:
                numerator, denominator = substitute_all(node.args, new)
                name = g.variables(new[node])[0]
                equation = Row(mul(denominator, new[node]), numerator, None, row.sources, why)
                added.setdefault(name, equation)
    if not replaced:
        return None
    meanings = {value: node for node, value in new.items()}
    unknowns = [Unknown(each.name) for each in added]
    step = ConversionStep(METHOD, list(replaced), (), {}, unknowns=unknowns, definitions=[meanings[x] for x in added])
    return Sweep(system, system.changed(replaced, list(added.values()), unknowns), [step], causes=())


def _variables(poles: list[Expr], system: System) -> Iterator[tuple[Expr, Expr]]:
    """A variable for each pole. `(a - b)/R` and `(b - a)/R` share one, or their sum would be lost."""
    names = fresh_names(system, "quotient")
    earlier: dict[tuple[Expr, frozenset[Expr]], list[tuple[Expr, Expr]]] = {}
    for node in poles:
        numerator, denominator = node.args
        alike = earlier.setdefault((denominator, frozenset(g.variables(numerator))), [])
        shared = (
            value
            for other, x in alike
            for sign, value in ((neg(other), x), (other, neg(x)))
            if simplify(add(numerator, sign)) is ZERO
        )
        value = next(shared, None)
        if value is None:
            alike.append((numerator, value := variable(next(names))))
        yield node, value


def _vanishes(denominator: Expr, timeline: Timeline) -> bool:
    explicit = timeline.events.explicit
    if g.is_constant(denominator) or not explicit.can_be_switched_off(entry := explicit.switched(denominator)):
        return False
    alone = SwitchedRows([0], [{0: entry}], timeline)
    modes = alone.conditions.every_mode(alone.switches, _MAX_MODES)
    zero = [mode for mode in modes if mode and alone.dependences(mode)]
    return len(zero) < len(modes) and any(map(timeline.is_reached, zero))
