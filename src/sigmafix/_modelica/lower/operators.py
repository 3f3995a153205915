"""The built-in operators that look at time, at events, or at the syntax of their arguments."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TYPE_CHECKING

from sigmafix._dae.model import HOMOTOPY, KnownVariable
from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.differentiate import time_derivative
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower import arrays, references
from sigmafix._modelica.lower.problems import MAX_ORDER, Invalid, Unsupported, mismatch, past_limit
from sigmafix._modelica.lower.values import ArrayValue, Text, Value, mapped, scalars, shape_of
from sigmafix._modelica.syntax import tree, walk
from sigmafix._modelica.syntax.make import numbers
from sigmafix._util.deadline import checkpoint
from sigmafix._util.wording import counted

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

_BOOLEAN = (0, 1)
# Of the later arguments of delay and sample, which can be given by name.
_POSITIONS = {"delayTime": 1, "delayMax": 2, "interval": 1}


def _arguments(call: tree.Call, least: int, most: int) -> list[tree.Expression]:
    named = sorted(call.named, key=lambda each: _POSITIONS.get(each[0], 0))
    args = [*call.args, *(value for _, value in named)]
    check_count(call, len(args), least, most)
    return args


def check_count(call: tree.Call, given: int, least: int, most: int) -> None:
    """Raise unless the call has an allowed number of arguments."""
    if least <= given <= most:
        return
    if least == most:
        bound, count = "", least
    elif given < least:
        bound, count = "at least ", least
    else:
        bound, count = "at most ", most
    raise Invalid("arguments", f"{call.name} takes {bound}{counted(count, 'argument')}, not {given}", call.at)


def _der(scope: Scope, call: tree.Call) -> Value:
    """The derivative. `dumpXMLDAE` writes the order as a second argument."""
    args = _arguments(call, 1, 2)
    order = scope.integer(scope.value(args[1])) if args[1:] else 1
    if order < 1:
        raise mismatch(f"a derivative cannot have the order {order}")

    def rate(node: Expr) -> Expr:
        if node.op == g.VARIABLE:
            return g.variable(node.name, node.order + order)
        for _ in range(order):
            checkpoint()
            node = time_derivative(node, 1)
        return node

    scope.order += order
    try:
        if scope.order > MAX_ORDER:
            raise past_limit("the order of this derivative exceeds", MAX_ORDER)
        return mapped(rate, scope.value(args[0]))
    finally:
        scope.order -= order


def _without_events(scope: Scope, call: tree.Call) -> Value:
    wanted = 2 if call.name == "smooth" else 1
    before, scope.events = scope.events, False
    try:
        return scope.value(_arguments(call, wanted, wanted)[-1])
    finally:
        scope.events = before


def _homotopy(scope: Scope, call: tree.Call) -> Value:
    args = _arguments(call, 2, 2)
    if not scope.function:
        references.check(scope, call)
    model, named = scope.model, dict(call.named)
    model.has_homotopy = True
    actual = scope.value(named.get("actual", args[0]))
    if not model.blends_homotopy or model.is_defining_parameter:
        return actual
    simplified = scalars(scope.value(named.get("simplified", args[1])))
    rest = build.sub(g.ONE, HOMOTOPY)
    return mapped(lambda node: build.add(build.mul(HOMOTOPY, node), build.mul(rest, next(simplified, node))), actual)


def _known(scope: Scope, op: str, key: Hashable, known: KnownVariable, syntax: tree.Expression) -> Expr:
    """The leaf of an operator, one for each key. Its name gets a number where it is taken."""
    model = scope.model
    if scope.function:
        raise Unsupported(f"it uses {known.name} in a function")
    if key not in model.operators:
        name = known.name
        if name in model.knowns or name in model.declarations.components:
            name += f"#{len(model.operators) + 1}"
        leaf = model.operators[key] = g.make(op, (), (name, 0) if op == g.INPUT else name)
        model.knowns[name] = replace(known, name=name)
        model.written[leaf] = syntax
    return model.operators[key]


def previous_value(scope: Scope, leaf: Expr, operator: str = "pre") -> Expr:
    """The leaf for `pre` or `previous` of a variable. A constant is its own previous value."""
    model = scope.model
    declared = model.declared(leaf)
    if declared is None or leaf.op == g.PARAMETER:
        if not g.is_constant(leaf):
            raise mismatch(f"the argument of {operator} must be a variable")
        return leaf
    start, choices = model.attribute(declared, "start"), model.choices(declared.type)
    known = KnownVariable(f"{operator}({declared.name})", start, None, choices, operator, (leaf,))
    return _known(scope, g.DISCRETE, (operator, leaf), known, tree.Call(operator, (declared.reference,)))


def _pre(scope: Scope, call: tree.Call) -> Value:
    (argument,) = _arguments(call, 1, 1)
    assigned = scope.locals
    scope.locals = {name: value for name, value in assigned.items() if isinstance(name, str)}
    try:
        value = scope.value(argument)
    finally:
        scope.locals = assigned
    if call.name in ("edge", "change"):
        return _known_result(scope, call, value, g.DISCRETE, lambda _: KnownVariable("", g.FALSE, None, _BOOLEAN))

    def before(node: Expr) -> Expr:
        if node.op == g.IF:  # a subscript that varies
            return build.select(node.args[0], before(node.args[1]), before(node.args[2]))
        return previous_value(scope, node, call.name)

    result = mapped(before, value)
    if call.name == "previous":
        scope.model.clocked.update(dict.fromkeys([*scalars(value), *scalars(result)]))
    return result


def _standalone(scope: Scope, call: tree.Call) -> tree.Expression:
    """The call, valid outside the loops around it."""
    references.check(scope, call)
    indices: dict[str, tree.Expression] = {}
    for name, value in scope.locals.items():
        if isinstance(name, str) and isinstance(value, Expr) and value.op in (g.NUMBER, g.LITERAL):
            indices[name] = scope.model.written.get(value) or literal_syntax(value)
    return walk.substituted(call, indices) if indices else call


def literal_syntax(node: Expr) -> tree.Expression:
    """The syntax of a number or a Boolean."""
    if node.op == g.LITERAL:
        return tree.Boolean(node is g.TRUE)
    size = abs(node.value)
    digits = tree.Number(str(size) if isinstance(size, int) else repr(float(size)))
    return tree.Unary("-", digits) if node.value < 0 else digits


def _known_result(
    scope: Scope, call: tree.Call, value: Value, op: str, describe: Callable[[Expr], KnownVariable]
) -> Value:
    """The operator's result: a known variable for each scalar of the first argument's value."""
    syntax = _standalone(scope, call)
    others = tuple(scope.value(each) for each in _arguments(call, 0, 8)[1:])
    places = iter(arrays.positions(value.shape)) if isinstance(value, ArrayValue) else None
    elided = "..." if call.args else ""

    def leaf(node: Expr) -> Expr:
        declared = scope.model.declared(node)
        name = f"{call.name}({declared.name if declared else elided})"
        place = next(places) if places else ()
        written = tree.Index(syntax, numbers(place)) if place else syntax
        parts = [
            arrays.indexed(each, place) if place and shape_of(each) == shape_of(value) else each for each in others
        ]
        arguments = (node, *(x for part in parts for x in scalars(part))) if call.args or call.named else ()
        known = replace(describe(node), name=name, operator=call.name, arguments=arguments)
        return _known(scope, op, (call.name, node, others), known, written)

    return mapped(leaf, value)


def _like(scope: Scope, node: Expr) -> KnownVariable:
    """A nameless known variable with the node's start value and choices."""
    model = scope.model
    if declared := model.declared(node):
        return KnownVariable("", model.attribute(declared, "start"), None, model.choices(declared.type))
    return KnownVariable("", node if g.is_constant(node) else None, None, _BOOLEAN if model.is_boolean(node) else None)


