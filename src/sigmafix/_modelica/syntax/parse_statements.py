"""Modifications, comments, equations and algorithms, by sections A.2.5 and A.2.6 of the Modelica specification."""

from functools import cache

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import room_to_nest
from sigmafix._modelica.syntax.lexer import CLOSING, OPENING, unquote
from sigmafix._modelica.syntax.parse_expressions import ExpressionParser

_AFTER_STATEMENTS = frozenset(
    {"end", "else", "elseif", "elsewhen", "equation", "algorithm", "public", "protected", "external", "annotation", ""}
)
_COMPOUND = frozenset({"if", "for", "when", "while", "break", "return", "connect"})


class StatementParser(ExpressionParser):
    """Each method reads the construct that it is named after. One that is optional and absent is empty."""

    def hierarchical(self, what: str, at: int) -> None:
        """Notes what only a flattener can resolve. It is an error only in the class that is chosen."""
        self.source.hierarchical[at] = what

    def modifiers(self) -> tuple[t.Modifier, ...]:
        tokens = self.tokens
        if tokens[self.i] != "(":
            return ()
        self.i += 1
        self.enter()
        found = []
        more = tokens[self.i] != ")"
        while more:
            each, final = self.accept("each"), self.accept("final")
            if tokens[self.i] in ("redeclare", "replaceable", "break"):
                self.hierarchical(f"a modification with {tokens[self.i]}", self.i)
                self.skip_until(",", ")")
            else:
                name = self.name()
                inner = self.modifiers() if tokens[self.i] == "(" else ()
                found.append(t.Modifier(name, inner, self.binding(), each, final, self.description()))
            more = self.accept(",")
        self.expect(")")
        self.depth -= 1
        return tuple(found)

    def binding(self) -> t.Expression | None:
        token = self.tokens[self.i]
        if token != "=" and token != ":=":
            return None
        self.i += 1
        return self.expression()

    def skip_until(self, *stops: str) -> None:
        """Skip to the first of these tokens that is outside all brackets."""
        level = 0
        while level or self.tokens[self.i] not in stops:
            token = self.tokens[self.i]
            level += (token in OPENING) - (token in CLOSING)
            if not token or level < 0:
                raise self.expected(f"'{stops[-1]}'")
            self.i += 1

    def description(self) -> str:
        tokens, text = self.tokens, ""
        while tokens[self.i][:1] == '"':
            text += unquote(tokens[self.i])
            self.i += 1
            if tokens[self.i] == "+" and tokens[self.i + 1][:1] == '"':
                self.i += 1
            elif tokens[self.i][:1] == '"':
                # instantiateModel puts a remark on inlining before a function's own description.
                self.irregular("two descriptions", self.i)
                text = ""
        return text

    def annotation(self) -> t.Annotation | None:
        if self.tokens[self.i] != "annotation":
            return None
        self.i = at = self.i + 1
        self.expect("(")
        self.skip_until(")")
        self.i = end = self.i + 1
        source = self.source

        @cache
        def modifiers() -> tuple[t.Modifier, ...]:
            self.i, self.depth = at, 0
            with room_to_nest():
                return self.modifiers()

        return t.Annotation(modifiers, lambda: source.between(at, end))

    def statements(self, algorithm: bool) -> tuple[t.Statement, ...]:
        tokens = self.tokens
        found = []
        self.enter()
        while (token := tokens[at := self.i]) not in _AFTER_STATEMENTS:
            if token == "initial" and tokens[at + 1] != "(":
                break
            found.append(self.statement(algorithm))
        self.depth -= 1
        return tuple(found)

    def statement(self, algorithm: bool) -> t.Statement:
        token = self.tokens[at := self.i]
        if token == "each" and self.tokens[at + 1] == "guess":  # of Base Modelica
            self.i += 1
        node = self._compound(token, algorithm) if token in _COMPOUND else self._simple(algorithm)
        node.at, node.body_end = at, self.i
        if self.tokens[self.i] != ";":
            node.description, node.annotation = self.description(), self.annotation()
        self.expect(";")
        node.end = self.i
        return node

    def _simple(self, algorithm: bool) -> t.Statement:
        left = self.expression()
        sign = ":=" if algorithm else "="
        if self.accept(sign):
            return t.Assign(left, self.expression()) if algorithm else t.Equality(left, self.expression())
        if type(left) is t.Call and self.tokens[self.i] not in ("=", ":="):
            return t.CallStatement(left)
        raise self.expected(f"'{sign}'")

    def _compound(self, keyword: str, algorithm: bool) -> t.Statement:
        node: t.Statement
        if not algorithm and keyword in ("while", "break", "return"):
            raise self.error(f"'{keyword}' can only stand in an algorithm")
        self.i += 1
        if keyword == "break":
            return t.Break()
        if keyword == "return":
            return t.Return()
        if keyword == "connect":
            self.hierarchical("a connect equation", self.i - 1)
            self.expect("(")
            self.skip_until(")")
            self.i += 1
            return t.CallStatement(t.Call("connect", ()))
        if keyword == "if":
            node = t.If(self._branches("elseif", algorithm), self.statements(algorithm) if self.accept("else") else ())
        elif keyword == "when":
            node = t.When(self._branches("elsewhen", algorithm))
        elif keyword == "for":
            node = t.For(self.iterators(), self._loop(algorithm))
        else:
            node = t.While(self.expression(), self._loop(algorithm))
        if self.tokens[self.i] != "end":
            raise self.expected(f"'end {keyword}'")
        self.i += 1
        self.expect(keyword)
        return node

    def _branches(self, separator: str, algorithm: bool) -> tuple[t.Branch, ...]:
        found = []
        while True:
            condition = self.expression()
            self.expect("then")
            found.append(t.Branch(condition, self.statements(algorithm)))
            if not self.accept(separator):
                return tuple(found)

    def _loop(self, algorithm: bool) -> tuple[t.Statement, ...]:
        self.expect("loop")
        return self.statements(algorithm)
