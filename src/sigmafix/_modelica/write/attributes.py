"""Change the attributes and bindings of single scalars, which may be parts of an array or a record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from sigmafix._dae.edits import Edits
from sigmafix._dae.model import Unknown
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._modelica.lower.lowered import Lowered, Scalar
from sigmafix._modelica.lower.overrides import with_value
from sigmafix._modelica.syntax import tree as t
from sigmafix._modelica.syntax.dialect import BUILTIN_ENUMERATIONS
from sigmafix._modelica.syntax.make import ref
from sigmafix._modelica.syntax.walk import descendants, statement_parts, statements
from sigmafix._modelica.write.emitter import Declarations
from sigmafix._modelica.write.from_graph import GraphWriter, number
from sigmafix._modelica.write.split import setting_value
from sigmafix._util.errors import Undecided

_READING_THE_START = frozenset({"pre", "previous", "edge", "change", "hold"})
_BOUND = "has a binding in place of its initial equation: the repair needs it from the start"
_DEMOTED = "is no longer asked for as a state: the repair has other states"
_PROMOTED = "is asked for as a state: the repair keeps it as one"
_STARTED = "has a start value: a solver cannot begin with the default 0"
_RESTARTED = "has another start value: this one fits the repaired equations"
# A declaration, and the fields that lead to some of its scalars.
_Group = tuple[t.Component, tuple[str, ...]]


def state_select(level: int) -> t.Expression:
    """The literal of `StateSelect` for a level, from -2 for `never` to 2 for `always`."""
    literals = BUILTIN_ENUMERATIONS["StateSelect"]
    literal = literals[literals.index("default") + level]
    return t.Ref(f"StateSelect.{literal}", (t.NamePart("StateSelect"), t.NamePart(literal)))


class AttributeEditor:
    """Applies the edits to the attributes and bindings of the user's declarations. `scalars` are as written."""

    def __init__(self, lowered: Lowered, scalars: Mapping[str, Scalar], edits: Edits, graph: GraphWriter) -> None:
        self._lowered, self._scalars, self._edits, self._graph = lowered, scalars, edits, graph
        self._edited: Declarations = {}
        self._rebound: dict[str, t.Expression] = {}
        self._levels = dict.fromkeys(edits.demoted, 0) | dict(edits.promoted)

    def edited(self, bindings: Mapping[str, t.Expression], roots: Sequence[Expr]) -> Declarations:
        """For each declaration that changes, the new one and the comments that say why.

        `roots` are the expressions of the whole output.
        """
        edits, starts = self._edits, self._starts(roots)

        def fixed(each: Scalar) -> t.Expression:
            was = self._unknowns[each.name].fixed if each.name in self._unknowns else "fixed" in each.attributes
            return t.Boolean(each.name in bindings or (was and each.name not in edits.released))

        def start(each: Scalar) -> t.Expression:
            return self._graph.start(starts[each.name]) if each.name in starts else self._own_start(each)

        self._set("fixed", {name: f"is no longer fixed: {why}" for name, why in edits.released.items()}, fixed)
        self._set("fixed", dict.fromkeys(bindings, _BOUND), fixed)
        for group in dict.fromkeys(_group(self._scalars[name]) for name in bindings):
            component, _ = group
            declaration, _ = self._edited[component]
            declaration.binding = _group_value(self._siblings[group], lambda each: bindings[each.name])
        for name, (value, why) in edits.bindings.items():
            self._rebind(self._scalars[name], self._graph.expression(value), why)
        selected = {name: _PROMOTED if level > 0 else _DEMOTED for name, level in self._levels.items()}
        self._set("stateSelect", selected, self._state_select)
        started = {name: _RESTARTED if "start" in self._scalars[name].attributes else _STARTED for name in starts}
        self._set("start", started, start)
        return self._edited

    @cached_property
    def _unknowns(self) -> dict[str, Unknown]:
        return {unknown.name: unknown for unknown in self._lowered.dae.unknowns}

    @cached_property
    def _siblings(self) -> dict[_Group, list[Scalar]]:
        siblings: dict[_Group, list[Scalar]] = {}
        for each in self._scalars.values():
            siblings.setdefault(_group(each), []).append(each)
        return siblings

    def _set(self, attribute: str, changes: Mapping[str, str], value_of: Callable[[Scalar], t.Expression]) -> None:
        """Writes the attribute anew for these scalars and their siblings. `changes` has the words for each."""
        done = set()
        for name, change in changes.items():
            old, fields = group = _group(self._scalars[name])
            new, comments = self._edited.get(old, (old, []))
            if group not in done:
                done.add(group)
                value = _group_value(self._siblings[group], value_of)
                new = replace(new, modifiers=_with_modifier(new.modifiers, (*fields, attribute), value))
            comments.append(f"sigmafix: {name} {change}")
            self._edited[old] = new, comments

    def _rebind(self, scalar: Scalar, value: t.Expression, why: str) -> None:
        """Give a parameter a new value. An array is spelled out, so that no element's old expression is computed."""
        old, fields = group = _group(scalar)
        new, comments = self._edited.get(old, (old, []))
        if new.binding is None and scalar.name in self._given_by_initial_equations:
            raise Undecided("not-editable", f"the repair has to rewrite the initial equation of {scalar.name}")
        self._rebound[scalar.name] = value
        if not fields:
            new = replace(new, binding=_group_value(self._siblings[group], self._parameter_value))
        elif new.binding is None:
            whole = _group_value(self._siblings[group], self._parameter_value)
            new = replace(new, modifiers=_with_modifier(new.modifiers, fields, whole))
        else:
            new = with_value(new, self._lowered.lower(ref(old.name)), scalar.path, value)
        self._edited[old] = new, [*comments, f"sigmafix: {why.removeprefix('sigmafix: ')}"]

    @cached_property
    def _given_by_initial_equations(self) -> set[str]:
        sides = (side for each in self._lowered.dae.parameter_equations for side in (each.left, each.right))
        return {side.name for side in sides if side.op == g.PARAMETER and not self._scalars[side.name].binding}

    def _parameter_value(self, scalar: Scalar) -> t.Expression:
        if scalar.name in self._rebound:
            return self._rebound[scalar.name]
        value, declared = self._lowered.dae.parameters[scalar.name].value, self._lowered.scalars[scalar.name]
        if value is not None:
            return self._graph.expression(value)
        if declared.binding is None:
            raise Undecided("not-editable", f"the repair has to bind {scalar.name}, which has no value")
        return setting_value(self._lowered.flat, declared, declared.binding)

    def _state_select(self, scalar: Scalar) -> t.Expression:
        own = self._unknowns[scalar.name].state_select if scalar.name in self._unknowns else 0
        return state_select(self._levels.get(scalar.name, own))

    def _own_start(self, scalar: Scalar) -> t.Expression:
        if "start" not in scalar.attributes:
            return number(0.0)
        start = (self._unknowns.get(scalar.name) or self._lowered.dae.knowns[scalar.name]).start
        if start is not None:
            return self._graph.expression(start)
        return setting_value(self._lowered.flat, self._lowered.scalars[scalar.name], scalar.attributes["start"])

    def _starts(self, roots: Sequence[Expr]) -> dict[str, float | Expr]:
        """The new start values of the user's variables, without mere guesses that would change the solution."""
        starts = {name: x for (name, order), x in self._edits.starts.items() if not order and name in self._scalars}
        unset = [name for name in starts if "start" not in self._scalars[name].attributes]
        stems = _beginning_at_start(self._lowered.flat) if unset else set()
        read = {name for name in unset if any(f"{name}.".startswith((f"{s}.", f"{s}[")) for s in stems)}
        if read:
            read -= {leaf.name for leaf in g.variables(*roots) if leaf.order}
        return {name: value for name, value in starts.items() if name not in read}


