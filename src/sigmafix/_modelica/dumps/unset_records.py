"""The records in functions whose values a dump has lost.

Of `SaturationProperties sat(psat = p)` in a function, each of OpenModelica's dumps keeps `SaturationProperties sat`.
Compiled again, such a function reads memory that nothing has set.
"""

from collections.abc import Iterable, Iterator

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.walk import descendants, statement_parts, statements, targets


def unset_records(flat: t.FlatModel) -> Iterator[tuple[t.Class, t.Component]]:
    """Each function with a record of its own that is read, or returned, before anything has set it."""
    for function in {id(each): each for each in flat.classes.values()}.values():  # one can have several keys
        if function.kind != "function" or function.external:
            continue
        bare = {each.name: each for each in function.components if _needs_values(each, flat)}
        if bare:
            yield from ((function, bare[name]) for name in _read_before_set(function, set(bare)))


def _needs_values(component: t.Component, flat: t.FlatModel) -> bool:
    record = flat.classes.get(component.type)
    if record is None or record.kind != "record" or component.causality == "input":
        return False
    if component.binding or component.modifiers:
        return False
    return any(field.binding is None and field.type not in flat.classes for field in record.components)


def _read_before_set(function: t.Class, unset: set[str]) -> list[str]:
    found = _roots(each.binding for each in function.components if each.binding) & unset
    for statement in (each for section in function.sections for each in section.body):
        inside = list(statements([statement]))
        assignments = [each for each in inside if isinstance(each, t.Assign)]
        unset -= _roots(target for each in assignments for target in targets(each.left))
        found |= _roots(expression for each in inside for expression in statement_parts(each)[0]) & unset
    found |= {each.name for each in function.components if each.causality == "output"} & unset
    return sorted(found)


def _roots(expressions: Iterable[t.Expression]) -> set[str]:
    """The first identifier of each name in them."""
    names = (node for each in expressions for node in descendants(each) if isinstance(node, t.Ref))
    return {node.parts[0].name.partition(".")[0] for node in names}
