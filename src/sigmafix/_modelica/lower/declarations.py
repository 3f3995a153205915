"""Split declarations into scalars. That happens on demand, because a size can name a later parameter."""

from collections.abc import Callable, Container, Iterable, Mapping
from typing import NamedTuple

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.arrays import positions
from sigmafix._modelica.lower.classes import Classes, Type
from sigmafix._modelica.lower.constants import cycle
from sigmafix._modelica.lower.lowered import Scalar, Setting, reference
from sigmafix._modelica.lower.problems import MAX_SCALARS, Invalid, too_many_scalars
from sigmafix._modelica.lower.values import ArrayValue, Path, Record, Text, Value
from sigmafix._modelica.syntax import tree
from sigmafix._util.deadline import checkpoint

_VARIABILITIES = ("", "discrete", "parameter", "constant")
_NO_ATTRIBUTES: Mapping[str, Setting] = {}

# The size of a declaration, from its dimensions, its binding, and the prefix of the record around it.
Sizer = Callable[[tuple[tree.Expression, ...], Setting | None, str], tuple[int, ...]]


class _Modification(NamedTuple):
    """A modifier, and the part of its values that the element at hand takes."""

    modifier: tree.Modifier
    path: Path
    prefix: str


class _Element(NamedTuple):
    """A component, or a part of one, on its way to scalars."""

    name: str
    path: Path
    type: Type
    variability: str
    binding: Setting | None
    modifications: list[_Modification]  # the first of a name wins


def _unmodified(modifiers: Iterable[tree.Modifier], prefix: str) -> list[_Modification]:
    return [_Modification(modifier, (), prefix) for modifier in modifiers]


def _within(binding: Setting | None, step: str | tuple[int, ...]) -> Setting | None:
    return binding and Setting(binding.expression, (*binding.path, step), binding.prefix)


