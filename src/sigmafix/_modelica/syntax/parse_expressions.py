"""Expressions, by section A.2.7 of the Modelica specification.

Nearly every expression is a sum of products of plain operands, so `_arithmetic` reads that in one loop, and the
levels above it are entered only when the next token belongs to one of them.
"""

import re
import sys
from functools import cached_property
from itertools import pairwise

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import MAX_NESTING, Cursor
from sigmafix._modelica.syntax.lexer import KEYWORDS, NAME_START, RELATIONS, unquote
from sigmafix._modelica.syntax.source import Source

_ADD = frozenset({"+", "-", ".+", ".-"})
_MULTIPLY = frozenset({"*", "/", ".*", "./"})
_POWER = frozenset({"^", ".^"})
_ARITHMETIC = _ADD | _MULTIPLY | _POWER
_ABOVE_ARITHMETIC = RELATIONS | {"and", "or", ":"}
_AFTER_NAME = frozenset({"(", ".", "["})
_DIGITS = frozenset("0123456789")
_LARGEST_ROUNDED_UP = "1.797693134862316e+308"  # Modelica.Constants.inf, as OpenModelica 1.22 prints it
_COMPUTED_SUBSCRIPT = re.compile(r"\[(?![0-9,]+\])")


def plain_key(parts: tuple[t.NamePart, ...]) -> str | None:
    """The plain key of a name. None if a subscript is not an integer literal."""
    pieces = []
    for name, subscripts in parts:
        indices = [s.text for s in subscripts if type(s) is t.Number and s.text.isdigit()]
        if len(indices) != len(subscripts):
            return None
        pieces.append(f"{name}[{','.join(indices)}]" if indices else name)
    return ".".join(pieces)


