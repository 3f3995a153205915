"""The inputs and connectors that nothing is connected to.

The flat equations show what is connected. What is an input or a flow, the source tells. Without it, a description or a
customary name has to.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from sigmafix._dae import model as scalar
from sigmafix._dae.model import ScalarEquation
from sigmafix._math.expr import graph as g
from sigmafix._modelica.hierarchy.names import dotted, identifiers, spelled
from sigmafix._report.sources import SourceFiles
from sigmafix._util.groups import connected

_CUSTOMARY_FLOWS = frozenset({"i", "tau", "f", "t", "Q_flow", "m_flow", "Phi"})
_DESCRIBED_AS_INPUT = re.compile(r"\binput\b", re.IGNORECASE)
_SIGNALS = (g.VARIABLE, g.DISCRETE)
_SIGNED_SUM = (g.ADD, g.NEG, *_SIGNALS)
_BUS = "*"  # in the place of an owner, for a signal of an expandable connector


@dataclass(frozen=True)
class OpenConnector:
    """A connector of the component `owner`, and the equations that set its flows to zero."""

    name: str
    owner: str
    flows: tuple[str, ...]
    zero_flows: tuple[scalar.Origin, ...]


def is_within(name: str, owner: str) -> bool:
    """Whether the name is that of a part or an element of `owner`."""
    return name.startswith((f"{owner}.", f"{owner}["))


class Connectors:
    """The connections of a model. `files` are its sources, if it was flattened from any."""

    def __init__(self, dae: scalar.Dae, files: SourceFiles | None) -> None:
        self._dae, self._files = dae, files
        self.dead_signals: list[str] = []  # those of buses that `open_inputs` has found to lead to its inputs

    @cached_property
    def _names(self) -> dict[ScalarEquation, list[str]]:
        """The variables of each equation."""
        found = {}
        for each in (*self._dae.equations, *self._dae.discrete_equations):
            nodes = g.postorder((each.left, each.right))
            found[each] = list(dict.fromkeys(x.name for x in nodes if x.op in (g.VARIABLE, g.DISCRETE, g.INPUT)))
        return found

    @cached_property
    def _uses(self) -> dict[str, list[ScalarEquation]]:
        found: dict[str, list[ScalarEquation]] = {}
        for equation, names in self._names.items():
            for name in names:
                found.setdefault(name, []).append(equation)
        return found

    def is_isolated(self, owner: str) -> bool:
        """Whether no equation joins the component to another."""
        inside = ([is_within(name, owner) for name in names] for names in self._names.values())
        return not any(any(each) and not all(each) for each in inside)

    def open_inputs(self, free: Collection[str]) -> list[str]:
        """The inputs that nothing feeds. Of those that are connected to each other, the outermost."""
        dae = self._dae
        described = {x.name: x.description for x in dae.unknowns} | {x: "" for x in dae.knowns if dae.declaration(x)}
        owners = {
            name: owner for name, text in described.items() if (owner := self._input_of(name, text, name in free))
        }
        names, defined = list(owners), {name for name, _ in dae.discrete_definitions or ()}
        aliases = [{each for each in self._uses.get(name, ()) if self._joins(each, owners)} for name in names]
        found = []
        for group in connected(aliases):
            members, joins = [names[k] for k in group], set().union(*(aliases[k] for k in group))
            if not any(x in defined or self._is_fed(x, owners[x], joins, x in free) for x in members):
                inputs = [name for name in members if owners[name] != _BUS]
                self.dead_signals += [name for name in members if inputs and owners[name] == _BUS]
                found += [x for x in inputs if not any(is_within(owners[x], owners[other]) for other in inputs)]
        return found

    def _input_of(self, name: str, description: str, is_free: bool) -> str | None:
        """The component of which the variable is an input, if it is one."""
        if self._files is None:
            return name.rpartition(".")[0] if is_free and _DESCRIBED_AS_INPUT.search(description) else None
        steps = dotted(name)
        way = list(self._files.hierarchy.root.along(identifiers(steps)))
        depth = next((k for k, each in enumerate(way) if not each.has_equations), len(way))
        if any(each.kind.startswith("expandable") for each in way):
            return _BUS
        # A medium's p, h and Xi are inputs only so that its class counts as balanced.
        if not 0 < depth < len(way) or way[depth - 1].type.endswith("BaseProperties") or not way[depth].is_public:
            return None
        is_input = any(each.is_input for each in way[depth:]) and (is_free or way[depth].is_connector)
        return spelled(steps[:depth]) if is_input else None

    def _joins(self, equation: ScalarEquation, among: Collection[str]) -> bool:
        """Whether the equation is an alias between two of these variables."""
        return all(side.op in _SIGNALS and side.name in among for side in (equation.left, equation.right))

    def _is_fed(self, name: str, owner: str, joins: Collection[ScalarEquation], is_free: bool) -> bool:
        """Whether an equation outside its component, or a binding, can give the input."""
        equations = [each for each in self._uses.get(name, ()) if each not in joins]
        if is_free:  # then one that only reads it does not
            equations = [x for x in equations if name in [y.name for y in (x.left, x.right) if y.op in _SIGNALS]]
        if any(not is_within(other, owner) for each in equations for other in self._names[each] if "(" not in other):
            return True
        if self._files is None:
            return any(len(self._names[each]) == 1 for each in equations)
        if self._files.hierarchy.value(dotted(name)):
            return True
        for equation in equations:
            match = self._files.match(equation.origin.text)
            if match and not is_within(f"{spelled(match.scope)}.", owner):
                return True
            if not match and len(self._names[equation]) == 1:
                return True
        return False

    def open_connectors(self) -> Iterator[OpenConnector]:
        """The connectors with flows of the user's components that no connection reaches."""
        zero_flows: dict[tuple[str, str], list[ScalarEquation]] = {}
        for equation in self._dae.equations:
            leaf = equation.left
            if leaf.op != g.VARIABLE or leaf.order or equation.right is not g.ZERO:
                continue
            if (place := self._connector_of(leaf.name)) is None:
                continue
            _, owner = place
            if not any(self._is_connection(each, owner) for each in self._uses[leaf.name]):
                zero_flows.setdefault(place, []).append(equation)
        for (name, owner), equations in zero_flows.items():
            flows = tuple(dict.fromkeys(each.left.name for each in equations))
            yield OpenConnector(name, owner, flows, tuple(each.origin for each in equations))

    def fixes_any(self, connector: str, fields: Collection[str]) -> bool:
        """Whether an equation gives one of these potentials of the connector a value of its own, as a ground's does."""
        potentials = [f"{connector}.{field}" for field in fields if field.partition("[")[0] not in _CUSTOMARY_FLOWS]
        return any(self._names[each] == [name] for name in potentials for each in self._uses.get(name, ()))

    def _is_connection(self, equation: ScalarEquation, owner: str) -> bool:
        """Whether the equation connects something of the component `owner` to the outside."""
        is_sum = all(x.op in _SIGNED_SUM or x is g.ZERO for x in g.postorder((equation.left, equation.right)))
        if not is_sum or all(is_within(name, owner) for name in self._names[equation]):
            return False
        match = self._files.match(equation.origin.text) if self._files else None
        return match is None or match.is_connect

    def _connector_of(self, name: str) -> tuple[str, str] | None:
        """The connector and the component of a flow variable."""
        steps = dotted(name)
        if self._files is None:
            is_flow = len(steps) == 3 and steps[-1].name in _CUSTOMARY_FLOWS
            return (spelled(steps[:2]), spelled(steps[:1])) if is_flow else None
        hierarchy = self._files.hierarchy
        way, owner = list(hierarchy.root.along(identifiers(steps))), hierarchy.own_component(steps)
        if not owner or not any(each.is_flow for each in way):
            return None
        connector = way[len(owner)]
        if not (connector.is_connector and connector.is_public):
            return None
        return spelled(steps[: len(owner) + 1]), spelled(owner)