class Declarations:
    """The model's components, with their values and scalars.

    `discrete` names the Reals that only change at events, whatever their declaration says.
    """

    def __init__(self, flat: tree.FlatModel, classes: Classes, size: Sizer, discrete: Container[str]) -> None:
        self.components: dict[str, tree.Component] = {}
        self.values: dict[str, Value] = {}  # by plain key: each component, and each part of one
        self.scalars: dict[str, Scalar] = {}
        self._of: dict[tree.Component, list[Scalar]] = {}
        self._classes, self._size, self._discrete = classes, size, discrete
        for component in flat.components:
            if self.components.setdefault(component.name, component) is not component:
                raise Invalid("duplicate", f"{component.name} is declared twice", component.at)

    def value(self, component: tree.Component) -> Value:
        """The component's leaves, in the shape of its declaration."""
        self.scalars_of(component)
        if component.name not in self.values:
            raise cycle([component.name, f"size({component.name})"], component.at)
        return self.values[component.name]

    def scalars_of(self, component: tree.Component) -> list[Scalar]:
        """The component's scalars, which are made when first asked for."""
        if component not in self._of:
            checkpoint()
            self._of[component] = []
            try:
                self._declare(component)
            except Invalid as error:
                error.place(component.at)
                raise
        return self._of[component]

    def _declare(self, component: tree.Component) -> None:
        name, binding = component.name, Setting(component.binding) if component.binding else None
        if component.condition is not None:
            raise Invalid("not-flat", f"{name} is declared under a condition", help="Flatten the model first.")
        if component.type == "Real" and not component.dimensions:
            attributes = component.modifiers and {x.name: Setting(x.value) for x in component.modifiers if x.value}
            self._scalar(component, name, (), "Real", component.variability, binding, attributes or _NO_ATTRIBUTES)
            return
        kind = self._classes.type(component.type)
        element = _Element(name, (), kind, component.variability, binding, _unmodified(component.modifiers, ""))
        self._array(component, element, component.dimensions, "")

    def _array(
        self, component: tree.Component, whole: _Element, dimensions: tuple[tree.Expression, ...], prefix: str
    ) -> Value:
        dimensions += whole.type.dimensions
        of_type = _unmodified(whole.type.modifiers, "")
        if not dimensions:
            return self._single(component, whole._replace(modifications=whole.modifications + of_type))
        shape = self._size(dimensions, whole.binding, prefix)
        inner = len(whole.type.dimensions)
        items: list[Value] = []
        places, before = positions(shape), len(self.scalars)
        for position in places:
            checkpoint()
            # Records that nothing modifies all have the size of the first.
            is_uniform = len(items) == 1 and not whole.binding and not whole.modifications
            if is_uniform and len(places) * (len(self.scalars) - before) > MAX_SCALARS:
                raise too_many_scalars()
            modifications = [
                each if each.modifier.each else _Modification(each.modifier, (*each.path, position), each.prefix)
                for each in whole.modifications
            ]
            modifications += [each._replace(path=(position[-inner:],)) for each in of_type] if inner else of_type
            name = f"{whole.name}[{','.join(map(str, position))}]"
            binding = _within(whole.binding, position)
            item = _Element(name, (*whole.path, position), whole.type, whole.variability, binding, modifications)
            items.append(self._single(component, item))
        value = self.values[whole.name] = ArrayValue(shape, tuple(items))
        return value

    def _single(self, component: tree.Component, element: _Element) -> Value:
        name, path, _, variability, binding, modifications = element
        kind, definition = element.type.kind, element.type.definition
        if kind == "record" and definition:
            fields = {field.name: self._field(component, element, field) for field in definition.components}
            self.values[name] = Record(definition.name, fields)
        elif kind in ("text", "function"):
            given = binding.expression if binding and not binding.path else None
            label = given.value if isinstance(given, tree.String) else name
            self.values[name] = Text(label, isinstance(given, tree.String), reference(name, component, path))
        else:
            attributes = {
                modifier.name: Setting(modifier.value, within, prefix)
                for modifier, within, prefix in reversed(modifications)
                if modifier.value
            }
            kind = definition.name if definition else kind
            self._scalar(component, name, path, kind, variability, binding, attributes or _NO_ATTRIBUTES)
        return self.values[name]

    def _field(self, component: tree.Component, record: _Element, field: tree.Component) -> Value:
        prefix = record.name + "."
        binding = _within(record.binding, field.name)
        modifications = []
        for modifier, path, outer in record.modifications:
            head, _, rest = modifier.name.partition(".")
            if modifier.name == field.name:
                binding = binding or (Setting(modifier.value, path, outer) if modifier.value else None)
                modifications += [_Modification(inner, path, outer) for inner in modifier.modifiers]
            elif head == field.name:
                modifications.append(
                    _Modification(tree.Modifier(rest, modifier.modifiers, modifier.value), path, outer)
                )
        element = _Element(
            prefix + field.name,
            (*record.path, field.name),
            self._classes.type(field.type),
            max(record.variability, field.variability, key=_VARIABILITIES.index),
            binding or (Setting(field.binding, (), prefix) if field.binding else None),
            modifications + _unmodified(field.modifiers, prefix),
        )
        return self._array(component, element, field.dimensions, prefix)

    def _scalar(
        self,
        component: tree.Component,
        name: str,
        path: Path,
        kind: str,
        variability: str,
        binding: Setting | None,
        attributes: Mapping[str, Setting],
    ) -> None:
        leaf: Expr
        if variability in ("parameter", "constant"):
            leaf = g.make(g.PARAMETER, (), name)
        elif variability or kind != "Real" or name in self._discrete:
            leaf, variability = g.make(g.DISCRETE, (), name), "discrete"
        elif component.causality == "input" and binding is None:
            leaf = g.make(g.INPUT, (), (name, 0))
        else:
            leaf = g.make(g.VARIABLE, (), (name, 0))
        if name in self.scalars:
            raise Invalid("duplicate", f"{name} is declared twice")
        if len(self.scalars) >= MAX_SCALARS:
            raise too_many_scalars()
        self.values[name] = leaf
        self.scalars[name] = scalar = Scalar(name, component, path, kind, variability, leaf, binding, attributes)
        self._of[component].append(scalar)