class ExpressionParser(Cursor):
    """Each method reads the construct that it is named after, from the next token on."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.simple_names: dict[str, tuple[str, tuple[t.NamePart, ...]]] = {}
        self.dotted_names: dict[str, tuple[t.NamePart, ...]] = {}

    def expression(self) -> t.Expression:
        tokens, at = self.tokens, self.i
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.enter()
        token = tokens[at]
        if token == "if":
            node: t.Expression = self._if_expression()
        elif token == "not":
            node = self._range(None, at)
        else:
            node = self.primary()
            if tokens[self.i] in _ARITHMETIC:
                node = self._arithmetic(node, at)
            if tokens[self.i] in _ABOVE_ARITHMETIC:
                node = self._range(node, at)
        self.depth -= 1
        return node

    def _if_expression(self) -> t.IfExpression:
        at = self.i
        branches = []
        while True:
            self.i += 1
            condition = self.expression()
            self.expect("then")
            branches.append((condition, self.expression()))
            if self.tokens[self.i] != "elseif":
                self.expect("else")
                if self.tokens[self.i] != "if":
                    return t.IfExpression(tuple(branches), self.expression(), at)

    # In the next four, `first` is the leftmost arithmetic expression if it has been read already.

    def _range(self, first: t.Expression | None, at: int) -> t.Expression:
        start = self._logical("or", first, at)
        if not self.accept(":"):
            return start
        second = self._logical("or", None, self.i)
        if not self.accept(":"):
            return t.Range(start, None, second, at)
        return t.Range(start, second, self._logical("or", None, self.i), at)

    def _logical(self, op: str, first: t.Expression | None, at: int) -> t.Expression:
        operands = [self._logical("and", first, at) if op == "or" else self._negation(first, at)]
        while self.accept(op):
            operands.append(self._logical("and", None, self.i) if op == "or" else self._negation(None, self.i))
        return t.Logical(op, tuple(operands), at) if len(operands) > 1 else operands[0]

    def _negation(self, first: t.Expression | None, at: int) -> t.Expression:
        if first is None and self.accept("not"):
            return t.Unary("not", self._relation(None, self.i), at)
        return self._relation(first, at)

    def _relation(self, first: t.Expression | None, at: int) -> t.Expression:
        left = first or self._arithmetic(self.primary(), at)
        op = self.tokens[self.i]
        if op not in RELATIONS:
            return left
        self.i = second = self.i + 1
        return t.Binary(op, left, self._arithmetic(self.primary(), second), at)

    def _arithmetic(self, node: t.Expression, at: int) -> t.Expression:
        """The rest of a sum, of which the first operand has been read."""
        tokens = self.tokens
        op = tokens[self.i]
        if op in _MULTIPLY or op in _POWER:
            node = self._term(node, at)
            op = tokens[self.i]
        if op not in _ADD:
            return node
        operands, ops = [node], []
        while op in _ADD:
            ops.append(op)
            self.i = start = self.i + 1
            node = self.primary(False)
            op = tokens[self.i]
            if op in _MULTIPLY or op in _POWER:
                node = self._term(node, start)
                op = tokens[self.i]
            operands.append(node)
        return t.Sum(tuple(operands), tuple(ops), at)

    def _term(self, node: t.Expression, at: int) -> t.Expression:
        tokens = self.tokens
        operands: list[t.Expression] = []
        ops: list[str] = []
        start = at
        while True:
            op = tokens[self.i]
            if op in _POWER:
                self.i += 1
                node = t.Binary(op, node, self.primary(False), start)
                op = tokens[self.i]
                if op in _POWER:
                    raise self.error("Modelica has no a^b^c", help="Write (a^b)^c or a^(b^c).")
            operands.append(node)
            if op not in _MULTIPLY:
                return t.Product(tuple(operands), tuple(ops), at) if ops else node
            ops.append(op)
            self.i = start = self.i + 1
            node = self.primary(False)

    def primary(self, may_be_signed: bool = True) -> t.Expression:
        """An operand; or at the start of a sum, a sign and the whole term that it applies to."""
        tokens, at = self.tokens, self.i
        if at > self.next_checkpoint:
            self.check_time()
        token = tokens[at]
        known = self.simple_names.get(token)
        if known and tokens[at + 1] not in _AFTER_NAME:
            self.i = at + 1
            return t.Ref(known[0], known[1], at)
        first = token[:1]
        if first in _DIGITS:
            self.i = at + 1
            if token == _LARGEST_ROUNDED_UP:
                self.irregular("a number above the largest Real", at)
                return t.Number(repr(sys.float_info.max), at)
            return t.Number(token, at)
        if first == '"':
            self.i = at + 1
            return t.String(unquote(token), at)
        if (first in NAME_START and token not in KEYWORDS) or token == ".":
            return self._named()
        self.i = at + 1
        if token == "(":
            return self._parenthesised(at)
        if token in _ADD:
            if not may_be_signed:
                return self._negative_number(at)
            return t.Unary(token, self._term(self.primary(False), at + 1), at)
        if token == "true" or token == "false":
            return t.Boolean(token == "true", at)
        if token == "{":
            return self._array(at)
        if token in ("der", "initial", "pure") and tokens[at + 1] == "(":
            return self._call(token, at)
        return self._rare_primary(token, at)

    def _rare_primary(self, token: str, at: int) -> t.Expression:
        """The operand that begins with this token, which has been taken."""
        if token == "[":
            rows = [self._list()]
            while self.accept(";"):
                rows.append(self._list())
            self.expect("]")
            return t.Matrix(tuple(rows), at)
        if token == "end":
            return t.End(at)
        if token[:1] == "." and token[1] in _DIGITS:
            return t.Number("0" + token, at)
        if self.tokens[at : at + 3] == ["#", "EMPTY", "#"]:
            self.irregular("#EMPTY# for a record's field that was never set", at)
            self.i = at + 3
            return t.Number("0", at)
        if token == "#" and self.accept("("):
            self.irregular("a boxed value", at)
            return self._parenthesised(at)
        self.i = at
        raise self.expected("an expression")

    def _negative_number(self, at: int) -> t.Expression:
        """A negative number after an operator.

        OpenModelica puts no parentheses around -0.0, and in the XML dump not around every other number either.
        """
        sign, number, after = self.tokens[at : at + 3]
        is_in_xml = self.source.original_lines and number[:1] in _DIGITS and after not in _POWER
        if sign != "-" or not (number == "0.0" or is_in_xml):
            raise self.error("a sign cannot follow an operator", at, "Use parentheses, as in a*(-b).")
        self.irregular("a sign after an operator", at)
        return t.Unary("-", self.primary(), at)

    def _named(self) -> t.Expression:
        at = self.i
        ref = self.reference()
        if self.tokens[self.i] != "(":
            return ref
        if ref.key is None:
            raise self.error("the name of a function cannot have such subscripts", at)
        call = self._call(ref.key, at)
        if ref.key == "unbox" and len(call.args) == 1 and "<function>" in self.source.text:
            self.irregular("a boxed value", at)
            return call.args[0]
        return self._selections(call, at)

    def reference(self) -> t.Ref:
        tokens, at = self.tokens, self.i
        self.accept(".")
        name = self.identifier()
        found = self._opened(name) if "[" in name else [t.NamePart(name)]
        if tokens[self.i] not in (".", "[") and found[0].name is name:
            simple = (found[0],)
            if self.i == at + 1 and at not in self.source.irregular:
                self.simple_names[tokens[at]] = name, simple
            return t.Ref(name, simple, at)
        found[-1] = t.NamePart(found[-1].name, found[-1].subscripts + self.subscripts())
        while self.accept("."):
            found.append(t.NamePart(self.identifier(), self.subscripts()))
        parts = tuple(found)
        key = plain_key(parts)
        if key and len(parts) > 1:
            self.dotted_names[key] = parts
        return t.Ref(key, parts, at)

    def _opened(self, name: str) -> list[t.NamePart]:
        """The parts of a quoted name.

        Base Modelica leaves a subscript inside the quotes also where it is an expression: `'u[\\'i\\'].re'`.
        """
        inside = _COMPUTED_SUBSCRIPT.search(name)
        at, resume = self.i - 1, self.i
        if not inside or not ("'" in name or self.source.text.startswith("//! base")):
            return [t.NamePart(name)]
        if self.tokens[at] in self._declared_tokens:
            return [t.NamePart(name)]
        self.i = self.source.embed(name[inside.start() :], at)
        found = [t.NamePart(name[: inside.start()], self.subscripts())]
        while self.accept("."):
            found.append(t.NamePart(self.identifier(), self.subscripts()))
        self.expect("")
        self.i = resume
        self.irregular("an expression inside a quoted name", at)
        return found

    @cached_property
    def _declared_tokens(self) -> set[str]:
        """The declared names that have subscripts in their quotes. Only in a declaration does a name follow a name."""
        pairs = pairwise(self.tokens)
        return {b for a, b in pairs if "[" in b and (a == "]" or (a[:1] in NAME_START and a not in KEYWORDS))}

    def subscripts(self) -> tuple[t.Expression, ...]:
        if not self.accept("["):
            return ()
        found: list[t.Expression] = []
        while True:
            if self.tokens[self.i] == "<":
                found.append(self._own_index())
            else:
                found.append(t.Colon(self.i - 1) if self.accept(":") else self.expression())
            if not self.accept(","):
                self.expect("]")
                return tuple(found)

    def _own_index(self) -> t.Colon:
        """A colon for a subscript in angle brackets.

        In the declaration of `w`, a dump's `value[<w, 1>]` gives each element of `w` its own: the whole value.
        """
        at = self.i
        self.irregular("a subscript in angle brackets", at)
        self.expect("<")
        self.name()
        self.expect(",")
        self.primary(False)
        self.expect(">")
        return t.Colon(at)

    def _parenthesised(self, at: int) -> t.Expression:
        elements: list[t.Expression | None] = []
        while True:
            if self.tokens[self.i] == "_" and self.tokens[self.i + 1] in (",", ")"):
                self.irregular("_ for an unused output", self.i)
                self.i += 1
            elements.append(None if self.tokens[self.i] in (",", ")") else self.expression())
            if not self.accept(","):
                break
        self.expect(")")
        if len(elements) > 1 or elements[0] is None:
            return t.Tuple(tuple(elements), at)
        node = elements[0]
        return self._selections(t.Index(node, self.subscripts(), at) if self.tokens[self.i] == "[" else node, at)

    def _selections(self, node: t.Expression, at: int) -> t.Expression:
        depth = self.depth
        while self.tokens[self.i] in (".", "["):
            self.enter()
            if self.accept("."):
                self.irregular("a member of an expression", self.i - 1)
                node = t.Member(node, self.identifier(), at)
            else:
                self.irregular("a subscript on an expression without parentheses", self.i)
                node = t.Index(node, self.subscripts(), at, is_bare=True)
        self.depth = depth
        return node

    def _array(self, at: int) -> t.Expression:
        if self.accept("}"):
            self.irregular("an empty array constructor", at)
            return t.Array((), (), at)
        elements = self._list()
        iterators = self.iterators() if len(elements) == 1 and self.accept("for") else ()
        self.expect("}")
        return self._selections(t.Array(elements, iterators, at), at)

    def _list(self) -> tuple[t.Expression, ...]:
        found = [self.expression()]
        while self.tokens[self.i] == ",":
            self.i += 1
            found.append(self.expression())
        return tuple(found)

    def iterators(self) -> tuple[t.Iterator, ...]:
        found = []
        while True:
            found.append(t.Iterator(self.identifier(), self.expression() if self.accept("in") else None))
            if not self.accept(","):
                return tuple(found)

    def _call(self, name: str, at: int) -> t.Call:
        self.expect("(")
        args: list[t.Expression] = []
        named: list[tuple[str, t.Expression]] = []
        iterators: tuple[t.Iterator, ...] = ()
        more = self.tokens[self.i] != ")"
        while more:
            if named or self.tokens[self.i + 1] == "=":
                label = self.identifier()
                self.expect("=")
                named.append((label, self._argument()))
            else:
                args.append(self._argument())
                if len(args) == 1 and self.accept("for"):
                    iterators = self.iterators()
            more = self.accept(",")
        self.expect(")")
        return t.Call(name, tuple(args), tuple(named), iterators, at)

    def _argument(self) -> t.Expression:
        at = self.i
        if not self.accept("function"):
            return self.expression()
        self.enter()
        call = self._call(self.name(), at)
        self.depth -= 1
        # Dumps leave out the names of the bound inputs.
        if call.args:
            self.irregular("a function's input bound by position", at)
        return t.PartialCall(call.name, tuple([("", arg) for arg in call.args]) + call.named, at)
