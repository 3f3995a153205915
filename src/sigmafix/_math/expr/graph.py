"""The expression graph. Equal expressions are one object, so `is` compares them and a shared node is visited once.

Nodes hash by identity. Never let the order of a set of nodes reach a result: use a dict.
"""

from collections.abc import Callable, Container, Iterable
from fractions import Fraction
from typing import Any, Final
from weakref import ref

# Leaves, and what their `value` holds.
NUMBER: Final = "number"  # an int or Fraction is exact; a float was rounded by whoever printed it
LITERAL: Final = "literal"  # (number, text) of a Boolean or an enumeration literal
TIME: Final = "time"
PARAMETER: Final = "parameter"  # name
DISCRETE: Final = "discrete"  # name of a known value that is constant between events
INPUT: Final = "input"  # (name, order of derivative) of a known function of time
VARIABLE: Final = "variable"  # (name, order of derivative) of an unknown

ADD: Final = "add"  # any number of terms
NEG: Final = "neg"
MUL: Final = "mul"
DIV: Final = "div"
POW: Final = "pow"
FUNCTION: Final = "function"  # value: the name of a differentiable built-in function
STEP: Final = "step"  # value: "floor" or "ceil"
CALL: Final = "call"  # value: (name of a function with no body, sorted positions of partial derivatives)
IF: Final = "if"  # condition, then, else
RELATION: Final = "relation"  # value: (operator, whether it triggers events)
AND: Final = "and"
OR: Final = "or"
NOT: Final = "not"

Number = int | Fraction | float

# A flattener prints a computed double with 15 to 17 digits, or by chance 14. People type fewer.
_ROUNDED_FROM_DIGITS = 14


class Expr:
    """One node. Made by `make` or by the constructors of `build`, and never changed."""

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple["Expr", ...]
    value: Any  # a number's value. That of other nodes is read through the properties.

    @property
    def name(self) -> str:
        """The name of a parameter, a known or unknown variable, or a function."""
        value = self.value
        return value if type(value) is str else value[0]

    @property
    def order(self) -> int:
        """The order of the derivative that a VARIABLE or INPUT is."""
        return self.value[1]

    @property
    def partials(self) -> tuple[int, ...]:
        """The positions of the arguments by which a CALL is differentiated."""
        return self.value[1]

    @property
    def operator(self) -> str:
        """The sign of a RELATION, such as `<=`."""
        return self.value[0]

    @property
    def triggers_events(self) -> bool:
        """Whether a RELATION stands outside `noEvent`."""
        return self.value[1]

    @property
    def ordinal(self) -> int:
        """The number of a LITERAL: 0 for false, 1 for true, and its position in an enumeration."""
        return self.value[0]

    @property
    def text(self) -> str:
        """A LITERAL as it is written."""
        return self.value[1]

    def __repr__(self) -> str:
        return f"<{self.op} {'' if self.value is None else self.value} of {len(self.args)}>"


class _Entry(ref[Expr]):
    """A node in the table, which it leaves with its last user. `WeakValueDictionary` takes twice as long."""

    __slots__ = ("key",)
    key: tuple[Any, ...]


_nodes: dict[tuple[Any, ...], _Entry] = {}


# The table is bound here, since nodes also die while the interpreter clears this module.
def _forget(entry: _Entry, nodes: dict[tuple[Any, ...], _Entry] = _nodes) -> None:
    successor = nodes.pop(entry.key, entry)
    if successor is not entry:
        nodes[entry.key] = successor


def make(op: str, args: tuple[Expr, ...] = (), value: Any = None) -> Expr:
    """The node exactly as given. `0*x` keeps its `x`, as the signature matrix of a text requires."""
    key = (op, args, value) if op != NUMBER else (type(value), value)
    entry = _nodes.get(key)
    node = None if entry is None else entry()
    if node is None:
        node = Expr()
        node.op, node.args, node.value = op, args, value
        entry = _nodes[key] = _Entry(node, _forget)
        entry.key = key
    return node


def number(value: Number) -> Expr:
    """The node of a number."""
    if type(value) is Fraction and value.denominator == 1:
        value = value.numerator
    return make(NUMBER, (), value or 0)


def decimal(text: str) -> Expr:
    """A finite decimal literal: exact as written, unless it has so many digits that it must have been rounded."""
    digits = text.lower().partition("e")[0].replace(".", "").lstrip("+-").strip("0")
    approximate = float(text)
    if len(digits) >= _ROUNDED_FROM_DIGITS or not approximate:
        return number(approximate)
    return number(Fraction(text))


def variable(name: str, order: int = 0) -> Expr:
    """The node of an unknown, or of its derivative of this order."""
    return make(VARIABLE, (), (name, order))


def parameter(name: str) -> Expr:
    """The node of a parameter."""
    return make(PARAMETER, (), name)


def discrete(name: str) -> Expr:
    """The node of a known value that is constant between events."""
    return make(DISCRETE, (), name)


ZERO: Final = number(0)
ONE: Final = number(1)
MINUS_ONE: Final = number(-1)
TRUE: Final = make(LITERAL, (), (1, "true"))
FALSE: Final = make(LITERAL, (), (0, "false"))
NOW: Final = make(TIME)


def postorder(roots: Iterable[Expr], stop: Container[str] = ()) -> list[Expr]:
    """Each node once, after its arguments. Nodes whose `op` is in `stop` are listed and not entered."""
    seen: set[Expr] = set()
    order: list[Expr] = []
    parents: list[Expr] = []
    pending = [iter(roots)]
    while pending:
        for node in pending[-1]:
            if node in seen:
                continue
            seen.add(node)
            if node.args and node.op not in stop:
                parents.append(node)
                pending.append(iter(node.args))
                break
            order.append(node)
        else:
            pending.pop()
            if parents:
                order.append(parents.pop())
    return order


PIECEWISE_CONSTANT: Final = frozenset({RELATION, STEP, AND, OR, NOT})
VARYING: Final = frozenset({TIME, DISCRETE, INPUT, VARIABLE})


def variables(*roots: Expr) -> list[Expr]:
    """The unknowns that the values depend on between events. One that only selects a branch is not among them."""
    return [node for node in postorder(roots, PIECEWISE_CONSTANT) if node.op == VARIABLE]


def contains(root: Expr, test: Callable[[Expr], bool]) -> bool:
    """Whether any node passes the test."""
    return any(map(test, postorder((root,))))


def is_constant(*roots: Expr) -> bool:
    """Whether the expressions are made of numbers and parameters alone."""
    return not any(node.op in VARYING for node in postorder(roots))


def text_size(root: Expr) -> int:
    """The number of nodes when it is written out, where a shared node counts each time."""
    size: dict[Expr, int] = {}
    for node in postorder((root,)):
        size[node] = 1 + sum([size[arg] for arg in node.args]) if node.args else 1
    return size[root]