def _delay(scope: Scope, call: tree.Call) -> Value:
    value = scope.value(_arguments(call, 2, 4)[0])
    return _known_result(scope, call, value, g.INPUT, lambda node: _like(scope, node))


def transported(scope: Scope, call: tree.Call) -> list[Value]:
    """The two outputs of `spatialDistribution`: known functions of the past, as that of `delay` is."""
    args = _arguments(call, 4, 6)
    inflows, rest = [scope.value(each) for each in args[:2]], tuple(scope.value(each) for each in args[2:4])
    syntax = _standalone(scope, call)

    def output(position: int) -> Value:
        places = iter(arrays.positions(shape_of(inflows[position])))

        def leaf(node: Expr) -> Expr:
            place = next(places) if isinstance(inflows[position], ArrayValue) else ()
            written: tree.Expression = tree.Output(syntax, position)
            written = tree.Index(written, numbers(place)) if place else written
            known = replace(_like(scope, node), name=f"{call.name}(...)", operator=call.name)
            return _known(scope, g.INPUT, (call.name, *inflows, rest, position, place), known, written)

        return mapped(leaf, inflows[position])

    return [output(0), output(1)]


def _event(scope: Scope, call: tree.Call) -> Value:
    args = _arguments(call, 0, 3 if call.name in ("sample", "Clock", "firstTick") else 0)
    first = scope.value(args[0]) if args else g.ZERO
    leaf = _known_result(scope, call, first, g.DISCRETE, lambda _: KnownVariable("", g.FALSE, None, _BOOLEAN))
    if call.name in ("Clock", "firstTick"):
        scope.model.clocked.update(dict.fromkeys(scalars(leaf)))
    return leaf


