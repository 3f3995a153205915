"""What the name of a type or a function stands for."""

from typing import NamedTuple

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.problems import Invalid
from sigmafix._modelica.syntax import tree
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.standard_library import unit_type

_BUILT_IN = {
    name: tree.Class(name, "type", literals=tuple(map(tree.Literal, literals)))
    for name, literals in BUILTIN_ENUMERATIONS.items()
}
# A dump can call the constructor and leave out the record.
_BUILT_IN["Complex"] = tree.Class(
    "Complex", "record", components=(tree.Component("re", "Real"), tree.Component("im", "Real"))
)


class Type(NamedTuple):
    """A type with its short definitions resolved.

    `kind` is Real, Integer, Boolean, enumeration, record, function, or text for strings and external objects.
    """

    kind: str
    definition: tree.Class | None = None
    dimensions: tuple[tree.Expression, ...] = ()
    modifiers: tuple[tree.Modifier, ...] = ()  # the first of a name wins
    causality: str = ""


def is_record(definition: tree.Class) -> bool:
    """Whether the class is a record, or a connector, which a flat model uses as one."""
    return definition.kind in ("record", "connector")


class Classes:
    """The types, functions and enumeration literals of one model, by name."""

    def __init__(self, flat: tree.FlatModel) -> None:
        self.by_name = {**_BUILT_IN, **flat.classes}
        self.written: dict[Expr, tree.Expression] = {}
        self._types = {name: Type(name) for name in ("Real", "Integer", "Boolean")}
        self._types |= {"String": Type("text"), "Clock": Type("Boolean")}
        self._literals: dict[str, dict[str, Expr]] = {}

    def type(self, name: str) -> Type:
        """The type of this name, with its short definitions resolved. Raises if there is none."""
        if name not in self._types:
            definition = self.by_name.get(name) or unit_type(name)
            if definition is None:
                raise Invalid("undeclared", f"the type {name} is not declared")
            self._types[name] = self._resolve(definition)
        return self._types[name]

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
        if is_record(definition) and not definition.extends and not definition.sections:
            return Type("record", definition)
        if definition.kind == "function":
            return Type("function", definition)
        help = "Flatten the model first."
        raise Invalid("not-flat", f"{definition.name} is a {definition.kind} that a flat model cannot use", help=help)

    def literals(self, name: str) -> dict[str, Expr]:
        """The literals of an enumeration; none if the name is anything else."""
        if name not in self._literals:
            self._literals[name] = {}
            definition = self.by_name.get(name)
            if definition is None:
                return self._literals[name]
            if definition.base is not None:
                self._literals[name] = self.literals(definition.base)
            for ordinal, literal in enumerate(definition.literals or (), 1):
                key = f"{name}.{literal.name}"
                leaf = self._literals[name][literal.name] = g.make(g.LITERAL, (), (ordinal, key))
                self.written[leaf] = tree.Ref(key, (tree.NamePart(name), tree.NamePart(literal.name)))
        return self._literals[name]

    def literal(self, key: str) -> Expr | None:
        """The enumeration literal with this key, if it is one."""
        name, _, literal = key.rpartition(".")
        return self.literals(name).get(literal)
