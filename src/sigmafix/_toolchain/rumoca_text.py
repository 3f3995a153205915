"""Modelica text for the expressions and statements of rumoca's flat model, which it gives as JSON.

A node is `{"Kind": fields}`. An unknown kind raises ValueError, so that nothing is ever left out.
"""

from collections.abc import Mapping
from typing import Any

from sigmafix._modelica.syntax.lexer import quoted, string
from sigmafix._toolchain.names import plain

Node = Any

_BINARY = {
    "Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Exp": "^",
    "AddElem": ".+", "SubElem": ".-", "MulElem": ".*", "DivElem": "./", "ExpElem": ".^",
    "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">=", "Eq": "==", "Neq": "<>", "And": "and", "Or": "or",
}  # fmt: skip
_UNARY = {"Minus": "-", "Plus": "+", "DotMinus": "-", "DotPlus": "+", "Not": "not "}
_SUM, _PRODUCT, _POWER, _PRIMARY = 4, 5, 6, 7
_LEVELS = {
    "or": 0, "and": 1, "not": 2,
    "+": _SUM, "-": _SUM, ".+": _SUM, ".-": _SUM,
    "*": _PRODUCT, "/": _PRODUCT, ".*": _PRODUCT, "./": _PRODUCT, "^": _POWER, ".^": _POWER,
}  # fmt: skip
_RELATION = 3
_NAMED_ARGUMENT = "__rumoca_named_arg__."


def split(node: Node) -> tuple[str, Any]:
    """A node's kind and its fields."""
    return (node, {}) if isinstance(node, str) else next(iter(node.items()))


def name_of(name: Node) -> str:
    """The text of a name, which comes bare or in a node."""
    return name if isinstance(name, str) else name["name"]


