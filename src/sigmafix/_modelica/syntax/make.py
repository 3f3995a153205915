"""Small pieces of syntax that no text has."""

from collections.abc import Iterable

from sigmafix._modelica.syntax import tree as t

# The name of a field, or subscripts.
Step = str | tuple[t.Expression, ...]


def ref(name: str, *subscripts: t.Expression) -> t.Ref:
    """A reference to one identifier, with these subscripts."""
    return t.Ref(None if subscripts else name, (t.NamePart(name, subscripts),))


def numbers(position: Iterable[int]) -> tuple[t.Expression, ...]:
    """Integers as subscripts or sizes."""
    return tuple([t.Number(str(k)) for k in position])


def path_ref(key: str | None, name: str, steps: Iterable[Step], at: int = -1) -> t.Ref:
    """A reference to the part of the component `name` that the steps lead to."""
    parts = [t.NamePart(name)]
    for step in steps:
        if isinstance(step, str):
            parts.append(t.NamePart(step))
        else:
            parts[-1] = t.NamePart(parts[-1].name, parts[-1].subscripts + step)
    return t.Ref(key, tuple(parts), at)


def indexed(value: t.Expression, subscripts: tuple[t.Expression, ...]) -> t.Expression:
    """`value[subscripts]`, with the element picked out where it can be seen."""
    while subscripts and type(value) is t.Array and not value.iterators:
        first = subscripts[0]
        if not (type(first) is t.Number and first.text.isdigit() and 1 <= float(first.text) <= len(value.elements)):
            break
        value, subscripts = value.elements[int(first.text) - 1], subscripts[1:]
    if all(type(subscript) is t.Colon for subscript in subscripts):
        return value
    if type(value) is t.Ref and not any(part.subscripts for part in value.parts):
        return t.Ref(None, (*value.parts[:-1], t.NamePart(value.parts[-1].name, subscripts)))
    return t.Index(value, subscripts)


def empty(rank: int = 1) -> t.Call:
    """An array without elements."""
    return t.Call("fill", tuple(t.Number("0") for _ in range(rank + 1)))
