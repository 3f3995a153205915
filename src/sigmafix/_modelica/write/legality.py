"""Check a written model for what a Modelica compiler would refuse before it counts equations."""

from collections.abc import Iterable

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.cursor import room_to_nest
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.lexer import quoted
from sigmafix._modelica.syntax.read import read_text
from sigmafix._modelica.syntax.select import BUILTIN_TYPES
from sigmafix._modelica.syntax.walk import children, modifier_values, statement_parts
from sigmafix._modelica.write.alphabet import is_legal
from sigmafix._modelica.write.builtins import FUNCTIONS
from sigmafix._util.errors import SigmafixError

_BUILT_IN = FUNCTIONS | BUILTIN_TYPES | {"time", "ExternalObject"}
_OF_VARIABLES = ("der", "pre", "edge", "change", "reinit")
_GIVING_CLOCKS = ("Clock", "subSample", "superSample", "shiftSample", "backSample")
_Declared = t.Component | t.Class | None  # None is an iterator
# By spelling: in Modelica, `x` and `'x'` are different names.
_Names = dict[str, _Declared]


def problems(text: str) -> list[str]:
    """A sentence for each illegal construct, with its line.

    A function that is called and not there is "not defined".
    """
    try:
        flat = read_text(text)
    except SigmafixError as error:
        return [f"line {error.location.line if error.location else 0}: {error.message}"]
    return problems_of(flat)


def problems_of(flat: t.FlatModel) -> list[str]:
    """A sentence for each illegal construct of a model that has been read, with its line."""
    with room_to_nest():
        found = _Checker(flat).found
    return list(dict.fromkeys(f"line {flat.source.line(at)}: {what}" for at, what in sorted(found)))


class _Checker:
    def __init__(self, flat: t.FlatModel) -> None:
        self.flat = flat
        self.tokens = flat.source.tokens
        self.found = [(at, f"{what} is not Modelica") for at, what in flat.source.irregular.items()]
        if foreign := min((token for token in set(self.tokens) if not is_legal(token)), default=""):
            self.found.append((self.tokens.index(foreign), f"{foreign} has a character that no name may have"))
        entries = flat.annotation.modifiers() if flat.annotation else ()
        self.libraries = {library.name for entry in entries if entry.name == "uses" for library in entry.modifiers}
        self.scopes: list[_Names] = []
        self._body(flat.components, flat.classes.values(), flat.sections, None)

    def _spelling(self, name: str, at: int) -> str:
        return quoted(name) if self.tokens[at].startswith("'") else name

    def _body(
        self,
        components: tuple[t.Component, ...],
        classes: Iterable[t.Class],
        sections: tuple[t.Section, ...],
        owner: t.Class | None,
    ) -> None:
        inner = list(dict.fromkeys(classes))
        names: _Names = {self._spelling(node.name, self._name_of(node)): node for node in inner}
        for node in components:
            if names.setdefault(self._spelling(node.name, node.at), node) is not node:
                self.found.append((node.at, f"{node.name} is declared twice"))
            if owner and owner.kind == "function" and node.protected == bool(node.causality):
                rule = "public" if node.causality else "protected"
                self.found.append((node.at, f"{node.name} of the function {owner.name} must be {rule}"))
            if owner and owner.kind == "record" and node.causality:
                self.found.append((node.at, f"{node.name} of the record {owner.name} cannot be an {node.causality}"))
        self.scopes.append(names)
        for each in inner:
            self._body(each.components, each.classes.values(), each.sections, each)
        for node in components:
            self._lookup(node.type, node.type_at, "defined")
            self._expressions([*node.dimensions, *modifier_values(node.modifiers), node.binding])
        for section in sections:
            self._statements(section.body, False, False)
        if owner and owner.annotation:
            naming = tuple(entry for entry in owner.annotation.modifiers() if entry.name in ("derivative", "inverse"))
            self._expressions(modifier_values(naming))
        self.scopes.pop()

    def _name_of(self, node: t.Class) -> int:
        return node.at + len(node.prefixes) + 1

    def _lookup(self, key: str, at: int, verb: str) -> _Declared:
        first = self.tokens[at + 1] if self.tokens[at] == "." else self.tokens[at]
        for names in reversed(self.scopes):
            if first in names:
                return names[first]
        if first not in _BUILT_IN and first not in self.libraries:
            self.found.append((at, f"{key} is not {verb}"))
        return None

    def _statements(self, body: Iterable[t.Statement], in_when: bool, in_loop: bool) -> None:
        for node in body:
            expressions, inner = statement_parts(node)
            is_loop = isinstance(node, t.For)
            if isinstance(node, t.For):
                self._bind(node.iterators)
            elif isinstance(node, t.Break) and not in_loop:
                self.found.append((node.at, "break stands outside a loop"))
            self._expressions(expressions)
            if isinstance(node, t.Equality | t.Assign):
                targets = node.left.elements if type(node.left) is t.Tuple else (node.left,)
                is_strict = in_when or isinstance(node, t.Assign) or type(node.left) is t.Tuple
                if is_strict and any(target and type(target) is not t.Ref for target in targets):
                    self.found.append((node.at, "only a variable can stand on the left here"))
            is_when = isinstance(node, t.When) and not self._is_clock(node.branches[0].condition)
            self._statements(inner, in_when or is_when, in_loop or isinstance(node, t.For | t.While))
            if is_loop:
                self.scopes.pop()

    def _is_clock(self, condition: t.Expression) -> bool:
        """Whether it is a clock. The equations of a clocked when clause can have any form."""
        if isinstance(condition, t.Call):
            return condition.name in _GIVING_CLOCKS
        declared = self.scopes[0].get(self.tokens[condition.at]) if isinstance(condition, t.Ref) else None
        return isinstance(declared, t.Component) and declared.type == "Clock"

    def _bind(self, iterators: tuple[t.Iterator, ...]) -> None:
        self.scopes.append({spelling: None for name, _ in iterators for spelling in (name, quoted(name))})

    def _expressions(self, nodes: Iterable[t.Expression | None]) -> None:
        for node in nodes:
            if node is None or type(node) is t.Number:
                continue
            if type(node) is t.Ref:
                self._reference(node)
            elif isinstance(node, t.Call):
                self._lookup(node.name, node.at, "defined")
                if node.name in _OF_VARIABLES:
                    self._operand(node)
            elif isinstance(node, t.PartialCall):
                self._lookup(node.name, node.at + 1, "defined")  # after `function`
            iterators = node.iterators if isinstance(node, t.Call | t.Array) else ()
            if iterators:
                self._bind(iterators)
            self._expressions(children(node))
            if iterators:
                self.scopes.pop()

    def _operand(self, call: t.Call) -> None:
        count = 2 if call.name == "reinit" else 1
        if len(call.args) != count or type(call.args[0]) is not t.Ref:
            self.found.append((call.at, f"{call.name}() is applied to more than a plain variable"))

    def _reference(self, node: t.Ref) -> None:
        name = node.parts[0].name
        declared = self._lookup(node.key or name, node.at, "declared")
        for part in node.parts[1:]:
            kind = self.flat.classes.get(declared.type) if isinstance(declared, t.Component) else declared
            if declared is None:
                members: Iterable[str] = BUILTIN_ENUMERATIONS.get(name, (part.name,))
            elif kind is None:
                members = ()
            elif kind.base or kind.extends:
                return
            else:
                members = [c.name for c in kind.components] + [e.name for e in kind.literals or ()]
            if part.name not in members:
                self.found.append((node.at, f"{name} has no part {part.name}"))
                return
            declared = next((c for c in kind.components if c.name == part.name), None) if kind else None
