"""Expressions of the graph as syntax, in first order: a higher derivative is that of a variable such as `'der(x)'`."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from sigmafix._dae.edits import Edits
from sigmafix._dae.model import KnownVariable
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sugar
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import derivative_name
from sigmafix._modelica.lower import values
from sigmafix._modelica.lower.lowered import Lowered
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import MAX_NESTING
from sigmafix._modelica.syntax.make import ref
from sigmafix._modelica.write.builtins import OF_VARIABLES
from sigmafix._modelica.write.names import Names
from sigmafix._util.errors import Undecided

# Written out, a shared node counts each time. A node takes about 10 bytes, and a file may have 100 MB.
MAX_NODES_IN_EXPRESSION = 1_000_000
MAX_NODES_IN_MODEL = 8_000_000
# The reader takes a decimal with more digits for a rounded one.
_EXACT_DIGITS = 13
_LARGEST_INTEGER = 2**31 - 1
_LARGEST_EXACT_FLOAT = 2**53


def number(value: g.Number) -> t.Expression:
    """The syntax of a number. A fraction with no short decimal form is a quotient, if its parts are exact as floats."""
    if value < 0:
        return t.Unary("-", number(-value))
    if isinstance(value, float):
        if not math.isfinite(value):
            raise Undecided("no-closed-form", f"the repair needs the number {value}, which Modelica does not have")
        return t.Number(repr(value))
    if value.denominator == 1 and value <= _LARGEST_INTEGER:
        return t.Number(str(value))
    if not 1e-300 < value < 1e300:
        raise Undecided("no-closed-form", "the repair needs a number outside the range of a Real")
    short = f"{float(value):.{_EXACT_DIGITS}g}"
    if Fraction(Decimal(short)) == value or max(value.numerator, value.denominator) > _LARGEST_EXACT_FLOAT:
        return t.Number(repr(float(value)))
    if value.denominator == 1:
        return t.Number(f"{value}.0")
    return t.Product((number(value.numerator), number(value.denominator)), ("/",))


class GraphWriter:
    """Turns nodes into syntax, and names the derivatives that need a variable."""

    def __init__(self, lowered: Lowered, names: Names, edits: Edits, roots: Iterable[Expr]) -> None:
        """`roots` are the expressions of the whole output, which decide what derivatives get a variable."""
        self._lowered = lowered
        self._names = names
        self._new = {variable.name for variable in edits.variables}
        self._knowns = {known.name: known for known in edits.knowns}
        self._done: dict[Expr, t.Expression] = {}
        self._depth = 0
        self._size = 0
        self.derivatives: dict[Expr, str] = {}  # the variable that stands for each
        for leaf in g.postorder(roots):
            if leaf.op in (g.VARIABLE, g.INPUT) and leaf.order > 1:
                self._derivative_variable(_lower_order(leaf))

    def expression(self, root: Expr) -> t.Expression:
        """The syntax of a node. Raises `Undecided` if it is too large, or Modelica has no form for it."""
        size = g.text_size(root)
        self._size += size
        if size > MAX_NODES_IN_EXPRESSION or self._size > MAX_NODES_IN_MODEL:
            raise Undecided("too-large", "the repaired equations are too large to be written out")
        return self._write(root)

    def start(self, value: float | Expr) -> t.Expression:
        """A start value, given as a number or as an expression."""
        return self.expression(value) if isinstance(value, Expr) else number(float(value))

    def value(self, value: values.Value) -> t.Expression:
        """The syntax of a scalar or an array."""
        if isinstance(value, Expr):
            return self.expression(value)
        if not isinstance(value, values.ArrayValue) or not value.items:
            raise Undecided("no-closed-form", f"the derivative of {values.describe(value)} cannot be written")
        items = [self.value(item) for item in value.items]
        for size in reversed(value.shape):
            items = [t.Array(tuple(items[k : k + size])) for k in range(0, len(items), size)]
        return items[0]

    def rate(self, leaf: Expr) -> t.Call:
        """A derivative as `der` of a plain variable."""
        below = _lower_order(leaf)
        operand = ref(self._derivative_variable(below)) if below.order else self._write(below)
        if type(operand) is not t.Ref:
            raise Undecided("no-closed-form", f"the repair needs the derivative of {leaf.name}")
        return t.Call("der", (operand,))

    def _derivative_variable(self, leaf: Expr) -> str:
        name, order = leaf.name, leaf.order
        for k in range(1, order + 1):
            lower = g.make(leaf.op, (), (name, k))
            if lower not in self.derivatives:
                self.derivatives[lower] = self._names.fresh(derivative_name(name, k))
        return self.derivatives[leaf]

    def _write(self, node: Expr) -> t.Expression:
        done = self._done.get(node)
        if done is None:
            self._depth += 1
            if self._depth > MAX_NESTING // 2:
                raise Undecided("too-large", "the repaired equations are nested too deeply to be written out")
            done = self._done[node] = self._operation(node) if node.args or node.op == g.CALL else self._leaf(node)
            self._depth -= 1
        return done

    def _leaf(self, node: Expr) -> t.Expression:
        if node.op == g.NUMBER:
            return number(node.value)
        if node.op == g.TIME:
            return ref("time")
        if node is g.TRUE or node is g.FALSE:
            return t.Boolean(node is g.TRUE)
        if node.op in (g.VARIABLE, g.INPUT) and node.order:
            return ref(self.derivatives[node]) if node in self.derivatives else self.rate(node)
        if node.op in (g.DISCRETE, g.INPUT) and node.name in self._knowns:
            return self._operator(self._knowns[node.name])
        if node.op != g.LITERAL and node.name in self._new:
            return ref(node.name)
        return self._lowered.symbol(node)

    def _operator(self, known: KnownVariable) -> t.Call:
        arguments = tuple([self._write(each) for each in known.arguments])
        if known.operator in OF_VARIABLES and type(arguments[0]) is not t.Ref:
            raise Undecided("no-closed-form", f"the repair needs {known.name}, whose argument is not a variable")
        return t.Call(known.operator, arguments)

    def _operation(self, node: Expr) -> t.Expression:
        op = node.op
        if op == g.ADD:
            return self._sum(node)
        if op in (g.NEG, g.MUL, g.DIV):
            negative, term = self._signed(node)
            return t.Unary("-", term) if negative else term
        if op == g.IF:
            return self._choice(node)
        if op in (g.AND, g.OR):
            return t.Logical(op, tuple([self._write(operand) for operand in _chain(node)]))
        args = tuple([self._write(arg) for arg in node.args])
        if op == g.POW:
            return t.Binary("^", args[0], args[1])
        if op == g.NOT:
            return t.Unary("not", args[0])
        if op == g.RELATION:
            relation = t.Binary(node.operator, args[0], args[1])
            return relation if node.triggers_events or g.is_constant(node) else t.Call("noEvent", (relation,))
        return self._lowered.call(node, args) if op == g.CALL else t.Call(node.value, args)

    def _sum(self, node: Expr) -> t.Expression:
        operands: list[t.Expression] = []
        ops = []
        for term in _chain(node):
            negative, operand = self._signed(term)
            operands.append(t.Unary("-", operand) if negative and not operands else operand)
            ops.append("-" if negative else "+")
        return t.Sum(tuple(operands), tuple(ops[1:])) if len(operands) > 1 else operands[0]

    def _signed(self, node: Expr) -> tuple[bool, t.Expression]:
        """Whether a minus goes before a term, and the term: the signs of all its factors are gathered."""
        negative = False
        factors: list[t.Expression] = []
        ops: list[str] = []
        pending = [("*", node)]
        while pending:
            op, node = pending.pop()
            if node.op == g.NEG:
                negative = not negative
                pending.append((op, node.args[0]))
            elif op == "*" and (node.op == g.MUL or node.op == g.DIV):
                pending += [("*" if node.op == g.MUL else "/", node.args[1]), ("*", node.args[0])]
            else:
                factor = self._write(node)
                if type(factor) is t.Unary and factor.op == "-":
                    negative, factor = not negative, factor.operand
                if op == "*" and node.op == g.NUMBER and type(factor) is t.Product:  # a fraction, as in x*1/3
                    factors += factor.operands
                    ops += [op, "/"]
                else:
                    factors.append(factor)
                    ops.append(op)
        return negative, t.Product(tuple(factors), tuple(ops[1:])) if len(factors) > 1 else factors[0]

    def _choice(self, node: Expr) -> t.Expression:
        if call := sugar(node):
            function, args = call
            return t.Call(function, tuple([self._write(arg) for arg in args]))
        branches = []
        while node.op == g.IF and not sugar(node):
            branches.append((self._write(node.args[0]), self._write(node.args[1])))
            node = node.args[2]
        return t.IfExpression(tuple(branches), self._write(node))


def _lower_order(leaf: Expr) -> Expr:
    return g.make(leaf.op, (), (leaf.name, leaf.order - 1))


def _chain(root: Expr) -> list[Expr]:
    """The operands of an associative operation, however it is nested."""
    operands, pending = [], [root]
    while pending:
        node = pending.pop()
        if node.op == root.op:
            pending += reversed(node.args)
        else:
            operands.append(node)
    return operands
