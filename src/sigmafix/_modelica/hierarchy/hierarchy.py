"""Where in the source files a flat name is declared and gets its value."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from sigmafix._modelica.hierarchy.class_text import ClassText, Excerpt, Modification
from sigmafix._modelica.hierarchy.instance import ClassPosition, Instance
from sigmafix._modelica.hierarchy.names import DottedName, identifiers
from sigmafix._modelica.syntax.decode import decode, load
from sigmafix._util.errors import SigmafixError


class Hierarchy:
    """An instance tree with the text of its classes, which is read on demand.

    `is_own` tells the user's files from a library's.
    """

    def __init__(self, root: Instance, is_own: Callable[[str], bool]) -> None:
        self.root = root
        self.is_own = is_own
        self._files: dict[str, list[str]] = {}
        self._classes: dict[ClassPosition, ClassText] = {}

    def texts(self, instance: Instance) -> Iterator[ClassText]:
        """The text of the instance's class, and then of those that it extends."""
        for position in instance.classes:
            if position not in self._classes:
                self._classes[position] = ClassText(position, self._lines(position.file))
            yield self._classes[position]

    def _lines(self, file: str) -> list[str]:
        if file not in self._files:
            try:
                self._files[file] = decode(load(Path(file)), file).replace("\r\n", "\n").split("\n")
            except SigmafixError:  # encrypted, or gone
                self._files[file] = []
        return self._files[file]

    def is_variable(self, name: DottedName, scope: Instance | None = None) -> bool:
        """Whether the name is that of something in the scope, by default the model, that can vary."""
        way = list((scope or self.root).along(identifiers(name)))
        return bool(way) and not any(instance.is_parameter for instance in way)

    def declaration(self, name: DottedName) -> Excerpt | None:
        """The declaration of a component or variable."""
        parent = self.root.at(identifiers(name[:-1]))
        if parent is None or not name:
            return None
        found = (text.declarations.get(name[-1].name) for text in self.texts(parent))
        return next((each.excerpt for each in found if each), None)

    def own_component(self, name: DottedName) -> DottedName:
        """The innermost component around the name that the user's files declare, or else the outermost."""
        best: DottedName = ()
        for depth, instance in enumerate(self.root.along(identifiers(name)), 1):
            declaration = self.declaration(name[:depth])
            if not instance.has_equations or (best and not (declaration and self.is_own(declaration.file))):
                break
            best = name[:depth]
        return best

    def value(self, name: DottedName, attribute: str = "") -> tuple[DottedName, Modification] | None:
        """The outermost modifier or declaration that gives the name, or its attribute, a value. With its scope."""
        path = identifiers(name)
        for depth, scope in enumerate([self.root, *self.root.along(path[:-1])]):
            rest = [*path[depth:], attribute] if attribute else path[depth:]
            for text in self.texts(scope):
                candidates = [inner for clause in text.extends for inner in clause.inner]
                candidates += filter(None, [text.declarations.get(rest[0])])
                if found := _giving(candidates, rest, bool(attribute)):
                    return name[:depth], found
        return None


def _giving(modifications: Sequence[Modification], path: list[str], is_attribute: bool) -> Modification | None:
    """The modification that gives a value to the path, or to a record around it."""
    for each in modifications:
        if not each.path or path[: len(each.path)] != each.path:
            continue
        rest = path[len(each.path) :]
        if each.value and not (rest and is_attribute):
            return each
        if rest and (found := _giving(each.inner, rest, is_attribute)):
            return found
    return None
