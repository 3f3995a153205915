"""Change the attributes and bindings of single scalars, which may be parts of an array or a record."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from sigmafix._dae.edits import Edits
from sigmafix._modelica.lower.lowered import Lowered, Scalar
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.walk import descendants, statement_parts
from sigmafix._modelica.write.from_graph import number

_READING_THE_START = frozenset({"pre", "previous", "edge", "change", "hold"})
_BOUND = "has a binding in place of its initial equation"


def state_select(level: int) -> t.Expression:
    literal = BUILTIN_ENUMERATIONS["StateSelect"][level + 2]
    return t.Ref(f"StateSelect.{literal}", (t.Part("StateSelect"), t.Part(literal)))


def edited_components(
    lowered: Lowered, scalars: Mapping[str, Scalar], edits: Edits, bindings: Mapping[str, t.Expression]
) -> dict[t.Component, tuple[t.Component, list[str]]]:
    """For each declaration that changes: the new one, and the comments that say why. `scalars` are as written."""
    guesses = _guesses(lowered, edits)
    if not (edits.released or edits.demoted or guesses or bindings):
        return {}
    unknowns = {unknown.name: unknown for unknown in lowered.dae.unknowns}
    siblings: dict[tuple[t.Component, tuple[str, ...]], list[Scalar]] = {}
    for each in scalars.values():
        siblings.setdefault(_group(each), []).append(each)

    def fixed(each: Scalar) -> t.Expression:
        was = unknowns[each.name].fixed if each.name in unknowns else "fixed" in each.attributes
        return t.Boolean(each.name in bindings or (was and each.name not in edits.released))

    def select(each: Scalar) -> t.Expression:
        level = unknowns[each.name].state_select if each.name in unknowns and each.name not in demoted else 0
        return state_select(level)

    def start(each: Scalar) -> t.Expression:
        return number(guesses.get(each.name, 0.0))

    demoted = dict.fromkeys(edits.demoted, "the repair has other states")
    unset = [x for x in guesses if not any("start" in each.attributes for each in siblings[_group(scalars[x])])]
    changes: list[tuple[str, str, Mapping[str, str], Callable[[Scalar], t.Expression]]] = [
        ("fixed", "is no longer fixed", edits.released, fixed),
        ("fixed", _BOUND, dict.fromkeys(bindings, "the repair needs it from the start"), fixed),
        ("stateSelect", "is no longer asked for as a state", demoted, select),
        ("start", "has a start value", dict.fromkeys(unset, "a solver cannot begin with the default 0"), start),
    ]
    edited: dict[t.Component, tuple[t.Component, list[str]]] = {}
    for attribute, what, reasons, value_of in changes:
        done = set()
        for name, reason in reasons.items():
            old, fields = group = _group(scalars[name])
            new, comments = edited.get(old, (old, []))
            if group not in done:
                done.add(group)
                new = replace(
                    new, modifiers=_with(new.modifiers, (*fields, attribute), _all(siblings[group], value_of))
                )
                if name in bindings:
                    new.binding = _all(siblings[group], lambda each: bindings[each.name])
            comments.append(f"sigmafix: {name} {what}: {reason}")
            edited[old] = new, comments
    return edited


def _guesses(lowered: Lowered, edits: Edits) -> dict[str, float]:
    """Without the variables whose start value is more than a guess: an algorithm and `pre` begin with it."""
    found = {name: value for (name, order), value in edits.starts.items() if not order and name in lowered.scalars}
    pending = [(node, each.algorithm) for each in lowered.flat.sections for node in each.body] if found else []
    roots = [(node.binding, False) for node in lowered.flat.components if node.binding] if found else []
    while pending:
        node, in_algorithm = pending.pop()
        expressions, inner = statement_parts(node)
        pending += [(each, in_algorithm) for each in inner]
        roots += [(each, in_algorithm and isinstance(node, t.Assignment) and each is node.left) for each in expressions]
    read = [root for root, is_target in roots if is_target]
    read += [x for root, _ in roots for x in descendants(root) if type(x) is t.Call and x.name in _READING_THE_START]
    stems = {_stem(".".join(part.name for part in x.parts)) for y in read for x in descendants(y) if type(x) is t.Ref}
    return {
        name: value
        for name, value in found.items()
        if not any(f"{name}.".startswith((f"{s}.", f"{s}[")) for s in stems)
    }


def _stem(name: str) -> str:
    return name.partition("[")[0]


def _group(scalar: Scalar) -> tuple[t.Component, tuple[str, ...]]:
    """The scalars of one group share their modifiers."""
    return scalar.component, tuple(step for step in scalar.path if isinstance(step, str))


def _all(group: list[Scalar], value_of: Callable[[Scalar], t.Expression]) -> t.Expression:
    return _nested([(_indices(each), value_of(each)) for each in group])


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
