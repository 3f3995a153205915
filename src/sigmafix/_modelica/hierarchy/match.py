"""The statement in a class that a flat equation came from.

No dump says so. But flattening keeps an equation's sides, and can only qualify, expand or drop its names. A
statement is taken if it accounts for every variable of the flat one, and fits better than any other.
"""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from sigmafix._modelica.hierarchy.class_text import ClassStatement, Excerpt
from sigmafix._modelica.hierarchy.hierarchy import Hierarchy
from sigmafix._modelica.hierarchy.instance import Instance
from sigmafix._modelica.hierarchy.names import (
    DottedName,
    Gist,
    after_brackets,
    identifiers,
    overlap,
    read_name,
)
from sigmafix._modelica.syntax.lexer import TOKEN, is_name

# These bring the variables of other components into an equation.
_STREAM_OPERATORS = frozenset({"inStream", "actualStream"})
# An inlined table can make an equation a megabyte long, and its beginning tells enough.
_MAX_WORDS = 300
_MAX_SCOPES = 30
# By how much a statement must be more like the flat one than the next, on a scale from 0 to 1.
_MARGIN = 0.1


class Match(NamedTuple):
    """A statement, and the component in whose class it stands. That is empty for the model's own."""

    scope: DottedName
    excerpt: Excerpt
    is_connect: bool = False


class _Candidate(NamedTuple):
    dropped: int  # the variables of the source that the flat equation lacks
    unexplained: int  # the names of the flat equation that the source lacks
    likeness: float  # of their words, less the share of the source's names that are gone
    is_verbatim: bool
    match: Match


def source_of(hierarchy: Hierarchy, text: str) -> Match | None:
    """The source of a flat equation or binding with this text. None if it is not certain, or there is none."""
    tokens = [token for token in TOKEN.findall(text) if token]
    if declared := _declared_name(hierarchy, tokens):
        binding = _binding(hierarchy, declared)
        return binding[1] if binding else None
    flat = Gist(tokens)
    variables = [name for name in flat.names if hierarchy.is_variable(name)]
    ranked = sorted(_candidates(hierarchy, flat, variables), key=lambda each: (each.unexplained, -each.likeness))
    best = ranked[0] if ranked and (len(ranked) == 1 or _is_clearly_better(flat, *ranked[:2])) else None
    if best and not (best.dropped and flat.is_signed_sum):
        return best.match
    if connect := _connect(hierarchy, variables):
        return None if ranked and not flat.is_signed_sum else connect
    # The zero flow of a connector that is not connected stands nowhere.
    leaf = hierarchy.root.at(identifiers(variables[0])) if len(variables) == 1 else None
    return None if not best or (leaf and leaf.is_flow) else best.match


def _is_clearly_better(flat: Gist, best: _Candidate, second: _Candidate) -> bool:
    """Whether the first of two fits better by more than chance. Two branches of an if can differ little."""
    if best.is_verbatim or second.is_verbatim:
        return not second.is_verbatim
    if flat.names == flat.left_names:  # a number, which any expression can have become
        return False
    return best.unexplained < second.unexplained or best.likeness > second.likeness + _MARGIN


def _declared_name(hierarchy: Hierarchy, tokens: list[str]) -> DottedName:
    """The name, if the text is a declaration with attributes, or the binding of a parameter."""
    if not tokens or not is_name(tokens[0]):
        return ()
    name, end = read_name(tokens, 0)
    if hierarchy.root.at(identifiers(name)) is None:
        return ()
    has_attributes = tokens[end : end + 1] == ["("] and tokens[after_brackets(tokens, end) :][:1] in (["="], [])
    return name if has_attributes or end == len(tokens) else ()


def _scopes(hierarchy: Hierarchy, names: Sequence[DottedName]) -> Iterator[tuple[DottedName, Instance]]:
    """The model, and the components around the names."""
    prefixes = dict.fromkeys(name[:depth] for name in names for depth in range(len(name)))
    for prefix in list(prefixes)[:_MAX_SCOPES]:
        instance = hierarchy.root.at(identifiers(prefix))
        if instance and instance.has_equations:
            yield prefix, instance