def is_clock(scope: Scope, value: Value) -> bool:
    """Whether the value is a declared clock, or belongs to a clocked operator."""
    declared = scope.model.declared(value) if isinstance(value, Expr) else None
    return declared.component.type == "Clock" if declared else value in scope.model.clocked


def _clocked(scope: Scope, call: tree.Call) -> Value:
    args = _arguments(call, 0 if call.name == "interval" else 1, 3)
    if call.name == "sample" and args[1:] and not is_clock(scope, scope.value(args[1])):
        return _event(scope, call)
    value = scope.value(args[0]) if args else g.ONE
    result = _known_result(
        scope, call, value, g.DISCRETE, lambda node: _like(scope, g.ONE if call.name == "interval" else node)
    )
    if call.name != "sample":
        scope.model.clocked.update(dict.fromkeys(g.variables(*scalars(value))))
    if call.name != "hold":
        scope.model.clocked.update(dict.fromkeys(scalars(result)))
    return result


def _string(scope: Scope, call: tree.Call) -> Value:
    if not scope.function:
        references.check(scope, call)
    return Text(f"{call.name}(...)", False, call)


def _pure(scope: Scope, call: tree.Call) -> Value:
    return scope.value(_arguments(call, 1, 1)[0])


OPERATORS: dict[str, Callable[[Scope, tree.Call], Value]] = {
    "der": _der,
    "homotopy": _homotopy,
    "delay": _delay,
    "spatialDistribution": lambda scope, call: transported(scope, call)[0],
    "pure": _pure,
    **dict.fromkeys(["noEvent", "smooth"], _without_events),
    **dict.fromkeys(["pre", "previous", "edge", "change"], _pre),
    **dict.fromkeys(["initial", "terminal", "Clock", "firstTick"], _event),
    **dict.fromkeys(
        ["sample", "hold", "subSample", "superSample", "shiftSample", "backSample", "noClock", "interval"], _clocked
    ),
    **dict.fromkeys(["String", "getInstanceName"], _string),
}
# They give no value, or none that a DAE can hold.
PROCEDURES = frozenset({"assert", "terminate", "reinit", "print"})
UNSUPPORTED = frozenset(
    {"inStream", "actualStream", "cardinality", "rooted", "connect", "transition"}
    | {"initialState", "activeState", "ticksInState", "timeInState"}
)
