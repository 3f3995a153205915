"""Tokens are plain strings, from one pass of a regular expression. The empty string marks the end of the text."""

import re
from functools import lru_cache
from itertools import islice
from operator import itemgetter
from sys import intern

from sigmafix._util.deadline import checkpoint

# A model of a million short equations has 8,600,000.
MAX_TOKENS = 12_000_000

_GAP = r"\s*+(?:(?://[^\n]*+|/\*.*?\*/)\s*+)*+"
_QUOTED = r"'[^'\\\n]*+(?:\\.[^'\\\n]*+)*+'"
_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
# What is never closed takes the rest with it as one token, or each later opening would scan it again.
_TOKEN = rf"""
      [(),;]
    | [A-Za-z_$][A-Za-z0-9_$]*+
    | {_QUOTED}
    | ==?+
    | [0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]++)?+
    | {_STRING}
    | \.[0-9]++(?:[eE][-+]?[0-9]++)?+
    | \.[-+*^] | \./(?![/*]) | [<>:]= | <>
    | (?:/\*|["']).*
    | . | \Z
"""
_FLAGS = re.VERBOSE | re.DOTALL
TOKEN = re.compile(f"{_GAP}({_TOKEN})", _FLAGS)
PIECE = re.compile(f"({_GAP})({_TOKEN})", _FLAGS)
RUN_LENGTH = 1000
RUN_OF_TOKENS = re.compile(f"(?>{_GAP}(?:{_TOKEN})){{{RUN_LENGTH}}}+", _FLAGS)
_CLOSED = re.compile(f"{_QUOTED}|{_STRING}", re.DOTALL)
_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")

KEYWORDS = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der discrete each else
    elseif elsewhen encapsulated end enumeration equation expandable extends external false final flow for function if
    import impure in initial inner input loop model not operator or outer output package parameter partial protected
    public pure record redeclare replaceable return stream then true type when while within""".split()  # noqa: SIM905
)
OPENING, CLOSING = frozenset("([{"), frozenset(")]}")
RELATIONS = frozenset({"<", "<=", ">", ">=", "==", "<>"})
NAME_START = frozenset("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_$'")

_UNESCAPED = dict(zip("'\"?\\abfnrtv", "'\"?\\\a\b\f\n\r\t\v"))
_ESCAPES = {ord(plain): "\\" + letter for letter, plain in _UNESCAPED.items() if letter not in "'\"?"}
_IN_NAMES = _ESCAPES | {ord("'"): "\\'"}
_IN_STRINGS = _ESCAPES | {ord('"'): '\\"'}


def tokenize(text: str) -> list[str]:
    """The tokens, with some more ends than one, so that a parser can look ahead. It stops soon after `MAX_TOKENS`."""
    if len(text) <= MAX_TOKENS:
        tokens = list(map(intern, TOKEN.findall(text)))
    else:  # at half the speed
        tokens, found = [], map(intern, map(itemgetter(1), TOKEN.finditer(text)))
        while len(tokens) <= MAX_TOKENS and (more := list(islice(found, 100_000))):
            checkpoint()
            tokens += more
    tokens += ["", "", ""]
    return tokens


def is_name(token: str) -> bool:
    """Whether the token is an identifier, plain or quoted."""
    return token[:1] in NAME_START and token not in KEYWORDS


def is_unclosed(token: str) -> bool:
    """Whether the token is a comment, a string or a quoted name that is never closed."""
    return token.startswith(("/*", "'", '"')) and not _CLOSED.fullmatch(token)


def unquote(token: str) -> str:
    """The content of a string or a quoted identifier."""
    inner = token[1:-1]
    return re.sub(r"\\(.)", lambda m: _UNESCAPED.get(m[1], m[0]), inner) if "\\" in inner else inner


@lru_cache(maxsize=1 << 16)
def identifier(name: str) -> str:
    """A plain key as one identifier, in quotes only if it needs them."""
    return name if _PLAIN.fullmatch(name) and name not in KEYWORDS else quoted(name)


def quoted(name: str) -> str:
    """The name as a quoted identifier."""
    return f"'{name.translate(_IN_NAMES)}'"


def string(value: str) -> str:
    """The value as a string literal."""
    return f'"{value.translate(_IN_STRINGS)}"'
