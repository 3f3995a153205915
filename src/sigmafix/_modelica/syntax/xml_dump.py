"""OpenModelica's `dumpXMLDAE`, turned into the text that its `instantiateModel` would write.

The equations and functions in it are Modelica text already, so one parser serves both. Each line of the result
remembers the line of the XML that it came from.
"""

import io
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from sigmafix._modelica.syntax.lexer import identifier, string
from sigmafix._modelica.syntax.source import Source
from sigmafix._util.errors import Location, SigmafixError

_ATTRIBUTES = {
    "quantity": "quantity", "unit": "unit", "displayUnit": "displayUnit", "minValue": "min", "maxValue": "max",
    "initialValue": "start", "fixed": "fixed", "nominal": "nominal", "stateSelect": "stateSelect",
}  # fmt: skip
_SECTIONS = {"equations": "", "simpleEquations": "", "initialEquations": "initial "}
# The back end numbers its samples and delays, and writes the order of a derivative as a second argument.
_BACK_END = re.compile(
    r"""(?:"(?:\\.|[^"\\])*+"|'(?:\\.|[^'\\])*+')"""
    r"|(?<![\w.])(?P<numbered>sample|delay)\(-?\d+, "
    r"|(?<![\w.])der\((?P<of>(?:[^()\[\],]|\[[^\[\]()]*+\])++), (?P<order>\d{1,2})\)"
    r"|\bExternalObject (?=[\w.]+ \w)",
    re.DOTALL,
)
_Lines = list[tuple[int, str]]


def translate(text: str, path: str) -> Source:
    """The Modelica source for the text of an XML dump."""
    functions: _Lines = []
    declarations: dict[str, tuple[int, str]] = {}
    sections: _Lines = []
    heading = ""
    for group, element in _records(text, path):
        line = element.sourceline or 0
        if element.tag == "variable":
            # An alias that the back end could not remove after all is listed again, after the variable.
            declarations.setdefault(element.get("name"), (line, _declaration(element, group)))
        elif group == "functions":
            functions.append((line, _function(element)))
        else:
            is_algorithm = element.tag == "algorithm"
            wanted = _SECTIONS[group] + ("algorithm" if is_algorithm else "equation")
            if is_algorithm or wanted != heading:
                heading = wanted
                sections.append((line, heading))
            sections.append((line, _text(element).removeprefix("algorithm") if is_algorithm else _equation(element)))
    if not declarations:
        raise SigmafixError("no-model", "the XML dump has no variables", Location(path))
    name = identifier(_model_name(path))
    # The dump lists the variables from the last to the first.
    pieces = [*functions, (1, f"class {name}"), *reversed(declarations.values()), *sections, (1, f"end {name};")]
    source = Source("\n".join(piece for _, piece in pieces), path)
    source.original_lines = [first + k for first, piece in pieces for k in range(piece.count("\n") + 1)]
    return source


def _model_name(path: str) -> str:
    """The model's name.

    The file is named after the model's whole path, and a model called `Modelica` would hide the library.
    """
    first, *others = PurePath(path).stem.strip("<>").split(".")
    return next((part for part in reversed(others) if part[:1].isupper()), first) or "Model"


def _records(text: str, path: str) -> Iterator[tuple[str, Any]]:
    """Each variable, function and equation with the name of its list. It is freed once it has been used."""
    from lxml import etree

    if re.search(r"<!(?:DOCTYPE|ENTITY)", text):
        raise SigmafixError("syntax", "the XML has a DOCTYPE, which no dump of OpenModelica has", Location(path))
    stream = io.BytesIO(text.encode("utf-8", errors="replace"))
    options: dict[str, Any] = {"resolve_entities": False, "no_network": True, "load_dtd": False}
    inside: list[str] = []
    try:
        for event, element in etree.iterparse(stream, ("start", "end"), encoding="utf-8", **options):
            if event == "start":
                inside.append(element.tag)
                if inside[0] != "dae":
                    message = f"this XML is not from dumpXMLDAE: its root is <{inside[0]}>, not <dae>"
                    raise SigmafixError("no-model", message, Location(path))
                continue
            inside.pop()
            is_variable = element.tag == "variable" and len(inside) == 4 and inside[1] == "variables"
            if is_variable or (len(inside) == 2 and (inside[1] in _SECTIONS or inside[1] == "functions")):
                yield inside[2 if is_variable else 1], element
            if is_variable or len(inside) <= 2:
                element.clear()
    except etree.XMLSyntaxError as error:
        line, column = error.position
        message = f"the XML is not well formed: {re.sub(r', line [0-9]+, column [0-9]+$', '', error.msg)}"
        raise SigmafixError("syntax", message, Location(path, line, column), "Is the file cut off?") from None


