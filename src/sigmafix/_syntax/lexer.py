"""Tokens are plain strings, from one pass of a regular expression. The empty string marks the end of the text."""

import re

_GAP = r"\s*+(?:(?://[^\n]*+|/\*.*?\*/)\s*+)*+"
_TOKEN = r"""
      [A-Za-z_$][A-Za-z0-9_$]*+
    | '[^'\\\n]*+(?:\\.[^'\\\n]*+)*+'
    | [(),;=]=?+(?<![(),;]=) | [(),;]
    | [0-9]++(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]++)?+
    | "[^"\\]*+(?:\\.[^"\\]*+)*+"
    | \.[0-9]++(?:[eE][-+]?[0-9]++)?+
    | \.[-+*^] | \./(?![/*]) | [<>:]= | <>
    | (?:/\*|").* | '[^\n]*
    | . | \Z
"""
_FLAGS = re.VERBOSE | re.DOTALL
TOKEN = re.compile(f"{_GAP}({_TOKEN})", _FLAGS)
PIECE = re.compile(f"({_GAP})({_TOKEN})", _FLAGS)
