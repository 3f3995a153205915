"""What the name of a type or a function stands for."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.problems import Invalid
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.standard_library import unit_type

_BUILT_IN = {
    each.name: each
    for each in (
        *(
            tree.Class(name, "type", literals=tuple(map(tree.Literal, each)))
            for name, each in BUILTIN_ENUMERATIONS.items()
        ),
        # A dump can call the constructor and leave out the record.
        tree.Class("Complex", "record", components=(tree.Component("re", "Real"), tree.Component("im", "Real"))),
    )
}


class Type(NamedTuple):
    """`kind` is Real, Integer, Boolean, enumeration, record, function, or text for strings and external objects."""

    kind: str
    definition: tree.Class | None = None
    dimensions: tuple[tree.Expression, ...] = ()
    modifiers: tuple[tree.Modifier, ...] = ()  # the first of a name wins
    causality: str = ""


def is_constructor(definition: tree.Class) -> bool:
    """`instantiateModel` writes a record as a function with no body and the one output `res`."""
    if definition.kind != "function":
        return definition.kind in ("record", "connector")
    outputs = [each.name for each in definition.components if each.causality == "output"]
    return outputs == ["res"] and not definition.external and "record constructor" in definition.description


def fields_of(definition: tree.Class) -> Sequence[tree.Component]:
    return [each for each in definition.components if definition.kind != "function" or each.causality != "output"]


class Classes:
    def __init__(self, flat: tree.FlatModel) -> None:
        self.by_name = {**_BUILT_IN, **flat.classes}
        self.written: dict[Expr, tree.Expression] = {}
        self._types = {name: Type(name) for name in ("Real", "Integer", "Boolean")}
        self._types |= {"String": Type("text"), "Clock": Type("Boolean")}
        self._literals: dict[str, dict[str, Expr]] = {}

    def type(self, name: str, within: str = "") -> Type:
        if name not in self._types:
            definition = self.by_name.get(name) or unit_type(name)
            if definition is None:
                return self.type(self._qualified(name, within))
            self._types[name] = self._resolve(definition)
        return self._types[name]

    def _qualified(self, name: str, within: str) -> str:
        """A dump can name a function's types by the end of their path. The nearest of that name is meant."""
        candidates = [key for key in self.by_name if key.endswith("." + name)] if "." in within else []
        if not candidates:
            raise Invalid("undeclared", f"the type {name} is not declared")
        return max(candidates, key=lambda key: sum(takewhile(bool, map(str.__eq__, key, within))))

    def _resolve(self, definition: tree.Class) -> Type:
        if definition.literals is not None:
            return Type("enumeration", definition)
        if any(each.base == "ExternalObject" for each in definition.extends):
            return Type("text", definition)
        if definition.base is not None:
            base = self.type(definition.base)
            return base._replace(
                dimensions=definition.dimensions + base.dimensions,
                modifiers=definition.modifiers + base.modifiers,
                causality=definition.causality or base.causality,
            )
        if is_constructor(definition) and not definition.extends and not definition.sections:
            return Type("record", definition)
        if definition.kind == "function":
            return Type("function", definition)
        help = "Flatten the model first."
        raise Invalid("not-flat", f"{definition.name} is a {definition.kind} that a flat model cannot use", help=help)

    def literals(self, name: str) -> dict[str, Expr]:
        """Those of an enumeration; none if the name is anything else."""
        if name not in self._literals:
            self._literals[name] = {}
            definition = self.by_name.get(name)
            if definition is not None and definition.base is not None:
                self._literals[name] = self.literals(definition.base)
            for ordinal, literal in enumerate(definition.literals or () if definition else (), 1):
                key = f"{name}.{literal.name}"
                leaf = self._literals[name][literal.name] = g.make(g.LITERAL, (), (ordinal, key))
                self.written[leaf] = tree.Ref(key, (tree.Part(name), tree.Part(literal.name)))
        return self._literals[name]

    def literal(self, key: str) -> Expr | None:
        name, _, literal = key.rpartition(".")
        return self.literals(name).get(literal)
