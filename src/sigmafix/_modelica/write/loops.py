"""Give a loop back to the `break` that a dump has kept when it unrolled one."""

import re

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.source import Source
from sigmafix._modelica.syntax.walk import statement_parts
from sigmafix._modelica.write.names import Names


def with_loop(body: tuple[t.Statement, ...], source: Source, names: Names) -> tuple[t.Statement, ...]:
    """The copies of the loop's body inside a loop that runs once, so that `break` skips the later ones.

    The dump does not show where the loop ended. That is certain only if its body was one statement, whose copies
    follow one another and differ in their numbers alone. Any other `break` stays where it is, and is reported.
    """
    places = [k for k, statement in enumerate(body) if _breaks(statement)]
    if len(places) < 2:
        return body
    first, end = places[0], places[-1] + 1
    copies = body[first:end]
    if len({re.sub(r"\d+", "0", " ".join(source.tokens[each.at : each.end])) for each in copies}) > 1:
        return body
    once = t.Iterator(names.fresh("once"), t.Range(t.Number("1"), None, t.Number("1")))
    return (*body[:first], t.For((once,), copies, description="The loop that the dump has unrolled"), *body[end:])


def _breaks(node: t.Statement) -> bool:
    """Whether it has a `break` outside all loops."""
    return isinstance(node, t.Break) or (isinstance(node, t.If) and any(map(_breaks, statement_parts(node)[1])))
