"""Small functions for what Modelica cannot write in an expression: a field of a result, and a later output."""

from dataclasses import replace

from sigmafix._modelica.dumps.classes import outputs
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.make import ref
from sigmafix._modelica.write.names import Names

_INLINED = t.Annotation(lambda: (t.Modifier("Inline", value=t.Boolean(True)),), lambda: "(Inline = true)")
_NOT_INLINED = t.Annotation(lambda: (t.Modifier("Inline", value=t.Boolean(False)),), lambda: "(Inline = false)")


def is_inlined_as_constructor(function: t.Class | None, record: str) -> bool:
    """Whether a compiler puts the record's constructor in the place of a call, as for the product of complex numbers.

    Only then may the field of its result be inlined, which index reduction needs. In an inlined `f(x).p` OpenModelica
    1.27 does not replace an alias `x`, and computes with stale values.
    """
    if function is None or function.annotation is None:
        return False
    settings = {each.name: each.value for each in function.annotation.modifiers()}
    inline, body = settings.get("Inline"), [node for section in function.sections for node in section.body]
    if type(inline) is not t.Boolean or not inline.value or len(body) != 1 or type(body[0]) is not t.Assign:
        return False
    return type(body[0].right) is t.Call and body[0].right.name == record


class Accessors:
    """The accessor functions that the output needs, each made once."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._made: dict[tuple[str, str, bool], str] = {}
        self.classes: dict[str, t.Class] = {}

    def field(self, record: str, field: t.Component, inline: bool) -> str:
        """The name of a function that gives this field of a record."""
        if (record, field.name, inline) not in self._made:
            argument, result = self._names.fresh("whole"), self._names.fresh("part")
            sizes = tuple(size if type(size) is t.Number else t.Colon() for size in field.dimensions)
            components = (
                t.Component(argument, record, causality="input"),
                t.Component(result, field.type, sizes, causality="output"),
            )
            body = t.Assign(ref(result), t.Ref(None, (t.NamePart(argument), t.NamePart(field.name))))
            self._define(record, field.name, components, body, (), inline)
        return self._made[record, field.name, inline]

    def output(self, key: str, function: t.Class, position: int) -> str:
        """The name of the same function with only this one of its outputs, counted from 0."""
        wanted = outputs(function)[position]
        if (key, wanted.name, False) not in self._made:
            inputs = [component for component in function.components if component.causality == "input"]
            call = t.Call(key, tuple(ref(component.name) for component in inputs))
            target = t.Tuple((*[None] * position, ref(wanted.name))) if position else ref(wanted.name)
            components = tuple(replace(c, start=-1, end=-1) for c in (*inputs, replace(wanted, binding=None)))
            purity = tuple(prefix for prefix in function.prefixes if prefix == "impure")
            self._define(key, wanted.name, components, t.Assign(target, call), purity, False)
        return self._made[key, wanted.name, False]

    def _define(
        self,
        owner: str,
        part: str,
        components: tuple[t.Component, ...],
        body: t.Statement,
        prefixes: tuple[str, ...],
        inline: bool,
    ) -> None:
        name = self._made[owner, part, inline] = self._names.fresh_plain(f"{owner}.{part}")
        section = t.Section(True, False, (body,))
        self.classes[name] = t.Class(name, "function", prefixes, f"{part} of {owner}", components, (section,))
        self.classes[name].annotation = _INLINED if inline else _NOT_INLINED