def _candidates(hierarchy: Hierarchy, flat: Gist, variables: Sequence[DottedName]) -> Iterator[_Candidate]:
    known = [name for name in flat.names if name[0].name in hierarchy.root.children]
    # An initial equation can be one between parameters.
    needed = variables or known
    for prefix, scope in _scopes(hierarchy, needed):
        statements = (each for text in hierarchy.texts(scope) for each in text.statements)
        for statement in statements:
            if statement.gist.kind == flat.kind:
                yield from _fitted(hierarchy, flat, needed, statement.gist, Match(prefix, statement.excerpt))
    left = flat.left_names[0] if len(flat.left_names) == 1 and flat.words[1:2] == ["="] else None
    if left and (binding := _binding(hierarchy, left)):
        value, match = binding
        target = [part for step in left[len(match.scope) :] for part in (".", f"'{step.name}'")][1:]
        yield from _fitted(hierarchy, flat, needed, Gist([*target, "=", *value]), match)


def _binding(hierarchy: Hierarchy, name: DottedName) -> tuple[list[str], Match] | None:
    """The tokens of the value that a modifier or declaration gives the name, and where that stands."""
    given = hierarchy.value(name)
    if given is None:
        return None
    scope, modification = given
    return (modification.value, Match(scope, modification.assignment)) if modification.assignment else None


def _fitted(
    hierarchy: Hierarchy, flat: Gist, needed: Sequence[DottedName], source: Gist, match: Match
) -> Iterator[_Candidate]:
    """The candidate, if the source can have given the flat equation."""
    prefix, depth = match.scope, len(match.scope)
    scope = hierarchy.root.at(identifiers(prefix))
    assert scope is not None

    def is_among(name: DottedName, written: Sequence[DottedName]) -> bool:
        return name[:depth] == prefix and len(name) > depth and any(overlap(name[depth:], each) for each in written)

    if not all(is_among(name, source.left_names) for name in flat.left_names if name in needed):
        return
    own = [name for name in source.names if name[0].name in scope.children]
    reaches_out = _STREAM_OPERATORS.intersection(source.words) or any(scope.children[x[0].name].is_outer for x in own)
    foreign = [name for name in needed if not is_among(name, own)]
    if len(foreign) == len(needed) or (foreign and not reaches_out):
        return
    if "der" in flat.words and "der" not in source.words:
        return
    absent = [name for name in own if not any(is_among(each, [name]) for each in flat.names)]
    dropped = [name for name in absent if hierarchy.is_variable(name, scope)]
    if dropped and any(name in dropped for name in source.left_names) and not flat.left_names:
        return
    unexplained = sum(not is_among(name, own) for name in flat.names if name[0].name in hierarchy.root.children)
    likeness = SequenceMatcher(None, flat.words[:_MAX_WORDS], source.words[:_MAX_WORDS], autojunk=False).ratio()
    is_verbatim = likeness == 1 and not absent
    yield _Candidate(len(dropped), unexplained, likeness - len(absent) / (len(own) + 1), is_verbatim, match)


def _connect(hierarchy: Hierarchy, variables: Sequence[DottedName]) -> Match | None:
    """The connect statement that joins most of the variables, if all lie in connectors that are connected."""
    if len(variables) < 2:
        return None
    for prefix, scope in _scopes(hierarchy, variables[:1]):
        if any(name[: len(prefix)] != prefix for name in variables):
            continue
        connects = [each for text in hierarchy.texts(scope) for each in text.statements if each.gist.kind == "connect"]
        members = _connection_set(variables[0][len(prefix) :], connects)
        joined = [
            {name for name in variables if any(overlap(name[len(prefix) :], end) for end in _ends(each))}
            for each in members
        ]
        if members and set().union(*joined) == set(variables):
            best = max(range(len(members)), key=lambda k: len(joined[k]))
            return Match(prefix, members[best].excerpt, is_connect=True)
    return None


def _ends(connect: ClassStatement) -> list[DottedName]:
    tokens = connect.gist.tokens
    left, comma = read_name(tokens, 2)
    return [left, read_name(tokens, comma + 1)[0]] if comma + 1 < len(tokens) else [left]


def _connection_set(name: DottedName, connects: Sequence[ClassStatement]) -> list[ClassStatement]:
    """The statements that join the connector of this name to others, directly or not. The nearest come first."""
    members: list[ClassStatement] = []
    others, reached = [(each, _ends(each)) for each in connects], [name]
    for connector in reached:
        apart = []
        for statement, ends in others:
            if any(overlap(connector, end) for end in ends):
                members.append(statement)
                reached += ends
            else:
                apart.append((statement, ends))
        others = apart
    return members
