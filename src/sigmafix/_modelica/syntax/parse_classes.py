"""Classes and declarations, by sections A.2.1 to A.2.4 of the Modelica specification."""

import re

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.parse_statements import StatementParser
from sigmafix._modelica.syntax.print_expressions import element_name
from sigmafix._modelica.syntax.source import Source
from sigmafix._util.errors import SigmafixError

_KINDS = frozenset({"class", "model", "record", "block", "connector", "type", "package", "function"})
_CLASS_PREFIXES = frozenset({"encapsulated", "partial", "expandable", "pure", "impure", "operator"})
_CLASS_START = _KINDS | _CLASS_PREFIXES
_ELEMENT_PREFIXES = frozenset({"redeclare", "final", "inner", "outer", "replaceable"})
_VARIABILITIES = frozenset({"discrete", "parameter", "constant"})
_CAUSALITIES = frozenset({"input", "output"})
_TYPE_PREFIXES = _VARIABILITIES | _CAUSALITIES | {"flow", "stream"}
_NOT_ELEMENTS = frozenset(
    {"end", "public", "protected", "initial", "equation", "algorithm", "external", "annotation", "import", "extends"}
)


class Parser(StatementParser):
    """The parser of a whole file."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.anonymous: dict[str, tuple[t.Literal, ...]] = {}  # enumerations that a dump spells out at each use

    def file(self) -> tuple[str, list[t.Class]]:
        """The package that the file says it is within, and its classes."""
        within = ""
        if self.accept("within"):
            within = "" if self.tokens[self.i] == ";" else self.name()
            self.expect(";")
        classes = []
        while self.tokens[self.i]:
            at, prefixes = self.i, self._prefixes(_ELEMENT_PREFIXES)
            if self.tokens[self.i] not in _CLASS_START:
                raise self.expected("a model or another class")
            classes.append(self._class(prefixes, at))
        return within, classes

    def _prefixes(self, allowed: frozenset[str]) -> tuple[str, ...]:
        first = self.i
        while self.tokens[self.i] in allowed:
            self.i += 1
        return tuple(self.tokens[first : self.i])

    def _class(self, prefixes: tuple[str, ...], at: int) -> t.Class:
        self.enter()
        prefixes += self._prefixes(_CLASS_PREFIXES)
        kind = self.tokens[self.i]
        if kind in _KINDS:
            self.i += 1
        elif prefixes[-1] == "operator":
            kind, prefixes = "operator", prefixes[:-1]
        else:
            raise self.expected("'model', 'function' or another kind of class")
        extending = self.accept("extends")
        if extending:
            self.hierarchical("a class that extends its namesake", self.i - 1)
        node = t.Class(self._declared_class_name(), kind, prefixes, at=at)
        if self.accept("="):
            self._short_class(node)
        else:
            node.modifiers = self.modifiers() if extending else ()
            node.description = self.description()
            self._composition(node)
            closing = self.i
            if self._declared_class_name() != node.name:
                raise self.error(f"expected 'end {node.name}'", closing)
        self._constraint()
        self.expect(";")
        node.end = self.i
        self.depth -= 1
        return node

    def _declared_class_name(self) -> str:
        at = self.i
        ref = self.reference()
        if self.i > at + 1:
            self.irregular("a dotted name in a declaration", at)
        return ref.key or element_name(ref.parts)

    def _short_class(self, node: t.Class) -> None:
        if self.tokens[self.i] == "enumeration":
            node.literals = self._literals()
        elif self.tokens[self.i] == "der":
            self.hierarchical("a function defined as a partial derivative", self.i)
            self.skip_until(";")
        else:
            node.causality = "".join(self._prefixes(_CAUSALITIES))
            node.base, node.dimensions, node.modifiers = self.name(), self.subscripts(), self.modifiers()
        node.description, node.annotation = self.description(), self.annotation()

    def _literals(self) -> tuple[t.Literal, ...]:
        self.i += 1
        self.expect("(")
        found = []
        more = not self.accept(":") and self.tokens[self.i] != ")"
        while more:
            found.append(t.Literal(self.identifier(), self.description()))
            self.annotation()
            more = self.accept(",")
        self.expect(")")
        return tuple(found)

    def _constraint(self) -> None:
        if self.accept("constrainedby"):
            self.skip_until(";")

    def _composition(self, node: t.Class) -> None:
        tokens = self.tokens
        components: list[t.Component] = []
        sections = []
        protected = False
        while True:
            token = tokens[at := self.i]
            if token not in _NOT_ELEMENTS:
                if not token:
                    raise self.expected(f"'end {node.name};'")
                if token == "parameter" and tokens[at + 1] == "equation":
                    sections.append(self._parameter_equation())
                    continue
                prefixes = self._prefixes(_ELEMENT_PREFIXES) if token in _ELEMENT_PREFIXES else ()
                if tokens[self.i] in _CLASS_START:
                    inner = self._class(prefixes, at)
                    node.classes[inner.name] = inner
                else:
                    self._declaration(components, prefixes, protected, at)
            elif token == "annotation":
                node.annotation = _merged(node.annotation, self.annotation())
                self.expect(";")
            elif token in ("initial", "equation", "algorithm"):
                initial = self.accept("initial")
                algorithm = self.accept("algorithm")
                if not algorithm:
                    self.expect("equation")
                body = self.statements(algorithm)
                # Older tools put the class's annotation among the equations.
                while tokens[self.i] == "annotation":
                    node.annotation = _merged(node.annotation, self.annotation())
                    self.expect(";")
                    body += self.statements(algorithm)
                sections.append(t.Section(algorithm, initial, body))
            else:
                self.i += 1
                if token == "end":
                    break
                if token in ("public", "protected"):
                    protected = token == "protected"
                else:
                    self._clause(token, node, at)
        node.components, node.sections = tuple(components), tuple(sections)

    def _parameter_equation(self) -> t.Section:
        """Base Modelica's `parameter equation guess(x) = value;`, as the initial equation that says the same."""
        self.irregular("a parameter equation", self.i)
        self.i += 2
        return t.Section(False, True, (self.statement(False),))

    def _clause(self, keyword: str, node: t.Class, at: int) -> None:
        if keyword == "import":
            node.imports += (at,)
            self.skip_until(";")
        elif keyword == "extends":
            node.extends += (t.Extends(self.name(), self.modifiers(), at),)
            self.annotation()
        else:
            node.external = external = t.External(self.description() or None)
            if self.at_name():
                call = self.primary()
                if type(call) is t.Ref and self.accept("="):
                    external.result, call = call, self.primary()
                if type(call) is not t.Call:
                    raise self.expected("the call of an external function")
                external.call = call
            external.annotation = self.annotation()
        self.expect(";")

    def _declaration(self, into: list[t.Component], prefixes: tuple[str, ...], protected: bool, start: int) -> None:
        tokens = self.tokens
        variability = causality = ""
        while (token := tokens[self.i]) in _TYPE_PREFIXES:
            self.i += 1
            if token in _VARIABILITIES:
                variability = token
            elif token in _CAUSALITIES:
                causality = token
            else:
                prefixes += (token,)
        type_name = self._type_name()
        shared = self.subscripts() if tokens[self.i] == "[" else ()
        first = len(into)
        while True:
            at = self.i
            if at > self.next_checkpoint:
                self.check_time()
            name, dimensions = self._declared_name()
            node = t.Component(name, type_name, dimensions + shared, (), None, variability, causality, prefixes)
            node.protected, node.at, node.start = protected, at, start
            if tokens[self.i] != ";":
                node.modifiers, node.binding = self.modifiers(), self.binding()
                if self.accept("if"):
                    node.condition = self.expression()
                node.body_end = self.i
                node.description, node.annotation = self.description(), self.annotation()
            else:
                node.body_end = self.i
            into.append(node)
            if tokens[self.i] != ",":
                break
            self.i += 1
        if tokens[self.i] != ";":
            self._constraint()
            if tokens[self.i] != ";":
                raise self._unfinished(start)
        self.i += 1
        for k in range(first, len(into)):
            into[k].end = self.i

    def _unfinished(self, start: int) -> SigmafixError:
        error = self.expected("';'")
        if self.source.line(self.i) > self.source.line(start) and self.tokens[self.i]:
            error.help = "Is the semicolon missing at the end of the line before?"
        return error

    def _type_name(self) -> str:
        if self.tokens[self.i + 1] == "<" and (end := self._scalar_function_end()):
            self.irregular("the signature of a function for its type", self.i)
            self.i = end
            return "Modelica.Math.Nonlinear.Interfaces.partialScalarFunction"
        if self.tokens[self.i] != "enumeration":
            return self.name()
        self.irregular("an enumeration with no name", self.i)
        literals = self._literals()
        name = f"enumeration({', '.join(literal.name for literal in literals)})"
        self.anonymous[name] = literals
        return name

    def _scalar_function_end(self) -> int:
        """The position after the signature of a scalar function.

        `instantiateModel` spells out the type of a function that is an input. 0 if it is no such type.
        """
        for end in (self.i + 13, self.i + 10):
            if re.fullmatch(r"<function>\(#?Real\w*\)=>#?Real", "".join(self.tokens[self.i + 1 : end])):
                return end
        return 0

    def _declared_name(self) -> tuple[str, tuple[t.Expression, ...]]:
        at = self.i
        name = self.identifier()
        if self.tokens[self.i] not in (".", "["):
            if "[" not in name and "$" not in name:
                self.simple_names[self.tokens[at]] = name, (t.NamePart(name),)
            return name, ()
        self.i = at
        ref = self.reference()
        if len(ref.parts) == 1:
            return ref.parts[0]
        self.irregular("a dotted name in a declaration", at)
        return ref.key or element_name(ref.parts), ()


def _merged(first: t.Annotation | None, second: t.Annotation | None) -> t.Annotation | None:
    if first is None or second is None:
        return first or second
    texts = [inner for each in (first, second) if (inner := each.text()[1:-1]).strip()]
    return t.Annotation(lambda: first.modifiers() + second.modifiers(), lambda: f"({', '.join(texts)})")
