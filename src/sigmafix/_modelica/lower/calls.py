"""Send a call to the operator, built-in function, constructor or function that it names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sigmafix._math.expr import build
from sigmafix._math.expr import graph as g
from sigmafix._modelica.lower import arrays, references
from sigmafix._modelica.lower.arithmetic import elementwise
from sigmafix._modelica.lower.builtins import Builtin
from sigmafix._modelica.lower.library import BUILTINS
from sigmafix._modelica.lower.operators import OPERATORS, check_count, transported
from sigmafix._modelica.lower.problems import Invalid, Unsupported, mismatch
from sigmafix._modelica.lower.references import Step
from sigmafix._modelica.lower.values import Closure, Record, Value, items_of, mapped, scalar
from sigmafix._modelica.syntax import tree
from sigmafix._util.deadline import checkpoint

if TYPE_CHECKING:
    from sigmafix._modelica.lower.scope import Scope

# Most built-in functions only move the items of an array, which is cheaper than making a node.
_ITEMS_PER_OPERATION = 10


def first_output(scope: Scope, call: tree.Call) -> Value:
    """The value of a call inside an expression."""
    results = outputs(scope, call)
    if not results:
        raise Invalid("arguments", f"{call.name} has no output", call.at)
    return results[0]


def one_output(scope: Scope, node: tree.Output) -> Value:
    """The value of the output of a call that the node chooses."""
    results = shaped_like(scope, node.call, ())
    if not 0 <= node.position < len(results):
        raise mismatch(f"{getattr(node.call, 'name', 'the call')} has no output {node.position + 1}")
    return results[node.position]


def part_of_result(scope: Scope, node: tree.Index | tree.Member) -> Value:
    """The value of `(value)[i]` or `(value).name`."""
    step: Step = node.name if isinstance(node, tree.Member) else list(node.subscripts)
    if isinstance(node.value, tree.Call):
        results = outputs(scope, node.value, _least_shape(step))
        return references.follow(scope, results[0] if results else first_output(scope, node.value), [step])
    if isinstance(node, tree.Index):
        return references.element(scope, node, scope.value)
    return references.follow(scope, scope.value(node.value), [step])


def _least_shape(step: Step) -> list[Value]:
    """The smallest result that has this part."""
    if isinstance(step, str):
        return [Record("", {step: g.ZERO})]
    extents = [int(min(float(x.text), 1e18)) for x in step if isinstance(x, tree.Number) and x.text.isdigit()]
    return [arrays.filled(g.ZERO, tuple(extents))] if len(extents) == len(step) else []


def shaped_like(scope: Scope, expression: tree.Expression, wanted: Sequence[Value | None]) -> Sequence[Value]:
    """The values of the right side of an equation or assignment.

    Its left side gives a shape to a function that the file lacks.
    """
    if not isinstance(expression, tree.Call):
        return [scope.value(expression)]
    return outputs(scope, expression, wanted)


def outputs(scope: Scope, call: tree.Call, wanted: Sequence[Value | None] = ()) -> Sequence[Value]:
    """The values of all outputs of a call. `wanted` gives their shapes if the file lacks the function."""
    try:
        return _outputs(scope, call, wanted)
    except Invalid as error:
        error.place(call.at)
        raise


def _outputs(scope: Scope, call: tree.Call, wanted: Sequence[Value | None]) -> Sequence[Value]:
    model, name = scope.model, call.name
    definition = model.classes.by_name.get(name)
    is_defined = definition is not None and bool(definition.sections or definition.kind != "function")
    if name == "spatialDistribution" and not is_defined:
        return transported(scope, call)
    if name in OPERATORS and not is_defined:
        return [OPERATORS[name](scope, call)]
    if call.iterators:
        return [_reduction(scope, call)]
    checkpoint()
    model.work += 1
    args = [scope.value(each) for each in call.args]
    named = {key: scope.value(value) for key, value in call.named}
    closure = scope.locals.get(name)
    if isinstance(closure, Closure):
        name, named = closure.name, dict(closure.bound) | named
        definition = model.classes.by_name.get(name)
    is_users_own = definition is not None and "." not in name and not definition.external
    if name in BUILTINS and not is_defined and not is_users_own:
        return [_built_in(scope, call, BUILTINS[name], args, named)]
    if definition is None:
        model.functions.check_exists(name, call.at)
        if "." not in name:
            raise Unsupported(f"it uses {name}")
        if scope.function:
            raise Unsupported(f"it calls {name}, which is not in the file")
        return model.opaque.missing(model, name, args, named, wanted)
    if literals := model.classes.literals(name):
        check_count(call, len(args), 1, 1)
        choices = arrays.stacked(list(literals.values()))
        return [mapped(lambda k: scalar(arrays.indexed(choices, [references.subscript(scope, k)])), args[0])]
    return model.functions.call(definition, name, args, named, scope.numeric)


def _built_in(scope: Scope, call: tree.Call, builtin: Builtin, args: list[Value], named: dict[str, Value]) -> Value:
    ordered = args + [named.pop(name) for name in builtin.names[len(args) :] if name in named]
    ordered += named.values()
    check_count(call, len(ordered), builtin.least, builtin.most)
    result = builtin.apply(scope, *ordered)
    scope.model.work += len(items_of(result)) // _ITEMS_PER_OPERATION
    return result


def _reduction(scope: Scope, call: tree.Call) -> Value:
    check_count(call, len(call.args), 1, 1)
    if call.name == "array":
        return scope.comprehension(call.args[0], call.iterators)
    if call.name not in ("sum", "product", "min", "max"):
        raise Invalid("arguments", f"{call.name} takes no iterators", call.at)
    terms = [scope.value(call.args[0]) for _ in scope.iterate(call.iterators, call.args[0])]
    if call.name == "sum":
        return elementwise(build.add, g.ZERO, *terms)
    return BUILTINS[call.name].apply(scope, arrays.stacked(terms))
