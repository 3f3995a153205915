"""The value of a name, with its subscripts and fields."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr
from sigmafix._modelica.lower import arrays
from sigmafix._modelica.lower.arrays import Subscript
from sigmafix._modelica.lower.problems import Invalid, Unsupported, mismatch
from sigmafix._modelica.lower.values import ArrayValue, Closure, Record, Value, array, mapped, scalar, scalars
from sigmafix._modelica.syntax import tree, walk
from sigmafix._modelica.syntax.standard_library import CONSTANTS

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

# Comparing a misspelt name with more declared ones would delay the message.
_NAMES_COMPARED = 5000
# The name of a field, or subscripts that are still to be evaluated.
Step: TypeAlias = str | list[tree.Expression]


def value_of(scope: Scope, ref: tree.Ref) -> Value:
    """The value of a reference: that of a local name, what an algorithm has assigned, or the declared one."""
    if not (scope.locals or scope.prefix or scope.function):
        return scope.model.declarations.values.get(ref.key or "") or declared_value(scope, ref)
    name, subscripts = ref.parts[0]
    if name in scope.waiting:
        scope.locals[name] = scope.waiting.pop(name)()
    if name in scope.locals:
        if len(ref.parts) == 1 and not subscripts:
            return scope.locals[name]
        return follow(scope, scope.locals[name], local_steps(ref))
    value = declared_value(scope, ref)
    if not scope.function:
        return mapped(lambda leaf: scope.locals.get(leaf, leaf), value)  # type: ignore[arg-type, return-value]
    if any(leaf.op in g.VARYING for leaf in scalars(value)):
        raise undeclared(scope, ref)
    return value


def local_steps(ref: tree.Ref) -> list[Step]:
    """The way from the value of the reference's first name to its own."""
    steps: list[Step] = []
    for name, subscripts in ref.parts:
        steps.append(name)
        if subscripts:
            steps.append(list(subscripts))
    return steps[1:]


def target_value(scope: Scope, target: tree.Expression) -> Value:
    """The declared leaves of a `walk.is_variable`, whatever an algorithm has assigned to them."""
    match target:
        case tree.Ref():
            return declared_value(scope, target)
        case tree.Array():
            return arrays.stacked([target_value(scope, each) for each in target.elements])
        case tree.Fields():
            return Record("", {name: target_value(scope, each) for name, each in target.named})
        case tree.Index():
            return element(scope, target, lambda each: target_value(scope, each))
    raise Invalid("misplaced", "only a variable can be assigned")


def element(scope: Scope, node: tree.Index, value_of: Callable[[tree.Expression], Value]) -> Value:
    """The value of `value[subscripts]`. Of an array of declared elements only the chosen one is looked at."""
    whole, (first, *rest) = node.value, node.subscripts
    if isinstance(whole, tree.Array) and walk.is_variable(whole) and not isinstance(first, tree.Colon):
        position = _subscript_within(scope, first, len(whole.elements))
        if isinstance(position, int) and 1 <= position <= len(whole.elements):
            chosen = whole.elements[position - 1]
            return element(scope, tree.Index(chosen, tuple(rest)), value_of) if rest else value_of(chosen)
    return follow(scope, value_of(whole), [list(node.subscripts)])


def declared_value(scope: Scope, ref: tree.Ref) -> Value:
    """The value as declared, whatever an algorithm has assigned to it."""
    model, key = scope.model, ref.key or ""
    declarations = model.declarations
    for full in (scope.prefix + key, key):
        if full in declarations.values:
            return declarations.values[full]
        if full in declarations.components:
            return declarations.value(declarations.components[full])
    if value := _predefined(scope, key):
        return value
    if scope.prefix and (field := declarations.values.get(scope.prefix + ref.parts[0].name)):
        return follow(scope, field, local_steps(ref))
    if component := declarations.components.get(ref.parts[0].name):
        return follow(scope, declarations.value(component), local_steps(ref), ref)
    raise undeclared(scope, ref)


def _predefined(scope: Scope, key: str) -> Value | None:
    classes = scope.model.classes
    if key == "time":
        return g.NOW
    if key == "Boolean":
        return ArrayValue((2,), (FALSE, TRUE))
    if key in CONSTANTS:
        return g.decimal(repr(CONSTANTS[key]))
    if key in classes.by_name:
        literals = classes.literals(key)
        return arrays.stacked(list(literals.values())) if literals else Closure(key)
    return classes.literal(key)