class Writer:
    """`literals` maps each spelling of an enumeration literal to its type and its own name."""

    def __init__(self, literals: Mapping[str, tuple[str, str]]) -> None:
        self._literals = literals
        self.enumerations: set[str] = set()  # those that have been written
        self.indices: dict[str, int] = {}  # the values of loop indices, while a loop is unrolled
        self.in_function = False

    def name(self, name: str) -> str:
        if name in self.indices:
            return f"({self.indices[name]})" if self.indices[name] < 0 else str(self.indices[name])
        if name in self._literals:
            kind, literal = self._literals[name]
            return f"{self.enumeration(kind)}.{literal}"
        # In a function a dot selects a record's field; in the model it is a part of a flat name.
        return name if self.in_function or name.isidentifier() else quoted(plain(name))

    def enumeration(self, kind: str) -> str:
        if kind in ("StateSelect", "AssertionLevel"):
            return kind
        self.enumerations.add(kind)
        return quoted(plain(kind))

    def expression(self, node: Node, least: int = -1) -> str:
        """The node's text, in parentheses if it binds less tightly than `least`."""
        text, level = self._expression(*split(node))
        return f"({text})" if level < least else text

    def several(self, nodes: list[Node]) -> str:
        return ", ".join(self.expression(node) for node in nodes)

    def subscripts(self, nodes: list[Node] | None) -> str:
        texts = [
            ":" if kind == "Colon" else str(it["value"]) if kind == "Index" else self.expression(it["expr"])
            for kind, it in map(split, nodes or [])
        ]
        return f"[{', '.join(texts)}]" if texts else ""

    def equation(self, residual: Node) -> str:
        kind, it = split(residual)
        if kind == "Binary" and split(it["op"])[0] == "Sub":
            return f"{self.expression(it['lhs'], 0)} = {self.expression(it['rhs'])};"
        if kind == "If":
            branches = [(condition, [self.equation(body)]) for condition, body in it["branches"]]
            return self._blocks("if", branches, [self.equation(it["else_branch"])])
        if kind == "Array" and it["kind"] == "Array":
            return " ".join(self.equation(element) for element in it["elements"])
        return f"0 = {self.expression(residual)};"

    def when(self, chain: Node) -> str:
        branches = [chain["first"], *chain["else_when"]]
        return self._blocks("when", [(it["condition"], self.statements(it["equations"])) for it in branches], [])

    def statements(self, nodes: list[Node] | None) -> list[str]:
        """The lines of an algorithm, or of the equations of a when clause."""
        return [self._statement(*split(node)) for node in nodes or []]

    def _statement(self, kind: str, it: Any) -> str:
        match kind:
            case "Assignment":
                return f"{self._target(it['comp'])} := {self.expression(it['value'])};"
            case "Assign":
                return f"{self.name(name_of(it['target']))} = {self.expression(it['value'])};"
            case "FunctionCall":
                callee = (
                    it["comp"]["name"] if "name" in it["comp"] else ".".join(p["ident"] for p in it["comp"]["parts"])
                )
                outputs = ", ".join(self._target(output) if output else "" for output in it["outputs"])
                return f"{f'({outputs}) := ' if outputs else ''}{self._call(callee, it['args'])};"
            case "FunctionCallOutputs":
                outputs = ", ".join(self.name(name_of(output)) for output in it["outputs"])
                return f"({outputs}) = {self.expression(it['function'])};"
            case "If" | "When":
                blocks = it["cond_blocks" if kind == "If" else "blocks"]
                branches = [(block["cond"], self.statements(block["stmts"])) for block in blocks]
                return self._blocks(kind.lower(), branches, self.statements(it.get("else_block")))
            case "Conditional":
                branches = [(condition, self.statements(body)) for condition, body in it["branches"]]
                return self._blocks("if", branches, self.statements(it["else_branch"]))
            case "For":
                return (
                    f"for {self._iterators(it['indices'])} loop {' '.join(self.statements(it['equations']))} end for;"
                )
            case "While":
                body = " ".join(self.statements(it["block"]["stmts"]))
                return f"while {self.expression(it['block']['cond'])} loop {body} end while;"
            case "Assert":
                return f"assert({self.several([it[key] for key in ('condition', 'message', 'level') if it.get(key)])});"
            case "Reinit":
                state = self.name(name_of(it["state"])) if "state" in it else self._target(it["variable"])
                return f"reinit({state}, {self.expression(it['value'])});"
            case "Terminate":
                return f"terminate({self.expression(it['message'])});"
            case "Return" | "Break":
                return f"{kind.lower()};"
            case "Empty":
                return ""
        raise ValueError(f"a statement of the kind {kind}")

    def _expression(self, kind: str, it: Any) -> tuple[str, int]:
        match kind:
            case "Binary":
                return self._chain(it)
            case "Unary":
                operator = _UNARY[split(it["op"])[0]]
                level = _LEVELS[operator.strip()]
                return operator + self.expression(it["rhs"], level + 1), level
            case "If":
                branches = [f"if {self.expression(c)} then {self.expression(v, 0)}" for c, v in it["branches"]]
                return f"{' else'.join(branches)} else {self.expression(it['else_branch'])}", -1
            case "Range":
                return ":".join(self.expression(it[key], 0) for key in ("start", "step", "end") if it.get(key)), -1
            case "Literal":
                [(type_name, value)] = it["value"].items()
                text = string(value) if type_name == "String" else repr(value).lower()
                return text, _SUM if text.startswith("-") else _PRIMARY
        return self._primary(kind, it), _PRIMARY

    def _chain(self, it: Any) -> tuple[str, int]:
        """A chain of binary operators, and how tightly it binds.

        Down the left operands in a loop, since a long sum is as deep as it is long.
        """
        level = _level(it)
        associates = level not in (_RELATION, _POWER)
        tail = []
        while True:
            tail.append(f"{_BINARY[split(it['op'])[0]]} {self.expression(it['rhs'], level + 1)}")
            kind, left = split(it["lhs"])
            if not (associates and kind == "Binary" and _level(left) == level):
                return " ".join([self.expression(it["lhs"], level + (not associates)), *reversed(tail)]), level
            it = left

    def _primary(self, kind: str, it: Any) -> str:
        match kind:
            case "VarRef":
                return self.name(name_of(it["name"])) + self.subscripts(it["subscripts"])
            case "BuiltinCall":
                function = it["function"]
                function = "Integer" if function == "IntegerEnum" else function[0].lower() + function[1:]
                return f"{function}({self.several(it['args'])})"
            case "FunctionCall":
                return self._call(name_of(it["name"]), it["args"])
            case "StringConversion":
                options = split(it["format"])[1]
                named = [f", {_option(key)} = {self.expression(value)}" for key, value in options.items() if value]
                return f"String({self.expression(it['value'])}{''.join(named)})"
            case "Array" if it["kind"] == "Array":
                return f"{{{self.several(it['elements'])}}}"
            case "Array":
                separator = {"Horizontal": ", ", "Vertical": "; "}[it["kind"]]
                return f"[{separator.join(self._row(element, it['kind']) for element in it['elements'])}]"
            case "ArrayComprehension" if not it.get("filter"):
                return f"{{{self.expression(it['expr'])} for {self._iterators(it['indices'])}}}"
            case "Tuple":
                return f"({', '.join('' if split(e)[0] == 'Empty' else self.expression(e) for e in it['elements'])})"
            case "Index" | "FieldAccess":
                base = self.expression(it["base"])
                base_kind, inner = split(it["base"])
                direct = base_kind == "VarRef" and (kind == "FieldAccess" or not inner["subscripts"])
                selector = self.subscripts(it["subscripts"]) if kind == "Index" else f".{it['field']}"
                return (base if direct else f"({base})") + selector
        raise ValueError(f"an expression of the kind {kind}")

    def _row(self, node: Node, direction: str) -> str:
        kind, it = split(node)
        is_row = direction == "Vertical" and kind == "Array" and it["kind"] == "Horizontal"
        return self.several(it["elements"] if is_row else [node])

    def _call(self, name: str, arguments: list[Node]) -> str:
        if name.startswith(_NAMED_ARGUMENT):
            return f"{name.removeprefix(_NAMED_ARGUMENT)} = {self.several(arguments)}"
        return f"{class_identifier(name)}({self.several(arguments)})"

    def _target(self, reference: Any) -> str:
        *path, last = reference["parts"]
        prefix = "".join(f"{part['ident']}{self.subscripts(part['subs'])}." for part in path)
        return self.name(prefix + last["ident"]) + self.subscripts(last["subs"])

    def _iterators(self, indices: list[Any]) -> str:
        return ", ".join(f"{it.get('ident') or it['name']} in {self.expression(it['range'])}" for it in indices)

    def _blocks(self, keyword: str, branches: list[tuple[Node, list[str]]], otherwise: list[str]) -> str:
        parts = [f"{keyword} {self.expression(condition)} then {' '.join(body)}" for condition, body in branches]
        return f"{' else'.join(parts)}{' else ' if otherwise else ''}{' '.join(otherwise)} end {keyword};"


def class_identifier(name: str) -> str:
    """A class's full name as one identifier."""
    return name if name.isidentifier() else quoted(plain(name))


def _level(binary: Any) -> int:
    return _LEVELS.get(_BINARY[split(binary["op"])[0]], _RELATION)


def _option(name: str) -> str:
    """An option of `String`."""
    first, *others = ("format" if name == "value" else name).split("_")
    return first + "".join(word.title() for word in others)