def _beginning_at_start(flat: t.FlatModel) -> set[str]:
    """The names, up to their first subscript, whose start value an algorithm or an operator such as `pre` reads."""
    roots = [node.binding for node in flat.components if node.binding]
    read: list[t.Expression] = []
    for statement in statements(node for section in flat.sections for node in section.body):
        roots += statement_parts(statement)[0]
        if isinstance(statement, t.Assign):
            read.append(statement.left)
    for root in roots:
        read += [x for x in descendants(root) if type(x) is t.Call and x.name in _READING_THE_START]
    references = (x for root in read for x in descendants(root) if type(x) is t.Ref)
    return {_stem(".".join(part.name for part in each.parts)) for each in references}


def _stem(name: str) -> str:
    return name.partition("[")[0]


def _group(scalar: Scalar) -> _Group:
    """The scalar's group, whose members share their modifiers."""
    return scalar.component, tuple(step for step in scalar.path if isinstance(step, str))


def _group_value(group: list[Scalar], value_of: Callable[[Scalar], t.Expression]) -> t.Expression:
    """The values of a group's scalars as one expression: an array constructor, unless it is a single scalar."""
    return _nested([(_indices(each), value_of(each)) for each in group])


def _indices(scalar: Scalar) -> tuple[int, ...]:
    return tuple(k for step in scalar.path if not isinstance(step, str) for k in step)


def _nested(items: list[tuple[tuple[int, ...], t.Expression]]) -> t.Expression:
    """The nested array constructors that have each value at its subscripts."""
    indices, value = items[0]
    if not indices:
        return value
    rows: dict[int, list[tuple[tuple[int, ...], t.Expression]]] = {}
    for indices, value in items:
        rows.setdefault(indices[0], []).append((indices[1:], value))
    return t.Array(tuple(_nested(rows[k]) for k in sorted(rows)))


def _with_modifier(
    modifiers: tuple[t.Modifier, ...], path: tuple[str, ...], value: t.Expression
) -> tuple[t.Modifier, ...]:
    """The modifiers with this value, which is given for every element, at the path."""
    for k, old in enumerate(modifiers):
        steps = tuple(old.name.split("."))
        if steps == path:
            return (*modifiers[:k], replace(old, value=value, each=False), *modifiers[k + 1 :])
        if steps == path[: len(steps)]:
            inner = tuple(replace(each, each=each.each or old.each) for each in old.modifiers)
            new = replace(old, modifiers=_with_modifier(inner, path[len(steps) :], value), each=False)
            return (*modifiers[:k], new, *modifiers[k + 1 :])
    return (*modifiers, t.Modifier(".".join(path), value=value))
