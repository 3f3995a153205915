"""Modes: the values that the conditions of a model can have together.

A mode gives values to relations and discrete variables. A switch is a list of modes of which exactly one holds.
`x > 1`, `x >= 2` and `x < 1` are not independent. They form one switch, whose modes are the intervals of `x`.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product

from flint import arb

from sigmafix._analysis.consistent.in_time import AFTER_THE_START, changes_with_time
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import COMPARISONS
from sigmafix._math.expr.evaluate import Ball, evaluate
from sigmafix._math.expr.graph import Expr, postorder

Mode = Mapping[Expr, int]
Switch = Sequence[Mode]


def switches_of(
    relations: Iterable[Expr], scheme: Scheme, time_invariant: Callable[[Expr], Ball], with_ends: bool = False
) -> list[Switch]:
    """The switches that the relations form, but for those with one mode.

    `time_invariant` gives the value of a symbol that parameters decide. `with_ends` a subject can rest on a threshold.
    """
    groups: dict[frozenset[Expr], list[tuple[Expr, bool, float]]] = {}
    first: dict[frozenset[Expr], Expr] = {}
    for relation in relations:
        if _can_switch(relation, scheme, time_invariant):
            left, right = relation.args
            fixed = [side for side in (right, left) if scheme.is_time_invariant(side)]
            key = frozenset(side for side in relation.args if side not in fixed)
            subject = first.setdefault(key, right if left in fixed else left)
            threshold = float(evaluate(fixed[0], time_invariant)) if fixed else 0.0
            groups.setdefault(key, []).append((relation, subject is left, threshold))
    found: list[Switch] = []
    for key, members in groups.items():
        ends = sorted({threshold for _, _, threshold in members})
        values = [ends[0] - abs(ends[0]) - 1, *((a + b) / 2 for a, b in pairwise(ends)), ends[-1] + abs(ends[-1]) + 1]
        if with_ends or any(relation.operator in ("==", "<>") for relation, _, _ in members):
            values += ends
        if key == {g.NOW}:
            start = scheme.system.dae.start_time
            values = [start + AFTER_THE_START[0], *(value for value in values if value > start)]
        modes = {tuple(_outcome(*member, value) for member in members): None for value in values}
        if len(modes) > 1:
            found.append([{member[0]: truth for member, truth in zip(members, mode)} for mode in modes])
    return found


def discrete_switches(symbols: Iterable[Expr], dae: Dae, defined: bool = True) -> list[Switch]:
    """A switch for each discrete variable with a list of values. Those `defined` by an equation can be left out."""
    found: list[Switch] = []
    for symbol in symbols:
        if symbol.op == g.DISCRETE and (known := dae.knowns[symbol.name]).choices and (defined or not known.definition):
            found.append([{symbol: choice} for choice in known.choices or ()])
    return found


def joined(modes: Iterable[Mode]) -> Mode:
    """The mode in which all of these hold."""
    return {condition: value for mode in modes for condition, value in mode.items()}


def every_mode(switches: Sequence[Switch], most: int) -> list[Mode]:
    """All combinations of the switches, or none if there are more than `most`."""
    if not switches or math.prod(map(len, switches)) > most:
        return []
    return [joined(modes) for modes in product(*switches)]


def extreme_modes(switches: Sequence[Switch], neighbours: bool = False) -> Iterator[Mode]:
    """All switches in their first mode, and all in their last. Their `neighbours` have one switch at its other end."""
    for side in (0, -1):
        base = joined(switch[side] for switch in switches)
        yield base
        if neighbours:
            yield from (joined([base, switch[-1 - side]]) for switch in switches)


def random_mode(switches: Sequence[Switch], seed: int) -> Mode:
    """One mode of each switch, by the toss of a coin."""
    coin = random.Random(seed)
    return joined(coin.choice(switch) for switch in switches)


def as_values(mode: Mode) -> dict[Expr, Ball]:
    """The mode as an overlay for the evaluation at a point."""
    return {condition: arb(value) for condition, value in mode.items()}


def _outcome(relation: Expr, is_left: bool, threshold: float, value: float) -> int:
    compare = COMPARISONS[relation.operator]
    return int(compare(value, threshold) if is_left else compare(threshold, value))


def _can_switch(relation: Expr, scheme: Scheme, time_invariant: Callable[[Expr], Ball]) -> bool:
    """Whether it can change: not if parameters and discrete variables decide it, or if time never changes it."""
    dae = scheme.system.dae
    varying = [node for node in postorder((relation,)) if node.op in g.VARYING and not scheme.is_time_invariant(node)]
    if all(node.op == g.DISCRETE and dae.knowns[node.name].choices for node in varying):
        return False
    if varying != [g.NOW] or g.NOW in relation.args:
        return True
    return changes_with_time(relation, dae, time_invariant)
