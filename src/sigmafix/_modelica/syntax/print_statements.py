"""Modifiers, declarations and statements as text."""

from collections.abc import Iterable

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import string
from sigmafix._modelica.syntax.print_expressions import PLAIN, Spelling, expression, iterators, left_side, subscripts

INDENT = "  "


def modifiers(nodes: tuple[t.Modifier, ...], names: Spelling = PLAIN) -> str:
    """The text `(a = 1, b = 2)`, or nothing."""
    return f"({', '.join([_modifier(node, names) for node in nodes])})" if nodes else ""


def _modifier(node: t.Modifier, names: Spelling) -> str:
    prefix = ("each " if node.each else "") + ("final " if node.final else "")
    value = f" = {expression(node.value, names)}" if node.value else ""
    return prefix + names.attribute(node.name) + modifiers(node.modifiers, names) + value + comment(node.description)


def comment(description: str, annotation: t.Annotation | None = None) -> str:
    """The description and the annotation, each after a space: what the grammar calls a comment."""
    text = f" {string(description)}" if description else ""
    return f"{text} annotation{annotation.text()}" if annotation else text


def component(node: t.Component, names: Spelling = PLAIN) -> str:
    """The text of a declaration, with its semicolon."""
    words = [*node.prefixes, node.variability, node.causality, names.classifier(node.type), names.component(node.name)]
    shape = subscripts(node.dimensions, names) + modifiers(node.modifiers, names)
    binding = f" = {expression(node.binding, names)}" if node.binding else ""
    return f"{' '.join(filter(None, words))}{shape}{binding}{comment(node.description, node.annotation)};"


def statement(node: t.Statement, names: Spelling = PLAIN) -> list[str]:
    """The statement's lines, not indented as a whole."""
    if isinstance(node, t.Comment):
        return comment_lines(node.text)
    lines = _lines(node, names)
    lines[-1] += comment(node.description, node.annotation) + ";"
    return lines


def comment_lines(text: str) -> list[str]:
    """The lines of a comment, which stay one whatever the text holds."""
    return ["// " + "".join(c if c.isprintable() else " " for c in line).rstrip() for line in text.splitlines()]


def _block(body: Iterable[t.Statement], names: Spelling) -> list[str]:
    return [INDENT + line for node in body for line in statement(node, names)]


def _lines(node: t.Statement, names: Spelling) -> list[str]:
    match node:
        case t.Equality():
            return [f"{left_side(node.left, names)} = {expression(node.right, names)}"]
        case t.Assign():
            return [f"{expression(node.left, names)} := {expression(node.right, names)}"]
        case t.CallStatement():
            return [expression(node.call, names)]
        case t.If() | t.When():
            keyword = "if" if isinstance(node, t.If) else "when"
            lines: list[str] = []
            for condition, body in node.branches:
                opening = f"{'else' if lines else ''}{keyword} {expression(condition, names)} then"
                lines += [opening, *_block(body, names)]
            if isinstance(node, t.If) and node.otherwise:
                lines += ["else", *_block(node.otherwise, names)]
            return [*lines, f"end {keyword}"]
        case t.For():
            return [f"for {iterators(node.iterators, names)} loop", *_block(node.body, names), "end for"]
        case t.While():
            return [f"while {expression(node.condition, names)} loop", *_block(node.body, names), "end while"]
    return ["break" if isinstance(node, t.Break) else "return"]
