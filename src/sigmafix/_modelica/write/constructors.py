"""The constructor for a record of which a dump declares only the fields."""

from collections.abc import Mapping

from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import empty


def constructor(fields: Mapping[str, t.Expression], classes: Mapping[str, t.Class]) -> t.Call | None:
    """The call for the smallest record that has all these fields, if any. A dump leaves out those that are empty."""
    fitting = [
        (len(record.components), key)
        for key, record in classes.items()
        if record.kind == "record" and sum(_fits(c, fields.get(c.name)) for c in record.components) == len(fields)
    ]
    if not fitting:
        return None
    size, key = min(fitting)
    given = []
    for component in classes[key].components:
        if component.binding and (component.variability == "constant" or "final" in component.prefixes):
            continue
        if component.name in fields:
            given.append((component.name, fields[component.name]))
        elif component.dimensions:
            given.append((component.name, empty(len(component.dimensions))))
    if len(given) == size:
        return t.Call(key, tuple(value for _, value in given))
    return t.Call(key, (), tuple(given))


def _fits(component: t.Component, value: t.Expression | None) -> bool:
    size = component.dimensions[0] if component.dimensions else None
    if type(value) is t.Array and type(size) is t.Number:
        return size.text == str(len(value.elements))
    return value is not None
