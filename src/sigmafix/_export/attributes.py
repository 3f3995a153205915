"""Change `fixed` and `stateSelect` of single scalars, which may be parts of an array or a record."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from sigmafix._dae.edits import Edits
from sigmafix._lower.lowered import Lowered, Scalar
from sigmafix._syntax import tree as t
from sigmafix._syntax.dialect import BUILTIN_ENUMERATIONS

_PREFER = 1


def edited_components(lowered: Lowered, edits: Edits) -> dict[t.Component, tuple[t.Component, list[str]]]:
    """For each declaration that changes: the new one, and the comments that say why."""
    if not edits.released and not edits.demoted:
        return {}
    unknowns = {unknown.name: unknown for unknown in lowered.dae.unknowns}

    def fixed(each: Scalar) -> t.Expression:
        was = unknowns[each.name].fixed if each.name in unknowns else "fixed" in each.attributes
        return t.Boolean(was and each.name not in edits.released)

    def select(each: Scalar) -> t.Expression:
        level = _PREFER if each.name in demoted else unknowns[each.name].state_select if each.name in unknowns else 0
        literal = BUILTIN_ENUMERATIONS["StateSelect"][level + 2]
        return t.Ref(f"StateSelect.{literal}", (t.Part("StateSelect"), t.Part(literal)))

    demoted = dict.fromkeys(edits.demoted, "it cannot always be a state")
    siblings: dict[tuple[t.Component, tuple[str, ...]], list[Scalar]] = {}
    for each in lowered.scalars.values():
        siblings.setdefault((each.component, _fields(each)), []).append(each)
    changes: list[tuple[str, str, Mapping[str, str], Callable[[Scalar], t.Expression]]] = [
        ("fixed", "is no longer fixed", edits.released, fixed),
        ("stateSelect", "is only preferred as a state", demoted, select),
    ]
    edited: dict[t.Component, tuple[t.Component, list[str]]] = {}
    for attribute, what, reasons, value_of in changes:
        done = set()
        for name, reason in reasons.items():
            old, fields = group = lowered.scalars[name].component, _fields(lowered.scalars[name])
            new, comments = edited.get(old, (old, []))
            if group not in done:
                done.add(group)
                value = _nested([(_indices(each), value_of(each)) for each in siblings[group]])
                new = replace(new, modifiers=_with(new.modifiers, (*fields, attribute), value))
            comments.append(f"{name} {what}: {reason}")
            edited[old] = new, comments
    return edited


def _fields(scalar: Scalar) -> tuple[str, ...]:
    return tuple(step for step in scalar.path if isinstance(step, str))


def _indices(scalar: Scalar) -> tuple[int, ...]:
    return tuple(k for step in scalar.path if not isinstance(step, str) for k in step)


def _nested(items: list[tuple[tuple[int, ...], t.Expression]]) -> t.Expression:
    if not items[0][0]:
        return items[0][1]
    rows: dict[int, list[tuple[tuple[int, ...], t.Expression]]] = {}
    for indices, value in items:
        rows.setdefault(indices[0], []).append((indices[1:], value))
    return t.Array(tuple(_nested(rows[k]) for k in sorted(rows)))


def _with(modifiers: tuple[t.Modifier, ...], path: tuple[str, ...], value: t.Expression) -> tuple[t.Modifier, ...]:
    """With this value, which is given for every element, at the path."""
    for k, old in enumerate(modifiers):
        steps = tuple(old.name.split("."))
        if steps == path:
            return (*modifiers[:k], replace(old, value=value, each=False), *modifiers[k + 1 :])
        if steps == path[: len(steps)]:
            inner = tuple(replace(each, each=each.each or old.each) for each in old.modifiers)
            new = replace(old, modifiers=_with(inner, path[len(steps) :], value), each=False)
            return (*modifiers[:k], new, *modifiers[k + 1 :])
    return (*modifiers, t.Modifier(".".join(path), value=value))
