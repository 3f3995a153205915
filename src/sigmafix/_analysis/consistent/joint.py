"""Solve equations together with all that they rest on, where the scheme's order does not serve."""

from collections.abc import Sequence
from dataclasses import replace

from sigmafix._analysis.consistent.newton import solve
from sigmafix._analysis.consistent.point import Point
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.consistent.subsystem import Subsystem
from sigmafix._dae.model import Unknown
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient
from sigmafix._math.expr.graph import Expr, postorder

# A step in state priority that is large enough for Newton's method to move the other unknowns first.
_HELD = 2


def joint_subsystem(scheme: Scheme, residuals: Sequence[Expr]) -> Subsystem:
    """The residuals as one subsystem, whose unknowns are all derivatives that occur."""
    unknowns = [n for n in postorder(residuals, g.PIECEWISE_CONSTANT) if n.op == g.VARIABLE]
    place = {leaf: k for k, leaf in enumerate(unknowns)}
    jacobian = [{place[leaf]: partial for leaf, partial in gradient(each, place).items()} for each in residuals]
    column = scheme.system.column
    state_priority = [scheme.state_priority(column[x.name], x.order) for x in unknowns]
    return Subsystem(residuals, unknowns, jacobian, state_priority)


def solved_jointly(subsystem: Subsystem, at: Point, near: Point) -> Point | None:
    """The point `at` with the subsystem solved, starting from the values of `near`."""
    leaves = subsystem.unknowns
    near.require(leaves)
    sizes = [at.guessed(leaf, at.guess)[1] for leaf in leaves]
    values, nodes = at.prepare(subsystem.tape, {leaf: near.known(leaf) for leaf in leaves})
    if not solve(subsystem, nodes, values, sizes):
        return None
    return Point(at.scheme, at.parameters, at.guess, {leaf: values[leaf] for leaf in subsystem.unknowns})


def relaxed(point: Point, leaves: Sequence[Expr]) -> Point | None:
    """A consistent point for these values, found by moving the initial values that the scheme takes as free.

    They are not free where an equation such as `exp(z)*(x - y) = 0` hides a constraint on them.
    """
    subsystem = joint_subsystem(
        point.scheme, [residual for each in point.scheme.upstream(leaves) for residual in each.residuals]
    )
    subsystem.state_priority = [_HELD if point.scheme.subsystem(leaf) else 0 for leaf in subsystem.unknowns]
    return solved_jointly(subsystem, point, point) or _from_start_values(subsystem, point)


def _start_priority(x: Unknown) -> int:
    return (0 if x.start is None else _HELD) + (_HELD if x.fixed else 0)


def _from_start_values(subsystem: Subsystem, point: Point) -> Point | None:
    """A point that stays near the start values which are given.

    A state without one, such as an energy, has a default that is far from what the given temperature means.
    """
    system = point.scheme.system
    unknowns = [system.unknowns[system.column[leaf.name]] for leaf in subsystem.unknowns]
    state_priority = [0 if leaf.order else _start_priority(x) for leaf, x in zip(subsystem.unknowns, unknowns)]
    values, nodes = point.prepare(subsystem.tape, unknowns=subsystem.own)
    if not point.solve_from_guess(replace(subsystem, state_priority=state_priority), values, nodes):
        return None
    return Point(point.scheme, point.parameters, point.guess, {leaf: values[leaf] for leaf in subsystem.unknowns})
