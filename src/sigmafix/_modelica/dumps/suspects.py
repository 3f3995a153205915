"""Where a text can have an idiom of dumps. The tokens tell, at a small part of the cost of walking its trees."""

from bisect import bisect_left

from sigmafix._modelica.dumps.calls import INTERNAL_MARKS
from sigmafix._modelica.dumps.classes import outputs
from sigmafix._modelica.dumps.elements import Elements, first_step
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.lexer import NAME_START, unquote


class Suspects:
    """The names that only begin a declared one or go on from it, certain functions, and what the parser has noted."""

    def __init__(self, flat: t.FlatModel, model: Elements) -> None:
        self._tokens = flat.source.tokens
        self._noted = sorted({*flat.source.irregular, *flat.source.rewritten})
        names = {
            token: name
            for token in set(self._tokens)
            if token[:1] in NAME_START and (name := unquote(token) if token[0] == "'" else token) not in model.declared
        }
        with_outputs = {key.rpartition(".")[2] for key, node in flat.classes.items() if len(outputs(node)) > 1}
        self._suspect = {
            token
            for token, name in names.items()
            if model.has_prefix(first_step(name))
            or name.rpartition(".")[2] in with_outputs
            or any(mark in name for mark in INTERNAL_MARKS)
        }

    def are_within(self, at: int, end: int) -> bool:
        """Whether there is one among these tokens. Of a node that no text has, nothing is known."""
        if at < 0 or (self._noted and bisect_left(self._noted, at) != bisect_left(self._noted, end)):
            return True
        return bool(self._suspect) and not self._suspect.isdisjoint(self._tokens[at:end])