def undeclared(scope: Scope, ref: tree.Ref) -> Invalid:
    """The error for a name that is not declared, with the closest one that is."""
    name = ref.key or ".".join(part.name for part in ref.parts)
    known = [str(each) for each in scope.locals] if scope.function else scope.model.declarations.components
    close = get_close_matches(name, list(islice(known, _NAMES_COMPARED)), 1, 0.8)
    return Invalid("undeclared", f"{name} is not declared", ref.at, f"Did you mean {close[0]}?" if close else "")


def follow(scope: Scope, value: Value, steps: Sequence[Step], ref: tree.Ref | None = None) -> Value:
    """The part of a value that the steps lead to. An error is reported at `ref`."""
    try:
        for taken, step in enumerate(steps):
            if not isinstance(step, str):
                value = arrays.indexed(value, subscripts_of(scope, value, step))
            elif isinstance(value, ArrayValue):  # further subscripts belong to the field
                return arrays.stacked([follow(scope, item, steps[taken:], ref) for item in value.items], value.shape)
            elif ref and not (isinstance(value, Record) and step in value.fields):
                raise undeclared(scope, ref)
            else:
                value = arrays.member(value, step)
    except Invalid as error:
        error.place(ref.at if ref else -1)
        raise
    return value


def subscripts_of(scope: Scope, value: Value, written: Sequence[tree.Expression]) -> list[Subscript]:
    """The positions that the written subscripts choose in an array."""
    shape = array(value).shape
    if len(written) > len(shape):
        raise mismatch(f"{len(written)} subscripts are too many for an array of size {list(shape)}")
    return [_subscript_within(scope, each, extent) for extent, each in zip(shape, written)]


def _subscript_within(scope: Scope, written: tree.Expression, extent: int) -> Subscript:
    if isinstance(written, tree.Colon):
        return range(1, extent + 1)
    scope.ends.append(extent)
    try:
        return subscript(scope, scope.value(written))
    finally:
        scope.ends.pop()


def subscript(scope: Scope, value: Value) -> Subscript:
    """The position or positions that a value stands for. One that varies stays a node."""
    if isinstance(value, ArrayValue):
        return [scope.integer(_position(scope, scalar(item))) for item in array(value, 1).items]
    node = scalar(value)
    if node.op == g.NUMBER and type(node.value) is int:
        return node.value
    node = _position(scope, node)
    return node if scope.model.evaluate(node) is None else scope.integer(node)


def _position(scope: Scope, node: Expr) -> Expr:
    return build.select(node, g.number(2), g.ONE) if scope.model.is_boolean(node) else node


def implicit_range(scope: Scope, index: str, body: object) -> Value:
    """The range of `for i loop`: that of the first dimension that has `i` alone as its subscript."""
    for ref in walk.free_names(body):
        if isinstance(ref, tree.Ref):
            for axis, each in enumerate(ref.parts[0].subscripts):
                if isinstance(each, tree.Ref) and each.key == index:
                    name = ref.parts[0].name
                    shape = array(value_of(scope, tree.Ref(name, (tree.NamePart(name),), ref.at))).shape
                    return arrays.stacked([g.number(k + 1) for k in range(shape[min(axis, len(shape) - 1)])])
    raise Unsupported(f"nothing gives a range to the index {index}")


def check(scope: Scope, syntax: object) -> None:
    """Refuse undeclared names in syntax that is not lowered."""
    model = scope.model
    for node in walk.free_names(syntax):
        if isinstance(node, tree.Call):
            if node.name == "reinit" and len(node.args) != 2:
                raise Invalid("arguments", f"reinit takes 2 arguments, not {len(node.args)}", node.at)
            if node.name not in scope.waiting:
                model.functions.check_exists(node.name, node.at)
            continue
        first = node.parts[0].name
        if first in scope.locals or first in scope.waiting or scope.prefix + first in model.declarations.values:
            continue
        components = model.declarations.components
        if node.key in components or first in components or _predefined(scope, node.key or ""):
            continue
        if node.at >= 0:  # otherwise it is a part that only some elements of an array have, and may never be chosen
            raise undeclared(scope, node)
