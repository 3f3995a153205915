"""Put back, from the source, the modifiers that a dump has dropped from the records in its functions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from sigmafix._modelica.dumps.unset_records import unset_records
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import TOKEN, quoted, string
from sigmafix._toolchain.outline import argument_spans, read_source
from sigmafix._util.deadline import checkpoint
from sigmafix._util.errors import SigmafixError

# What means the same in any scope.
_BUILT_IN = re.compile(r"if|then|elseif|else|and|or|not|true|false|final|each|abs|sqrt|exp|log|min|max|zeros|ones|fill")


def with_record_modifiers(flat: t.FlatModel, files: Iterable[Path]) -> str:
    """The text of the dump, with each lost modifier that these source files give beyond doubt.

    A dump names a function by its instance, so the source is found by the last identifier and the description.
    """
    lost = [(function, record) for function, record in unset_records(flat) if record.at >= 0]
    names = {_last_identifier(function) for function, _ in lost}
    definitions = list(_definitions(names, files))
    text = flat.source.text
    for function, record in sorted(lost, key=lambda each: -each[1].at):
        sources = [tokens for name, tokens in definitions if name == _last_identifier(function)]
        described = [tokens for tokens in sources if string(function.description) in tokens]
        found = {modifier for tokens in described or sources for modifier in _modifiers(record.name, tokens)}
        if len(found) == 1 and (modifier := _in_the_dump(found.pop(), function, flat)):
            end = flat.source.offset(record.at) + len(flat.source.tokens[record.at])
            text = text[:end] + modifier + text[end:]
    return text


def _last_identifier(function: t.Class) -> str:
    return function.name.rpartition(".")[2]


def _definitions(names: set[str], files: Iterable[Path]) -> Iterator[tuple[str, list[str]]]:
    """The tokens of each function of one of these names, with that name."""
    either = "|".join(map(re.escape, sorted(names)))
    definition = re.compile(rf"function\s+(?:extends\s+)?({either})\b(?!\s*=).*?\bend\s+\1\s*;", re.DOTALL)
    for file in files:
        checkpoint()
        with suppress(SigmafixError):
            yield from ((each[1], TOKEN.findall(each[0])) for each in definition.finditer(read_source(file)))


def _modifiers(name: str, tokens: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """The tokens of the modification of each declaration of this name."""
    for at in range(1, len(tokens) - 1):
        is_declared = tokens[at] == name and tokens[at - 1].isidentifier()
        if is_declared and (spans := list(argument_spans(tokens, at + 1))):
            yield tuple(tokens[at + 1 : spans[-1][1] + 1])


def _in_the_dump(tokens: Sequence[str], function: t.Class, flat: t.FlatModel) -> str | None:
    """The modification in the dump's spelling, or None if it names more than fields and the function's variables."""
    own = {each.name for each in function.components}
    spelt = []
    for before, token, after in zip(("", *tokens), tokens, (*tokens[1:], "")):
        if not token.isidentifier() or (_BUILT_IN.fullmatch(token) and token not in own):
            spelt.append(token)
        elif token in own or before == "." or after == "=":
            spelt.append(quoted(token) if flat.format == "base-modelica" else token)
        else:
            return None
    return " ".join(spelt).replace(" . ", ".")