def _text(element: Any) -> str:
    """The element's Modelica text, without what the back end has added."""

    def standard(found: re.Match[str]) -> str:
        if found["order"]:
            return "der(" * int(found["order"]) + found["of"] + ")" * int(found["order"])
        if found["numbered"]:
            return f"{found['numbered']}("
        is_quoted = found[0].startswith(("'", '"'))
        return found[0] if is_quoted else ""

    return _BACK_END.sub(standard, (element.get("string") or element.text or "").strip())


def _declaration(element: Any, group: str) -> str:
    kind, variability = element.get("type", "Real"), element.get("variability", "")
    binding = element.find("bindExpression")
    if variability.startswith("externalObject:"):
        kind, variability = variability.partition(":")[2], "parameter"
    is_solved = group == "orderedVariables"
    is_fixed_in_time = variability in ("parameter", "constant")
    words = [variability] if is_fixed_in_time or (is_solved and (variability, kind) == ("discrete", "Real")) else []
    direction = element.get("direction")
    if direction == "output" or (direction == "input" and not is_solved and binding is None):
        words.append(direction)
    attributes = {}
    for given in element.iterfind("attributesValues/*"):
        if given.tag in _ATTRIBUTES:
            value = _own_part(given, element)
            attributes[_ATTRIBUTES[given.tag]] = f"StateSelect.{value.lower()}" if given.tag == "stateSelect" else value
    if not is_solved and not is_fixed_in_time:
        # The back end has moved these to the variable that it kept.
        attributes = {name: value for name, value in attributes.items() if name not in ("fixed", "stateSelect")}
    listed = ", ".join(f"{name} = {value}" for name, value in attributes.items() if value)
    words += [kind, element.get("name", "") + (f"({listed})" if listed else "")]
    if binding is not None:
        words += ["=", _own_part(binding, element)]
    if element.get("comment"):
        words.append(string(element.get("comment")))
    return " ".join(words) + ";"


def _own_part(given: Any, variable: Any) -> str:
    """The part of a value that is the element's own. An array's element can be given the value of the whole array."""
    value = _text(given)
    subscripts = value.startswith("{") and re.search(r"\[[^\[\]]*\]$", variable.get("name", ""))
    return f"({value}){subscripts[0]}" if subscripts else value


def _function(element: Any) -> str:
    """A function as Modelica. Its text comes after its type, with nothing between them."""
    implementation = element.find("ModelicaImplementation")
    text = "" if implementation is None else _text(implementation)
    start = text.find(f"function {element.get('name')}")
    if start < 0:
        return ""
    return "impure " + text[start:] if text.endswith("impure ", 0, start) else text[start:]


def _equation(element: Any) -> str:
    if element.tag != "whenEquation":
        return _text(element).replace(" := ", " = ", 1) + ";"
    condition = "".join(map(_text, element.iterfind("whenEquationCondition")))
    actions = [
        re.sub(r"^reinit\(([^()]*)\) := (.*)", r"reinit(\1, \2)", _text(action), flags=re.DOTALL)
        for action in element.iterfind("WhenOperator")
    ]
    return f"when {condition} then {' '.join(each.replace(' := ', ' = ', 1) + ';' for each in actions)} end when;"
