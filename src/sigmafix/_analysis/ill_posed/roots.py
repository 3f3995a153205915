"""Which undetermined unknowns are really free, and which only follow, as an enthalpy does from the flows that mix.

Along one direction each unknown determines all others, so the equations' form has to tell what comes first.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from sigmafix._dae.system import Row
from sigmafix._math.expr import graph as g

# An unknown that moves less than this, beside the others of its direction, is a poor one to pin.
_LEAST_WEIGHT = 1e-9
# The share of its motion that has to be independent of the pins before it.
_LEAST_FRESH_SHARE = 1e-3


class Causality:
    """How the equations use the `free` unknowns. Aliases count as one unknown."""

    def __init__(self, rows: Iterable[Row], free: Collection[str]) -> None:
        self._aliases: dict[str, list[str]] = {}
        laws = []
        for row in rows:
            names = [leaf.name for leaf in row.leaves if leaf.name in free]
            if len(names) == len(row.leaves) == 2 and _is_signed_sum(row) and not any(x.order for x in row.leaves):
                self._aliases.setdefault(names[0], []).append(names[1])
                self._aliases.setdefault(names[1], []).append(names[0])
            elif names:
                laws.append((row, names))
        self._first: dict[str, str] = {}
        for name in free:
            if name not in self._first:
                self._first |= dict.fromkeys(self._with_aliases(name), name)
        self._uses = Counter(first for _, names in laws for first in {self._first[name] for name in names})
        self._computed = {self._first[row.left.name] for row, names in laws if self._gives_left_side(row, names)}

    def _with_aliases(self, name: str) -> list[str]:
        found = [name]
        for each in found:
            found += self._aliases.pop(each, ())
        return found

    def _gives_left_side(self, row: Row, names: Sequence[str]) -> bool:
        if row.left.op != g.VARIABLE or names.count(row.left.name) != 1 or len(names) < 2:
            return False
        # A signed sum is a connection or a balance, unless nothing else has its left side.
        is_output = not _is_signed_sum(row) or self._uses[self._first[row.left.name]] == 1
        return is_output and row.left not in g.variables(row.right)

    def is_computed(self, name: str) -> bool:
        """Whether an equation gives it as a function of other free unknowns."""
        return self._first[name] in self._computed

    def is_only_read(self, name: str) -> bool:
        """Whether one equation at most has it, and does not give it: like an input, it lacks its own equation."""
        return self._uses[self._first[name]] <= 1 and not self.is_computed(name)


def _is_signed_sum(row: Row) -> bool:
    return all(node.op in (g.ADD, g.NEG, g.VARIABLE) or node is g.ZERO for node in g.postorder((row.left, row.right)))


def pins_among(candidates: Sequence[str], directions: Sequence[Mapping[str, float]]) -> list[str]:
    """The first candidates that fix each direction once. If they do not suffice, the first unknown of each."""
    pins: list[str] = []
    taken = np.zeros((0, len(directions)))  # an orthonormal basis of how the pins move
    for name in candidates:
        moves = np.array([direction.get(name, 0.0) for direction in directions])
        fresh = moves - taken.T @ (taken @ moves)
        if np.linalg.norm(fresh) > max(_LEAST_WEIGHT, _LEAST_FRESH_SHARE * float(np.linalg.norm(moves))):
            pins.append(name)
            taken = np.vstack([taken, fresh / np.linalg.norm(fresh)])
            if len(pins) == len(directions):
                return pins
    return [next(iter(direction)) for direction in directions]
