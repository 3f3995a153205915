"""How each name is written, and new names.

A statement that is copied keeps its quotes, so one that is printed must quote the same names. Classes are the
exception: rumoca takes a quoted function for an operator and does not find a quoted type, so they get plain names.
"""

import re
from collections.abc import Iterable
from functools import cached_property

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.lexer import identifier, quoted, unquote
from sigmafix._modelica.syntax.print_expressions import Spelling
from sigmafix._modelica.syntax.select import BUILTIN_TYPES
from sigmafix._modelica.write.builtins import ATTRIBUTES, FUNCTIONS
from sigmafix._modelica.write.redeclared import library_packages


class Names(Spelling):
    """The spelling of every name in the output. `reserved` are those of the variables that edits add."""

    def __init__(self, flat: t.FlatModel, reserved: Iterable[str] = ()) -> None:
        self._flat = flat
        self._tokens = flat.source.tokens
        is_dump = flat.format == "base-modelica"
        self.packages = library_packages(self._quoted - set(map(quoted, flat.classes))) if is_dump else {}
        # The library's functions take only records and literals that are spelled as there, so nothing is copied.
        self.respells = is_dump and (_has_names_for_c(flat) or bool(self.packages) or self._calls_library())
        self._declared = self.declared_in(flat.components)
        self._new = set(reserved)
        self._declared |= {name: identifier(name) for name in self._new}
        self._taken = {*self._declared, *flat.classes, *FUNCTIONS, "time"}
        self.local: dict[str, str] = {}  # of the class that is being written
        self._classes: dict[str, str] = {}
        self.keys: dict[t.Class, str] = {}  # a class can be known by several keys, and is written once
        self._members: dict[str, str] = {}
        for key, node in sorted(flat.classes.items(), key=lambda item: len(item[0])):
            if node not in self.keys:
                self.keys[node] = key
                self._classes[key] = self._class_name(key)
                self._members |= self.declared_in(node.components)
            self._classes[key] = self._classes[self.keys[node]]

    def declared_in(self, components: Iterable[t.Component]) -> dict[str, str]:
        """The spelling of each of these components, by its name."""
        return {c.name: quoted(c.name) if self._keeps_quotes(c) else identifier(c.name) for c in components}

    def _keeps_quotes(self, node: t.Component) -> bool:
        was_quoted = node.at >= 0 and self._tokens[node.at].startswith("'")
        return was_quoted and (not self.respells or node.name in FUNCTIONS or node.name == "time")

    def _class_name(self, key: str) -> str:
        is_free = identifier(key) == key and key not in self._declared and key not in BUILTIN_TYPES
        return key if is_free and not (key in FUNCTIONS and quoted(key) in self._quoted) else self.fresh_plain(key)

    def _calls_library(self) -> bool:
        names = (unquote(token) for token in self._quoted if token.startswith("'Modelica."))
        return any(
            name not in self._flat.classes and name.removeprefix("Modelica.Math.") not in FUNCTIONS for name in names
        )

    @cached_property
    def _quoted(self) -> set[str]:
        return {token for token in set(self._tokens) if token.startswith("'")}

    @cached_property
    def _in_use(self) -> set[str]:
        """Every name in the text: a new class or variable must not be hidden by a local one."""
        return {token.strip("'") for token in set(self._tokens)}

    def fresh(self, wanted: str) -> str:
        """A name that nothing else has: the wanted one, or that with a number."""
        name, count = wanted, 1
        while name in self._taken or name in self._in_use:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add(name)
        self._new.add(name)
        self._declared[name] = self._classes[name] = identifier(name)
        return name

    def fresh_plain(self, wanted: str) -> str:
        """A name that needs no quotes."""
        plain = re.sub(r"[^A-Za-z0-9]+", "_", wanted).strip("_")
        return self.fresh(plain if identifier(plain) == plain else f"f_{plain}")

    def plain_class(self, key: str) -> str:
        """The name of a class in the output, without quotes."""
        written = self._classes[key]
        return unquote(written) if written.startswith("'") else written

    def is_new(self, name: str) -> bool:
        """Whether the name was made for the output."""
        return name in self._new

    def keep_whole(self, key: str) -> None:
        """Write this key as one name: its class is nowhere, so it is not a path."""
        self._classes[key] = identifier(key)

    def component(self, name: str) -> str:
        known = self.local.get(name) or self._declared.get(name) or self._members.get(name) or self._classes.get(name)
        if known:
            return known
        return quoted(name) if quoted(name) in self._quoted else identifier(name)

    def reference(self, parts: tuple[t.NamePart, ...]) -> list[str]:
        first = parts[0].name
        if first not in self.local and first not in self._declared:
            if first == "time" or first in BUILTIN_ENUMERATIONS:
                return [identifier(part.name) for part in parts]
            if len(parts) == 2 and first in self._classes:
                return [self._classes[first], self.literal(self._flat.classes.get(first), parts[1].name)]
        return [self.component(first), *(self.member(part.name) for part in parts[1:])]

    def member(self, name: str) -> str:
        """The spelling of a record's field."""
        return self._members.get(name) or self.component(name)

    def literal(self, enumeration: t.Class | None, name: str) -> str:
        """The spelling of a literal of this enumeration."""
        if self.respells:
            return identifier(name)
        was_quoted = enumeration and quoted(name) in self._tokens[enumeration.at : enumeration.end]
        return quoted(name) if was_quoted else identifier(name)

    def label(self, function: str, name: str) -> str:
        node = self._flat.classes.get(function)
        return self.declared_in(node.components).get(name, identifier(name)) if node else identifier(name)

    def attribute(self, name: str) -> str:
        return ".".join(part if part in ATTRIBUTES else self.member(part) for part in name.split("."))

    def classifier(self, key: str) -> str:
        if key in self.local and key not in FUNCTIONS and key not in BUILTIN_TYPES:
            return self.local[key]
        return self._classes.get(key) or ".".join(map(identifier, path_of(key)))

    def is_as_written(self, key: str, at: int) -> bool:
        """Whether the text at this position names the class as the output does."""
        if at < 0:
            return False
        written = self.classifier(key)
        return self._tokens[at] == written or (self._tokens[at + 1] == "." and "." in written and key == written)


def _has_names_for_c(flat: t.FlatModel) -> bool:
    """Whether quotes would reach C code.

    OpenModelica copies the names of fields and of functions as inputs into C, where quotes do not compile.
    """
    types = {component.type for node in flat.classes.values() for component in node.components}
    return any(
        node.kind == "record" or (node.kind == "function" and key in types) for key, node in flat.classes.items()
    )


def path_of(key: str) -> list[str]:
    """The identifiers of a library's class. An operator's has quotes of its own: `Complex.'*'.multiply`."""
    return [part.strip("'") for part in re.findall(r"'[^']*'|[^.]+", key)]
