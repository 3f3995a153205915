"""Expressions as text, with the parentheses that the grammar needs to read the same tree back, and no others."""

from collections.abc import Iterable

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import identifier, string

# How tightly each form binds. An operand that binds less tightly than its place asks for gets parentheses.
_IF, _RANGE, _OR, _AND, _NOT, _RELATION, _SUM, _SIGNED, _PRODUCT, _POWER, _PRIMARY = range(11)
_OPERATORS = frozenset({"der", "initial", "pure"})


class Spelling:
    """How names are written. `x` and `'x'` are different names in Modelica, though their plain keys are the same."""

    def component(self, name: str) -> str:
        """The spelling of a variable or an iterator."""
        return identifier(name)

    def reference(self, parts: tuple[t.NamePart, ...]) -> list[str]:
        """The spelling of each identifier of a reference."""
        return [identifier(part.name) for part in parts]

    def label(self, function: str, name: str) -> str:
        """The name of an argument."""
        return identifier(name)

    def attribute(self, name: str) -> str:
        """The name in a modifier."""
        return ".".join(map(identifier, name.split(".")))

    def classifier(self, key: str) -> str:
        """The spelling of a type or a function."""
        return identifier(key)


PLAIN = Spelling()


def expression(node: t.Expression, names: Spelling = PLAIN, least: int = _IF) -> str:
    """The expression's text, in parentheses if it binds less tightly than `least`."""
    text, level = _form(node, names)
    return text if level >= least else f"({text})"


def left_side(node: t.Expression, names: Spelling = PLAIN) -> str:
    """The text of a left side, which cannot begin with `if`."""
    return expression(node, names, _RANGE)


def element_name(parts: Iterable[t.NamePart]) -> str:
    """The plain key of a name, also where its subscripts are not integers: `x[true]`."""
    return ".".join(
        name + (f"[{','.join(_plain_subscript(s) for s in indices)}]" if indices else "") for name, indices in parts
    )


def _plain_subscript(node: t.Expression) -> str:
    return node.key if type(node) is t.Ref and node.key else expression(node)


def subscripts(nodes: tuple[t.Expression, ...], names: Spelling = PLAIN) -> str:
    """The text `[i, j]`, or nothing."""
    return f"[{_list(nodes, names)}]" if nodes else ""


def iterators(nodes: tuple[t.Iterator, ...], names: Spelling = PLAIN) -> str:
    """The text `i in a, j in b`."""
    return ", ".join(
        [names.component(name) + (f" in {expression(over, names)}" if over else "") for name, over in nodes]
    )


def arguments(node: t.Call | t.PartialCall, names: Spelling = PLAIN) -> str:
    """The text of a call's arguments, with their parentheses."""
    given = [expression(arg, names) for arg in node.args] if isinstance(node, t.Call) else []
    given += [
        (f"{names.label(node.name, name)} = " if name else "") + expression(arg, names) for name, arg in node.named
    ]
    loop = f" for {iterators(node.iterators, names)}" if isinstance(node, t.Call) and node.iterators else ""
    return f"({', '.join(given)}{loop})"


def _list(nodes: Iterable[t.Expression | None], names: Spelling) -> str:
    return ", ".join(["" if node is None else expression(node, names) for node in nodes])


def _chain(node: t.Sum | t.Product, names: Spelling, first: int, others: int) -> str:
    pieces = [expression(node.operands[0], names, first)]
    for op, operand in zip(node.ops, node.operands[1:]):
        # The dot of `2 .* x` must not join the number.
        pieces += (op if op in "*/" else f" {op} "), expression(operand, names, others)
    return "".join(pieces)


def _form(node: t.Expression, names: Spelling) -> tuple[str, int]:
    match node:
        case t.Ref():
            spelled = zip(names.reference(node.parts), node.parts)
            return ".".join([name + subscripts(part.subscripts, names) for name, part in spelled]), _PRIMARY
        case t.Number():
            return node.text, _PRIMARY
        case t.Product():
            return _chain(node, names, _POWER, _POWER), _PRODUCT
        case t.Sum():
            return _chain(node, names, _SIGNED, _PRODUCT), _SUM
        case t.Call():
            name = node.name if node.name in _OPERATORS else names.classifier(node.name)
            return name + arguments(node, names), _PRIMARY
        case t.Unary(op="not"):
            return "not " + expression(node.operand, names, _RELATION), _NOT
        case t.Unary():
            return node.op + expression(node.operand, names, _PRODUCT), _SIGNED
        case t.Binary(op="^" | ".^"):
            op = "^" if node.op == "^" else " .^ "
            return expression(node.left, names, _PRIMARY) + op + expression(node.right, names, _PRIMARY), _POWER
        case t.Binary():
            return f"{expression(node.left, names, _SUM)} {node.op} {expression(node.right, names, _SUM)}", _RELATION
        case t.String():
            return string(node.value), _PRIMARY
        case t.Boolean():
            return "true" if node.value else "false", _PRIMARY
        case t.Logical():
            level = _OR if node.op == "or" else _AND
            return f" {node.op} ".join([expression(operand, names, level + 1) for operand in node.operands]), level
        case t.IfExpression():
            branches = [
                f"{expression(condition, names, _RANGE)} then {expression(value, names, _RANGE)}"
                for condition, value in node.branches
            ]
            return f"if {' elseif '.join(branches)} else {expression(node.otherwise, names, _RANGE)}", _IF
        case t.Range():
            bounds = [expression(bound, names, _OR) for bound in (node.start, node.step, node.stop) if bound]
            return ":".join(bounds), _RANGE
        case t.Array():
            loop = f" for {iterators(node.iterators, names)}" if node.iterators else ""
            return f"{{{_list(node.elements, names)}{loop}}}", _PRIMARY
        case t.Matrix():
            return f"[{'; '.join([_list(row, names) for row in node.rows])}]", _PRIMARY
        case t.Tuple():
            return f"({_list(node.elements, names)})", _PRIMARY
        case t.Index():
            return f"({expression(node.value, names)}){subscripts(node.subscripts, names)}", _PRIMARY
        case t.Member():
            return f"({expression(node.value, names)}).{names.component(node.name)}", _PRIMARY
        case t.PartialCall():
            return f"function {names.classifier(node.name)}{arguments(node, names)}", _PRIMARY
        case t.Output():
            return f"{expression(node.call, names)}[{node.position + 1}]", _PRIMARY
        case t.Fields():
            return names.component(node.name), _PRIMARY
        case t.End():
            return "end", _PRIMARY
        case t.Colon():
            return ":", _PRIMARY
