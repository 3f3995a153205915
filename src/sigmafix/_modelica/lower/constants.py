"""Values of constant expressions, in the double precision in which a simulator would decide a size or a branch."""

import math
import operator
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import COMPARISONS, FUNCTIONS
from sigmafix._math.expr.graph import FALSE, TRUE, Expr
from sigmafix._modelica.lower.problems import Invalid

Plain: TypeAlias = bool | int | float

OVERFLOW = "exceeds the largest Real number"
_LARGEST_INTEGER = 2**63
_OPERATIONS: dict[str, Callable[..., Any]] = {
    g.ADD: lambda *terms: sum(terms), g.NEG: operator.neg, g.MUL: operator.mul, g.DIV: operator.truediv,
    g.POW: math.pow, g.NOT: operator.not_,
    **{name: getattr(math, name) for name in (*FUNCTIONS, "floor", "ceil")},
    **COMPARISONS,
}  # fmt: skip


def cycle(names: list[str], at: int = -1) -> Invalid:
    """The error for definitions in a circle. `names` has the first name again at its end."""
    shown = " -> ".join(names if len(names) <= 8 else [*names[:4], "...", *names[-3:]])
    return Invalid("cyclic", f"{names[0]} is defined by itself: {shown}", at, "Give one of them a value of its own.")


def _three_valued(sides: list[Plain | None], decisive: bool) -> bool | None:
    """The value of `and`, which False decides, or of `or`, which True decides, where a side can have none."""
    if decisive in sides:
        return decisive
    return None if None in sides else not decisive


class Constants:
    """An evaluator with a cache. `definition` gives a parameter's value, or None where it is not to be used."""

    def __init__(self, definition: Callable[[str], Expr | None]) -> None:
        self._definition = definition
        self._known: dict[Expr, Plain | None] = {}
        self._unknown: list[Expr] = []
        self.failures: dict[Expr, str] = {}  # the operations whose arguments have values, and why they have none

    def forget_unknown(self) -> None:
        """Forget which nodes had no value, after a parameter has got a value. What had one keeps it."""
        while self._unknown:
            self._known.pop(self._unknown.pop(), None)

    def __call__(self, root: Expr) -> Plain | None:
        """The node's value. None if it varies, needs a parameter that has no value, or leaves a function's domain."""
        known = self._known
        if root in known:
            return known[root]
        active = {root: self._compute(root)}
        result = None
        while active:
            node = next(reversed(active))
            try:
                needed = active[node].send(result)
            except StopIteration as finished:
                result = known[node] = finished.value
                if result is None:
                    self._unknown.append(node)
                active.popitem()
                continue
            result = known.get(needed)
            if needed in active:
                loop = list(active)
                names = [each.value for each in loop[loop.index(needed) :] if each.op == g.PARAMETER]
                raise cycle([*names, names[0]])
            if needed not in known:
                active[needed] = self._compute(needed)
        return result

    def _compute(self, node: Expr) -> Generator[Expr, Plain | None, Plain | None]:
        """Return the node's value. Yields each node whose value it needs."""
        op, args = node.op, node.args
        if op == g.NUMBER:
            return self._checked(node, lambda: node.value if type(node.value) is int else float(node.value))
        if op == g.LITERAL:
            return node is TRUE if node is TRUE or node is FALSE else node.ordinal
        if op == g.PARAMETER:
            definition = self._definition(node.value)
            return None if definition is None else (yield definition)
        if op == g.CALL or not args:
            return None
        if op == g.IF:
            condition = yield args[0]
            return None if condition is None else (yield args[1 if condition else 2])
        if op == g.AND or op == g.OR:
            sides = [(yield args[0]), (yield args[1])]
            return _three_valued(sides, decisive=op == g.OR)
        values = []
        for arg in args:
            value = yield arg
            if value is None:
                return None
            values.append(value)
        return self._checked(node, _OPERATIONS[node.operator if op == g.RELATION else node.value or op], *values)

    def _checked(self, node: Expr, operation: Callable[..., Any], *values: Plain) -> Plain | None:
        try:
            result = operation(*values)
            if abs(result) >= _LARGEST_INTEGER:
                result = float(result)
            if math.isfinite(result):
                return result
            self.failures[node] = OVERFLOW
        except OverflowError:
            self.failures[node] = OVERFLOW
        except ZeroDivisionError:
            self.failures[node] = "divides by zero"
        except ValueError:
            self.failures[node] = f"leaves the domain of {node.value or '^'}"
        return None
