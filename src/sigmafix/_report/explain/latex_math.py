"""Names, prose and expressions in LaTeX. Whatever comes from the model goes through `escape`."""

import re
import string
import unicodedata
from collections.abc import Callable

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.build import neg, sugar
from sigmafix._math.expr.graph import Expr, postorder, text_size
from sigmafix._math.expr.show import show

_CHOICE, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_ARITHMETIC = (g.ADD, g.NEG, g.MUL, g.DIV, g.POW)
# Past this a formula fills a page, and is given as the start of its text.
_MAX_NODES = 400
# A line cannot break inside a fraction.
_MAX_IN_FRACTION = 25

_HARMLESS = frozenset(string.ascii_letters + string.digits + " .,:;!?()+=/@'")
_SPECIAL = {
    **{c: "\\" + c for c in "#$%&_{}"},
    # Alone these could be taken for an option of the command before them, or join to a dash.
    **{c: "{" + c + "}" for c in "[]*-"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"', "\u030a": "r", "\u0327": "c"}
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi
        psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega""".split(),  # noqa: SIM905
    )
)
_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "=", "<>": r"\ne", g.AND: r"\land", g.OR: r"\lor"}


def escape(text: str) -> str:
    """The text in ASCII, for text mode. A character that the standard fonts lack is given by its code point."""
    return "".join(c if c in _HARMLESS else _SPECIAL.get(c) or _foreign(c) for c in text)


def _foreign(c: str) -> str:
    if c in _GREEK:
        return rf"\ensuremath{{\{_GREEK[c]}}}"
    letter, *marks = list(unicodedata.normalize("NFD", c))
    if letter in string.ascii_letters and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(c):04X}{{]}}"


def symbol(name: str, order: int = 0) -> str:
    """The name in math mode, where `x1` gets a subscript and `alpha` its letter."""
    match = re.fullmatch(r"([A-Za-z]+)([0-9]*)", name)
    if match and (len(match[1]) == 1 or match[1] in _GREEK.values()):
        letter = match[1] if len(match[1]) == 1 else "\\" + match[1]
        written = letter + (f"_{{{match[2]}}}" if match[2] else "")
    else:
        written = rf"\textit{{{escape(name)}}}"
    return written + ("'" * order if order <= 3 else f"^{{({order})}}")


def formula(root: Expr) -> str:
    """The expression in math mode."""
    if text_size(root) > _MAX_NODES:
        return rf"\text{{{escape(show(root, 80))}}}"
    done: dict[Expr, tuple[str, int]] = {}
    for node in postorder((root,)):
        done[node] = _operation(node, done) if node.args or node.op == g.CALL else _leaf(node)
    return done[root][0]


def _leaf(node: Expr) -> tuple[str, int]:
    if node.op in (g.VARIABLE, g.INPUT):
        return symbol(node.name, node.order), _POWER if node.order else _ATOM
    if node.op != g.NUMBER:
        return symbol(show(node)), _ATOM
    digits, _, exponent = show(node).partition("e")
    binding = _SUM if node.value < 0 else _PRODUCT if exponent or "/" in digits else _ATOM
    return digits + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else ""), binding


def _operation(node: Expr, done: dict[Expr, tuple[str, int]]) -> tuple[str, int]:
    # Plain parentheses, since a line cannot break between \left and \right.
    def inner(arg: Expr, binding: int = _CHOICE) -> str:
        text, own = done[arg]
        return text if own >= binding else f"({text})"

    return _arithmetic(node, inner) if node.op in _ARITHMETIC else _logic_or_call(node, inner)


def _arithmetic(node: Expr, inner: Callable[..., str]) -> tuple[str, int]:
    op, args = node.op, node.args
    if op == g.ADD:
        first, *rest = (inner(arg, _SUM) for arg in args)
        return first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in rest), _SUM
    if op == g.NEG:
        return "-" + inner(args[0], _PRODUCT), _SUM
    if op == g.MUL:
        if args[0].op == g.NUMBER and args[0].value < 0:
            return rf"-{_leaf(neg(args[0]))[0]} \cdot {inner(args[1], _PRODUCT)}", _SUM
        return rf"{inner(args[0], _PRODUCT)} \cdot {inner(args[1], _PRODUCT)}", _PRODUCT
    if op == g.DIV and max(map(text_size, args)) > _MAX_IN_FRACTION:
        return f"{inner(args[0], _PRODUCT)} / {inner(args[1], _POWER)}", _PRODUCT
    if op == g.DIV:
        return rf"\frac{{{inner(args[0])}}}{{{inner(args[1])}}}", _POWER
    return f"{inner(args[0], _ATOM)}^{{{inner(args[1])}}}", _POWER


def _logic_or_call(node: Expr, inner: Callable[..., str]) -> tuple[str, int]:
    op, args = node.op, node.args
    if op in (g.RELATION, g.AND, g.OR):
        sign = node.operator if op == g.RELATION else op
        return f"{inner(args[0], _SUM)} {_SIGNS.get(sign, sign)} {inner(args[1], _SUM)}", _RELATION
    if op == g.NOT:
        return r"\lnot " + inner(args[0], _ATOM), _RELATION
    if op == g.IF and not sugar(node):
        test, then, otherwise = map(inner, args)
        return rf"\text{{if }} {test} \text{{ then }} {then} \text{{ else }} {otherwise}", _CHOICE
    if op == g.CALL:
        name = "".join(rf"\partial_{{{k + 1}}} " for k in node.partials) + symbol(node.name)
    else:
        name, args = sugar(node) or (node.name, args)
        name = rf"\operatorname{{{name}}}"
    return f"{name}({', '.join(map(inner, args))})", _ATOM
