"""Call a function of the file: inline it, or else run it on numbers, or else leave it opaque."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.dumps.classes import outputs
from sigmafix._modelica.lower import arrays, opaque
from sigmafix._modelica.lower.algorithms import AlgorithmExecution, as_number
from sigmafix._modelica.lower.classes import is_record
from sigmafix._modelica.lower.library import BUILTINS
from sigmafix._modelica.lower.operators import OPERATORS, PROCEDURES, UNSUPPORTED
from sigmafix._modelica.lower.problems import (
    INLINING_BUDGET,
    MAX_CALL_DEPTH,
    MAX_INLINED_DEPTH,
    NUMERIC_BUDGET,
    Invalid,
    OutOfRange,
    Unsupported,
    mismatch,
    past_limit,
)
from sigmafix._modelica.lower.scope import Scope
from sigmafix._modelica.lower.values import ArrayValue, Record, Text, Value, describe, mapped, shape_of
from sigmafix._modelica.syntax import tree

if TYPE_CHECKING:
    from sigmafix._modelica.lower.context import LoweringContext

Inputs = Mapping[str, Value]

# The most that a run on numbers counts towards the budget of a caller that is being inlined.
_COST_OF_NUMERIC_RUN = INLINING_BUDGET // 100
# A failed attempt leaves nothing in the graph. It counts at a fraction, which bounds how many a caller can make.
_DISCOUNT_ON_FAILURE = 20
_LONGEST_REASON = 300  # each level of a failed call adds a clause


class _TooDeep(Unsupported):
    """Passes up to the outermost call, since each level of a recursion would otherwise try again."""


class Functions:
    """Lowers the calls of one model, each once for the same arguments."""

    def __init__(self, model: LoweringContext) -> None:
        self._model = model
        self._results: dict[Hashable, tuple[Sequence[Value], list[Expr]]] = {}
        self._refused: dict[Hashable, str] = {}
        self._depth = 0
        self._open_before = 0  # the model's open conditions when the outermost call began

    def check_exists(self, name: str, at: int) -> None:
        """Raise if no function has this name.

        A name with a path is taken for a library function that the dump left out.
        """
        tables = (self._model.classes.by_name, BUILTINS, OPERATORS, PROCEDURES, UNSUPPORTED)
        if "." not in name and not any(name in table for table in tables):
            raise Invalid("undeclared", f"the function {name} is not declared", at)

    def call(
        self, definition: tree.Class, name: str, args: Sequence[Value], named: Inputs, numeric: bool
    ) -> Sequence[Value]:
        """The outputs of a function or a constructor. With `numeric` it is run on numbers, or not at all."""
        key = (name, tuple(args), tuple(named.items()), numeric)
        if key not in self._results:
            mark = len(self._model.used)
            results = self._call(definition, name, args, named, numeric)
            used = self._model.take_used(mark)
            self._results[key] = results, [] if numeric else [node for node in used if _has_parameters(node)]
        results, used = self._results[key]
        self._model.used += used
        return results

    def _call(
        self, definition: tree.Class, name: str, args: Sequence[Value], named: Inputs, numeric: bool
    ) -> Sequence[Value]:
        if definition.base is not None:
            base = self._model.classes.type(name)
            defaults = {each.name: self._model.scope.value(each.value) for each in base.modifiers if each.value}
            if base.definition is not None:
                return self.call(base.definition, base.definition.name, args, defaults | dict(named), numeric)
        if is_record(definition):
            return [self._construct(definition, name, args, named)]
        if "constructor" in definition.classes:
            return [Text(name, False, tree.Call(name, ()))]
        if definition.kind != "function":
            raise Invalid("arguments", f"{name} is not a function")
        formals = [each for each in definition.components if each.causality == "input"]
        inputs = _bind(name, formals, args, named)
        if spread := self._spread(name, formals, inputs):
            if not outputs(definition):
                return []
            shape = shape_of(inputs[spread[0]])[: self._surplus(name, formals, spread[0], inputs)]
            parts = [{key: arrays.indexed(inputs[key], at) for key in spread} for at in arrays.positions(shape)]
            return [
                arrays.stacked([self.call(definition, name, (), inputs | part, numeric)[0] for part in parts], shape)
            ]
        return self._apply(definition, name, formals, inputs, numeric)

    def _surplus(self, function: str, formals: Sequence[tree.Component], name: str, inputs: Inputs) -> int:
        """The number of dimensions that an argument has beyond those of its input."""
        formal = next(each for each in formals if each.name == name)
        known = formal.type in self._model.classes.by_name
        rank = len(formal.dimensions) + (len(self._model.classes.type(formal.type).dimensions) if known else 0)
        if len(shape_of(inputs[name])) < rank and 0 not in shape_of(inputs[name]):
            raise mismatch(f"the input {name} of {function} cannot be {describe(inputs[name])}")
        return len(shape_of(inputs[name])) - rank

    def _spread(self, function: str, formals: Sequence[tree.Component], inputs: Inputs) -> list[str]:
        """The inputs over whose elements the call is repeated."""
        return [name for name in inputs if self._surplus(function, formals, name, inputs) > 0]

    def _apply(
        self, definition: tree.Class, name: str, formals: Sequence[tree.Component], inputs: Inputs, numeric: bool
    ) -> Sequence[Value]:
        """The outputs of one call, by the first way that works: inlined, run on numbers, or opaque."""
        model = self._model
        arguments = _arguments(formals, inputs)
        form, nodes = opaque.pattern(arguments)
        reason = _why_no_body(definition)
        if not reason and not numeric:
            # Which arguments are numbers decides which branches and loops are run.
            attempt = (name, form, tuple(node if node.op == g.NUMBER else None for node in nodes))
            result = self._refused.get(attempt) or self._attempt(definition, name, inputs, False)
            if not isinstance(result, str):
                return result
            reason = self._refused[attempt] = result
        if not _why_no_body(definition) and all(model.evaluate(node) is not None for node in nodes):
            numbers = {key: mapped(partial(as_number, model.scope), value) for key, value in inputs.items()}
            work = model.work
            result = self._attempt(definition, name, numbers, True)
            if not numeric:
                model.work = min(model.work, work + _COST_OF_NUMERIC_RUN)
            if not isinstance(result, str):
                return result
            reason = result
        if numeric:
            raise Unsupported(f"it calls {name}, which cannot be run because {reason}"[:_LONGEST_REASON])
        return model.opaque.call(model, name, arguments, self._output_shapes(definition, name, inputs), reason)

    def _output_shapes(self, definition: tree.Class, name: str, inputs: Inputs) -> list[Value]:
        try:
            frame = self._frame(definition.components, name, inputs)
            return [self._blank(frame, each, True) for each in outputs(definition)]
        except Invalid as error:
            if "." not in name:
                raise
            raise Unsupported(f"{error.message} in {name}") from None

    def _attempt(self, definition: tree.Class, name: str, inputs: Inputs, numeric: bool) -> Sequence[Value] | str:
        """The outputs, or why there are none."""
        model, work = self._model, self._model.work
        if not self._depth:
            self._open_before = model.open_conditions
        may_end = model.open_conditions > self._open_before or "." in name  # a dump can garble a library's function
        if self._depth >= MAX_INLINED_DEPTH and may_end:
            raise _TooDeep(f"its calls are nested more than {MAX_INLINED_DEPTH} deep")
        if self._depth >= MAX_CALL_DEPTH:
            raise past_limit(f"the depth of the recursion in {name} exceeds", MAX_CALL_DEPTH)
        self._depth += 1
        try:
            frame = self._frame(definition.components, name, inputs, numeric)
            resizable = [each.name for each in definition.components if _has_open_size(each)]
            run = AlgorithmExecution(frame, NUMERIC_BUDGET if numeric else INLINING_BUDGET, frozenset(resizable))
            _initialise(frame)
            run.finish([statement for section in definition.sections for statement in section.body])
            results = [frame.locals[each.name] for each in outputs(definition)]
            if numeric:
                results = [mapped(partial(as_number, frame), each) for each in results]
            return results
        except Unsupported as reason:
            if self._depth > 1 and isinstance(reason, _TooDeep):
                raise
            model.work = work + (model.work - work) // _DISCOUNT_ON_FAILURE
            return str(reason)
        except Invalid as error:
            if isinstance(error, OutOfRange) and model.open_conditions > self._open_before:
                return f"in a branch that may not be taken {error.message}"
            # A library function was right before it was dumped.
            if "." not in name or error.code in ("limit", "cyclic"):
                raise
            return f"in its dump {error.message}"
        finally:
            self._depth -= 1

    def _frame(self, components: Sequence[tree.Component], name: str, given: Inputs, numeric: bool = False) -> Scope:
        frame = Scope(self._model, function=name, numeric=numeric)
        for component in components:
            if component.name in given:
                frame.locals[component.name] = _typed(given[component.name], component.type)
            else:
                frame.waiting[component.name] = partial(self._first_value, frame, component)
        return frame

    def _first_value(self, frame: Scope, component: tree.Component) -> Value:
        return frame.value(component.binding) if component.binding else self._blank(frame, component, False)

    def _blank(self, frame: Scope, component: tree.Component, as_shape: bool) -> Value:
        """The value before any assignment, or the shape of an opaque output."""
        kind = self._model.classes.type(component.type)
        dimensions = component.dimensions + kind.dimensions
        item: Value
        if kind.kind == "record" and kind.definition:
            given = {each.name: frame.value(each.value) for each in component.modifiers if each.value}
            fields = kind.definition.components
            inner = self._frame(fields, frame.function, given, frame.numeric)
            if as_shape:
                item = Record(kind.definition.name, {each.name: self._blank(inner, each, True) for each in fields})
            else:
                _initialise(inner)
                item = Record(kind.definition.name, {each.name: inner.locals[each.name] for each in fields})
        elif kind.kind == "enumeration" and kind.definition and not as_shape:
            item = next(iter(self._model.classes.literals(kind.definition.name).values()), g.ZERO)
        elif kind.kind in ("text", "function"):
            item = Text("", True, tree.String(""))
        elif kind.kind == "Boolean":
            item = g.FALSE
        else:
            item = opaque.INTEGER if as_shape and kind.kind != "Real" else g.ZERO
        if not dimensions:
            return item
        return arrays.filled(item, frame.shape(dimensions, () if as_shape else (0,) * len(dimensions)))

    def _construct(self, definition: tree.Class, name: str, args: Sequence[Value], named: Inputs) -> Value:
        fields = definition.components
        # A dump gives every field, also those that a constructor does not take.
        settable = fields if len(args) == len(fields) else [each for each in fields if _is_settable(each)]
        frame = self._frame(fields, name, _bind(name, settable, args, named))
        _initialise(frame)
        return Record(name, {each.name: frame.locals[each.name] for each in fields})


def _has_parameters(root: Expr) -> bool:
    return g.contains(root, lambda node: node.op == g.PARAMETER)


def _initialise(frame: Scope) -> None:
    while frame.waiting:
        name = next(iter(frame.waiting))
        frame.locals[name] = frame.waiting.pop(name)()


def _is_settable(field: tree.Component) -> bool:
    is_final = field.variability == "constant" or "final" in field.prefixes
    return not field.protected and not (is_final and field.binding)


def _has_open_size(component: tree.Component) -> bool:
    return any(isinstance(each, tree.Colon) for each in component.dimensions)


def _why_no_body(definition: tree.Class) -> str:
    """The reason why the function cannot be run, or nothing."""
    if definition.external:
        return "it is external"
    if any(section.body for section in definition.sections) or all(map(_is_bound, outputs(definition))):
        return ""
    return "it has no body"


def _is_bound(output: tree.Component) -> bool:
    """Whether its declaration gives it a value. A record can get one from modifiers."""
    return bool(output.binding) or (output.type != "Real" and any(each.value for each in output.modifiers))


def _typed(value: Value, name: str) -> Value:
    """The value with the input's type for each record that was put together from its fields."""
    if isinstance(value, Record) and not value.type:
        return Record(name, value.fields)
    if isinstance(value, ArrayValue) and value.items and isinstance(value.items[0], Record):
        return ArrayValue(value.shape, tuple([_typed(item, name) for item in value.items]))
    return value


def _arguments(formals: Sequence[tree.Component], inputs: Inputs) -> opaque.Arguments:
    """The arguments, by position as far as none is left out."""
    given = [each for each in formals if each.name in inputs]
    return tuple(
        ("" if each is formal else each.name, _typed(inputs[each.name], each.type))
        for each, formal in zip(given, formals)
    )


def _bind(function: str, formals: Sequence[tree.Component], args: Sequence[Value], named: Inputs) -> dict[str, Value]:
    free = [each.name for each in formals if each.name not in named]
    for name in named:
        if all(each.name != name for each in formals):
            raise Invalid("arguments", f"{function} has no input {name}")
    if len(args) > len(free):
        raise Invalid("arguments", f"{function} has {len(formals)} inputs, but is given {len(args) + len(named)}")
    inputs = dict(zip(free, args)) | dict(named)
    for each in formals:
        if each.name not in inputs and each.binding is None:
            raise Invalid("arguments", f"the call of {function} gives no value for its input {each.name}")
    return inputs
