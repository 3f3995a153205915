"""The options that keep OpenModelica from running a written model to wrong values, or from failing on it."""

import re
from collections.abc import Sequence

from sigmafix._modelica.syntax.lexer import TOKEN

# It evaluates some calls wrongly that take a record's constructor with arrays, and says nothing.
WITHOUT_FUNCTION_EVALUATION = "--preOptModules-=evalFunc"
# Where it solves a system, it drops that partition's asserts, and its when clauses that only restart. Seen in 1.27.1.
WITHOUT_CONSTANT_SYSTEMS = "--postOptModules-=constantLinearSystem"
# Of `m1*a = -f` and `m2*a = f` it makes `m1 = -m2`. Dummy derivatives lead to such pairs.
WITHOUT_COMMON_EXPRESSIONS = "--preOptModules-=comSubExp"
# For a model on which it has failed. With the first it sees each term that a parameter makes zero, but no parameter
# can be changed after compiling. With the second it divides by no coefficient of an algebraic loop, and is slower.
LAST_RESORTS = ("-d=evaluateAllParameters", "--tearingMethod=minimalTearing")
_NAME = "__OpenModelica_commandLineOptions"


def with_options(entries: str, options: Sequence[str]) -> str:
    """The entries of an annotation, with the options after those that it has already."""
    tokens = list(TOKEN.finditer(entries))
    for name, value in zip(tokens, tokens[2:]):
        if name[1] == _NAME and value[1].startswith('"'):
            more = "".join(f" {option}" for option in options if option not in re.split(r'[\s"]', value[1]))
            return entries[: value.end() - 1] + more + entries[value.end() - 1 :]
    if not options:
        return entries
    added = f'{_NAME} = "{" ".join(options)}"'
    return f"{entries}, {added}" if entries else added
