"""What the names in one class stand for, and which classes the output needs."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from sigmafix._modelica.dumps.classes import class_key, outputs, package_of
from sigmafix._modelica.dumps.elements import Elements
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.write.accessors import Accessors
from sigmafix._modelica.write.names import Names
from sigmafix._modelica.write.redeclared import in_library

_PASSING_THROUGH = frozenset({"pre", "noEvent", "previous", "hold"})
# Each is nested in the function that inverts a medium's equation, where no path reaches it.
_PROTECTED = re.compile(r"Modelica\.Media\..*\.Medium\w*\.\w+\.f_nonlinear")


@dataclass
class Needs:
    """What the output uses beside its variables, in the order in which each was first asked for."""

    classes: dict[str, None] = field(default_factory=dict)
    library: dict[str, str] = field(default_factory=dict)  # with the path that is written
    missing: dict[str, None] = field(default_factory=dict)
    builds_records: bool = False  # with arrays of numbers in them, from their elements


class OutputScope:
    """The class that is being written, at first the model, and what the output needs so far."""

    def __init__(self, flat: t.FlatModel, names: Names) -> None:
        self.flat = flat
        self.names = names
        self.accessors = Accessors(names)
        self.needs = Needs()
        self.model = self.elements = Elements(flat.components, flat.classes)
        self.owner = ""  # the key of the function or record that is being written
        self._package = ""
        self.iterators: list[str] = []

    def enter(self, key: str, components: tuple[t.Component, ...]) -> None:
        """Make this class, with these components, the one that is being written."""
        self.owner, self.elements = key, Elements(components, self.flat.classes)
        node = self.definition(key)
        self._package = package_of(key, node) if node else ""
        self.names.local = self.names.declared_in(components)

    def component(self, name: str) -> t.Component | None:
        """The declaration of a name in this class, or else in the model."""
        return self.elements.declared.get(name) or self.model.declared.get(name)

    def definition(self, key: str) -> t.Class | None:
        """The class with this key: one of the input's, or an accessor."""
        return self.flat.classes.get(key) or self.accessors.classes.get(key)

    def find_class(self, name: str) -> str | None:
        """The key under which the class of this name is written."""
        if key := class_key(self.flat.classes, name, self._package):
            return self.names.keys[self.flat.classes[key]]
        return name if name in self.accessors.classes else None

    def use_class(self, name: str) -> str | None:
        """The key of the class of this name, which is noted as needed. None if there is none."""
        if key := self.find_class(name):
            self.needs.classes[key] = None
        return key

    def library_path(self, name: str) -> str | None:
        """The name's path in the library, or None.

        A path that leads through one of the model's components is only the dump's own.
        """
        name = in_library(name, self.names.packages)
        inside_model = name.partition(f".{self.flat.name.rpartition('.')[2]}.")[2].partition(".")[0]
        is_in_library = name.startswith(("Modelica.", ".Modelica.")) and not self.model.has_prefix(inside_model)
        return name if is_in_library else None

    def use_absent(self, name: str) -> str:
        """The key to write for what the file does not define: a library's by its path, any other as one name."""
        if (path := self.library_path(name)) and not _PROTECTED.fullmatch(path):
            self.needs.library[name] = path
            return path
        self.needs.missing[name] = None
        self.names.keep_whole(name)
        return name

    def field(self, record: str | None, name: str) -> t.Component | None:
        """The declaration of a field of the record with this key."""
        node = self.definition(record or "")
        return next((c for c in node.components if c.name == name), None) if node else None

    def type_of(self, node: t.Expression) -> str | None:
        """The type of a legalized expression's elements, where that is a record or an enumeration and easy to see."""
        match node:
            case t.Ref() if declared := self.component(node.parts[0].name):
                for part in node.parts[1:]:
                    declared = declared and self.field(self.find_class(declared.type), part.name)
                return self.find_class(declared.type) if declared else None
            case t.Ref():
                return self.find_class(node.parts[0].name)
            case t.Call() if node.name in _PASSING_THROUGH and node.args:
                return self.type_of(node.args[0])
            case t.Call() if function := self.definition(node.name):
                if function.kind != "function":
                    return node.name
                return next((self.find_class(output.type) for output in outputs(function)), None)
            case t.Index():
                return self.type_of(node.value)
            case t.Array() if node.elements:
                return self.type_of(node.elements[0])
            case t.IfExpression():
                return self.type_of(node.otherwise)
        return None
