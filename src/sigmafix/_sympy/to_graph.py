"""SymPy expressions as nodes of the graph. Derivatives are taken here, so that SymPy simplifies nothing more."""

import math
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import reduce

import sympy
from sympy.core.function import AppliedUndef

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import gradient, time_derivative
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.substitute import substitute
from sigmafix._sympy.symbols import Basic, Symbols
from sigmafix._util.errors import SigmafixError

_OPERATIONS: dict[Basic, Callable[..., Expr]] = {
    sympy.Add: build.add,
    sympy.Abs: build.absolute,
    sympy.sign: build.sign,
    sympy.Max: lambda *args: reduce(build.maximum, args),
    sympy.Min: lambda *args: reduce(build.minimum, args),
    sympy.floor: lambda a: build.step("floor", a),
    sympy.ceiling: lambda a: build.step("ceil", a),
    sympy.And: lambda *args: reduce(build.both, args),
    sympy.Or: lambda *args: reduce(build.either, args),
    sympy.Not: build.negation,
    sympy.ITE: build.select,
}
# What Modelica lacks, and the function in whose terms SymPy can write it.
_REWRITTEN = {
    sympy.Heaviside: sympy.Piecewise,
    sympy.Mod: sympy.floor,
    sympy.sec: sympy.cos,
    sympy.csc: sympy.sin,
    sympy.cot: sympy.tan,
    **dict.fromkeys((sympy.coth, sympy.sech, sympy.csch), sympy.exp),
    **dict.fromkeys((sympy.asinh, sympy.acosh, sympy.atanh), sympy.log),
}
_SIGNS = {"!=": "<>"}


def refusal(message: str, help: str = "") -> SigmafixError:
    """The error for SymPy input that is no DAE."""
    return SigmafixError("bad-sympy", message, help=help)


class Translator:
    """Turns SymPy expressions into nodes.

    `unknowns` and `inputs` are undefined functions that are applied to time alone.
    """

    def __init__(self, symbols: Symbols, unknowns: Collection[Basic], inputs: Collection[Basic]) -> None:
        self._symbols, self._unknowns, self._inputs = symbols, unknowns, inputs
        self._done: dict[Basic, Expr] = {symbols.time: g.NOW, sympy.true: g.TRUE, sympy.false: g.FALSE}

    def __call__(self, expression: Basic) -> Expr:
        if expression not in self._done:
            self._done[expression] = self._atom(expression) if expression.is_Atom else self._operation(expression)
        return self._done[expression]

    def _atom(self, atom: Basic) -> Expr:
        if atom.is_Symbol or atom is sympy.pi:
            return g.parameter(self._symbols.name(atom, getattr(atom, "name", "pi")))
        if atom is sympy.E:
            return build.function("exp", g.ONE)
        if not (atom.is_number and atom.is_real and math.isfinite(atom)):
            raise refusal(f"{atom} is not a finite real number")
        return g.number(Fraction(atom.p, atom.q)) if atom.is_Rational else g.decimal(repr(float(atom)))

    def _operation(self, node: Basic) -> Expr:
        if isinstance(node, AppliedUndef):
            return self._application(node)
        if isinstance(node, sympy.Derivative):
            if not node.derivative_count.is_Integer:
                raise refusal(f"the order of {node} is not a number")
            return reduce(self._derivative, node.variables, self(node.expr))
        if isinstance(node, sympy.Subs):
            return substitute(self(node.expr), {self(old): self(new) for old, new in zip(node.variables, node.point)})
        if isinstance(node, sympy.Piecewise):
            return self._choice(node)
        if node.is_Mul or node.is_Pow:
            return self._product(node)
        if node.is_Relational:
            return build.compare(_SIGNS.get(node.rel_op, node.rel_op), self(node.lhs), self(node.rhs), events=True)
        if node.func in _OPERATIONS:
            return _OPERATIONS[node.func](*map(self, node.args))
        if isinstance(node, sympy.log) and len(node.args) == 2:
            argument, base = (build.function("log", self(arg)) for arg in node.args)
            return build.div(argument, base)
        if (name := node.func.__name__) in build.FUNCTIONS:
            return build.function(name, *map(self, node.args))
        if node.func in _REWRITTEN and (other := node.rewrite(_REWRITTEN[node.func], deep=False)) != node:
            return self(other)
        raise refusal(f"{name} has no counterpart in Modelica: {node}", "Write it out, or use an undefined function.")

    def _application(self, node: Basic) -> Expr:
        if node.func not in self._unknowns and node.func not in self._inputs:
            return g.make(g.CALL, tuple(map(self, node.args)), (self._symbols.function_name(node.func, node.name), ()))
        name = self._symbols.name(node.func, node.name)
        if node.func in self._inputs:
            return g.make(g.INPUT, (), (name, 0))
        if node.args != (self._symbols.time,):
            raise refusal(f"the unknown in {node} must be a function of {self._symbols.time} alone")
        return g.variable(name)

    def _derivative(self, root: Expr, by: Basic) -> Expr:
        leaf = self(by)
        if leaf.args:
            raise refusal(f"a derivative by {by} cannot be taken", "Differentiate by a symbol, and substitute it.")
        return time_derivative(root) if leaf is g.NOW else gradient(root, (leaf,)).get(leaf, g.ZERO)

    def _choice(self, node: Basic) -> Expr:
        *branches, (last, always) = node.args
        if always is not sympy.true:
            raise refusal(f"{node} has no value where all its conditions fail", "End it with (value, True).")
        result = self(last)
        for value, condition in reversed(branches):
            result = build.select(self(condition), self(value), result)
        return result

    def _product(self, node: Basic) -> Expr:
        above, below = g.ONE, g.ONE
        for factor in sympy.Mul.make_args(node):
            if not factor.is_Pow:
                above = build.mul(above, self(factor))
            elif factor.exp.is_Number and factor.exp.is_negative:
                below = build.mul(below, self._power(factor.base, -factor.exp))
            else:
                above = build.mul(above, self._power(factor.base, factor.exp))
        return build.div(above, below)

    def _power(self, base: Basic, exponent: Basic) -> Expr:
        if exponent is sympy.S.Half:
            return build.function("sqrt", self(base))
        return build.power(self(base), self(exponent))
