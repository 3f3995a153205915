"""Check what the user passes to `from_sympy`, and turn it into nodes."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy
from sympy.core.function import AppliedUndef

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._sympy.symbols import Basic, Symbols
from sigmafix._sympy.to_graph import Translator, refusal
from sigmafix._util.draw import draw


class SympyInput(NamedTuple):
    """The arguments of `from_sympy` as nodes.

    The mappings are by leaf. `generic` are the other parameters, each with an arbitrary value.
    """

    symbols: Symbols
    equations: list[tuple[Expr, Expr]]
    unknowns: list[Expr]
    parameters: dict[Expr, Expr]
    generic: dict[Expr, Expr]
    start: dict[Expr, Expr]
    fixed: dict[Expr, Expr]


def given(
    equations: Iterable[Basic],
    unknowns: Iterable[Basic],
    parameters: Mapping[Basic, Basic],
    start: Mapping[Basic, Basic],
    fixed: Mapping[Basic, Basic],
) -> SympyInput:
    """The arguments of `from_sympy`, checked and as nodes. Raises `SigmafixError`."""
    for argument, mapping in {"parameters": parameters, "start": start, "fixed": fixed}.items():
        if not hasattr(mapping, "items"):
            raise refusal(f"{argument} must be a dictionary of values, not a {type(mapping).__name__}")
    sides = [_sides(number, equation) for number, equation in enumerate(_listed(equations), 1)]
    unknowns = _listed(unknowns)
    symbols = Symbols(_time(unknowns))
    functions = {x.func for x in unknowns}
    translate = Translator(symbols, functions, _functions_of_time(sides, symbols.time) - functions)
    leaves = [translate(x) for x in unknowns]
    rows = [(translate(left), translate(right)) for left, right in sides]
    derivatives = {each for each in fixed if isinstance(each, sympy.Derivative) and each.expr in unknowns}
    settable = {each for each in parameters if isinstance(each, sympy.Symbol)} - {symbols.time}
    values = _values("parameters", parameters, settable, "a symbol other than time", translate)
    guesses = _values("start", start, set(unknowns), "an unknown", translate)
    initial = _values("fixed", fixed, {*unknowns, *derivatives}, "an unknown or its derivative", translate)
    roots = [*(side for row in rows for side in row), *values.values(), *guesses.values(), *initial.values()]
    generic = {}
    for leaf in g.postorder(roots):
        if leaf.op == g.PARAMETER and leaf not in values:
            if (symbol := symbols.objects[leaf.name]) is sympy.pi:
                values[leaf] = g.number(math.pi)
            else:
                generic[leaf] = _arbitrary(leaf.name, symbol)
    return SympyInput(symbols, rows, leaves, values, generic, guesses, initial)


def _functions_of_time(sides: list[tuple[Basic, Basic]], time: Basic) -> set[Basic]:
    """The undefined functions that are applied to time and to nothing else."""
    applied = {call for pair in sides for side in pair for call in side.atoms(AppliedUndef)}
    return {call.func for call in applied} - {call.func for call in applied if call.args != (time,)}


def _listed(things: Iterable[Basic]) -> list[Basic]:
    return list(things) if isinstance(things, Iterable | sympy.MatrixBase) and not isinstance(things, str) else [things]


def _expression(thing: Basic, what: str) -> Basic:
    # Strictly, since SymPy reads a string by running it.
    try:
        found = sympy.sympify(thing, strict=True)
    except sympy.SympifyError:
        found = None
    if not isinstance(found, sympy.Expr) or found.is_Matrix:
        raise refusal(f"{what} is not a scalar SymPy expression: {thing!r}")
    return found


def _sides(number: int, equation: Basic) -> tuple[Basic, Basic]:
    if isinstance(equation, bool | sympy.logic.boolalg.BooleanAtom):
        advice = "Write Eq(left, right, evaluate=False), or left - right. Python's == compares at once."
        raise refusal(f"equation {number} is just {equation}", advice)
    left, right = equation.args if isinstance(equation, sympy.Eq) else (0, equation)
    return _expression(left, f"equation {number}"), _expression(right, f"equation {number}")


def _time(unknowns: list[Basic]) -> Basic:
    """The symbol that all unknowns are functions of."""
    if not unknowns:
        raise refusal("there are no unknowns")
    seen = set()
    for x in unknowns:
        if not (isinstance(x, AppliedUndef) and len(x.args) == 1 and x.args[0].is_Symbol):
            raise refusal(f"the unknown {x} is not a function of time", 'Make it with Function("x")(t).')
        if x.args != unknowns[0].args:
            raise refusal(f"the unknowns {unknowns[0]} and {x} are functions of different symbols")
        if x in seen:
            raise refusal(f"the unknown {x} is listed twice")
        seen.add(x)
    return unknowns[0].args[0]


def _values(
    argument: str, values: Mapping[Basic, Basic], keys: set[Basic], kind: str, translate: Translator
) -> dict[Expr, Expr]:
    """The `argument` of `from_sympy` as nodes. Its keys must be among `keys`, which `kind` describes."""
    found = {}
    for key, value in values.items():
        if key not in keys:
            raise refusal(f"the key {key!r} in {argument} is not {kind}")
        found[translate(key)] = root = translate(_expression(value, f"the value of {key} in {argument}"))
        if not g.is_constant(root):
            raise refusal(f"the value of {key} in {argument} must be a number, or made of parameters")
    return found


def _arbitrary(name: str, symbol: Basic) -> Expr:
    """A value with so many digits that it meets no relation by chance. Below 1, since a ratio often has to be."""
    return g.decimal(f"{abs(draw(name)) * (-1 if symbol.is_nonpositive else 1):.9f}")
