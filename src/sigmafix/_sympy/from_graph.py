"""Nodes of the graph as SymPy expressions."""

import operator
from collections.abc import Callable

import sympy

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import sugar
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._sympy.symbols import Basic, Symbols

_OPERATIONS: dict[str, Callable[..., Basic]] = {
    g.ADD: sympy.Add,
    g.NEG: operator.neg,
    g.MUL: sympy.Mul,
    g.DIV: operator.truediv,
    g.POW: sympy.Pow,
    g.AND: sympy.And,
    g.OR: sympy.Or,
    g.NOT: sympy.Not,
}
_SPELLED_OTHERWISE: dict[str, Callable[..., Basic]] = {
    "abs": sympy.Abs,
    "max": sympy.Max,
    "min": sympy.Min,
    "ceil": sympy.ceiling,
    "log10": lambda x: sympy.log(x, 10),
}


class Expressions:
    """Turns nodes into SymPy expressions. A name that `symbols` does not know gets a plain Symbol or Function."""

    def __init__(self, symbols: Symbols) -> None:
        self._time, self._objects = symbols.time, symbols.objects
        self._done: dict[Expr, Basic] = {g.NOW: symbols.time, g.TRUE: sympy.true, g.FALSE: sympy.false}

    def __call__(self, root: Expr) -> Basic:
        for node in postorder((root,)):
            if node not in self._done:
                args = [self._done[arg] for arg in node.args]
                self._done[node] = self._operation(node, args) if args or node.op == g.CALL else self._leaf(node)
        return self._done[root]

    def equation(self, left: Expr, right: Expr) -> Basic:
        """The `Eq` of two nodes, which SymPy does not evaluate."""
        return sympy.Eq(self(left), self(right), evaluate=False)

    def _function(self, name: str) -> Basic:
        return self._objects[name] if name in self._objects else sympy.Function(name)

    def _leaf(self, node: Expr) -> Basic:
        if node.op == g.NUMBER:
            return sympy.Float(node.value) if isinstance(node.value, float) else sympy.Rational(node.value)
        if node.op == g.LITERAL:
            return sympy.Integer(node.ordinal)
        if node.op in (g.VARIABLE, g.INPUT):
            name, order = node.name, node.order
            applied = self._function(name)(self._time)
            return sympy.Derivative(applied, (self._time, order)) if order else applied
        return self._objects[node.name] if node.name in self._objects else sympy.Symbol(node.name)

    def _operation(self, node: Expr, args: list[Basic]) -> Basic:
        if node.op in _OPERATIONS:
            return _OPERATIONS[node.op](*args)
        if node.op == g.RELATION:
            return sympy.Rel(args[0], args[1], node.operator)
        if node.op == g.CALL:
            return self._call(node.name, node.partials, args)
        if node.op != g.IF:
            return (_SPELLED_OTHERWISE.get(node.name) or getattr(sympy, node.name))(*args)
        if call := sugar(node):
            name, operands = call
            return _SPELLED_OTHERWISE[name](*(self._done[arg] for arg in operands))
        if not all(isinstance(branch, sympy.Expr) for branch in args[1:]):
            return sympy.ITE(*args)
        return sympy.Piecewise((args[1], args[0]), (args[2], True))

    def _call(self, name: str, partials: tuple[int, ...], args: list[Basic]) -> Basic:
        if not partials:
            return self._function(name)(*args)
        formals = [sympy.Dummy("xi") for _ in args]
        derivative = sympy.Derivative(self._function(name)(*formals), *(formals[k] for k in partials))
        # SymPy writes Derivative(F(x, y), x) where that is unambiguous, and keeps Subs elsewhere.
        return sympy.Subs(derivative, formals, args).doit()
