"""Calls as dumps write them, by their meaning. One that is legal as written comes back as the same object."""

from collections.abc import Mapping
from dataclasses import replace

from sigmafix._modelica.dumps.classes import inputs, outputs
from sigmafix._modelica.syntax import tree as t

_ZERO = t.Number("0")
# A part of the name of each function that `without_internal_function` knows.
INTERNAL_MARKS = ("$OMC$", "fromReal")


def without_internal_function(call: t.Call, is_defined: bool) -> t.Expression:
    """The same value without the functions that OpenModelica makes of `inStream` and of `Complex(x)`."""
    # Also where the dump defines it: OpenModelica 1.27 makes C that does not compile of such a call in a linear system.
    if call.name == "$OMC$PositiveMax":
        return replace(call, name="max")
    if call.name == "$OMC$inStreamDiv" and not is_defined and len(call.args) == 2:
        return call.args[0]
    # Dumps drop the modifier that is this function's whole body.
    if call.name.endswith(".fromReal") and call.name.replace("'", "").endswith(".constructor.fromReal"):
        parts = dict(zip(("re", "im"), call.args)) | dict(call.named)
        if "re" in parts:
            return t.Call("Complex", (parts["re"], parts.get("im", _ZERO)), at=call.at)
    return call


def with_empty_matrices(call: t.Call, function: t.Class) -> t.Call:
    """The call with all sizes of each `{}` that stands for a matrix without rows. They are those of the input."""
    if not any(map(_is_empty, (*call.args, *(value for _, value in call.named)))):
        return call
    formals = inputs(function)
    by_name = {formal.name: formal for formal in formals}
    args = (*map(_sized, call.args, formals), *call.args[len(formals) :])
    named = tuple((name, _sized(value, by_name[name]) if name in by_name else value) for name, value in call.named)
    return replace(call, args=args, named=named)


def _is_empty(node: t.Expression) -> bool:
    return type(node) is t.Array and not node.elements


def _sized(argument: t.Expression, formal: t.Component) -> t.Expression:
    if not _is_empty(argument) or len(formal.dimensions) < 2:
        return argument
    sizes = (size if type(size) is t.Number else _ZERO for size in formal.dimensions[1:])
    return t.Call("fill", (_ZERO, _ZERO, *sizes), at=argument.at)


def as_output(node: t.Index, function: t.Class, classes: Mapping[str, t.Class]) -> t.Expression:
    """`f(x)[i]` as output `i` if `f` has several. With parentheses it is an element of the first, if that has any."""
    results, position = outputs(function), node.subscripts[0]
    if len(results) < 2 or len(node.subscripts) > 1 or type(position) is not t.Number:
        return node
    kind = classes.get(results[0].type)
    if not node.is_bare and (results[0].dimensions or (kind and kind.dimensions)):
        return node
    return t.Output(node.value, int(min(float(position.text), 1e9)) - 1, node.at)


def as_named_output(node: t.Member, function: t.Class, classes: Mapping[str, t.Class]) -> t.Expression:
    """`f(x).y` as the output `y`, as OpenModelica takes it, unless the first output is a record."""
    results = outputs(function)
    names = [each.name for each in results]
    if node.name not in names:
        return node
    kind = classes.get(results[0].type)
    if kind and kind.kind == "record":
        return node
    return t.Output(node.value, names.index(node.name), node.at)


def with_input_names(call: t.PartialCall, function: t.Class) -> t.PartialCall:
    """`function f(b = 1)` with the names that a dump drops. They are certain only if all but the first are bound."""
    names = [formal.name for formal in inputs(function)][1:]
    if all(name for name, _ in call.named) or len(names) != len(call.named):
        return call
    return replace(call, named=tuple(zip(names, (value for _, value in call.named))))
