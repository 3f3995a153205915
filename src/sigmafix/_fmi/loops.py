"""The algebraic loops of coupled FMUs.

The system is der(x) = f(x, u) and u = L*y(x, u) + b, where L holds the connections. Its structure has index 1, and
its system Jacobian is regular exactly if I - L*dy/du is. The diagonal blocks of that are the loops.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from sigmafix._fmi.network import Network, Port
from sigmafix._math.structure.signature import pattern

Edge = tuple[Hashable, Hashable]


class LinkBlock(NamedTuple):
    """Continuous links, by their index. With `through_states`, their values also come back through some state."""

    links: Sequence[int]
    is_loop: bool
    through_states: bool


class Sample(NamedTuple):
    """A loop at one point: regular, singular, imprecise, unsolved or silent. `dependent` are links in a null vector."""

    outcome: str
    dependent: Sequence[int] = ()
    error: float = 0.0


def blocks(network: Network) -> list[LinkBlock]:
    """The strongly connected sets of links, in an order in which they can be solved."""
    links = {k: link for k, link in enumerate(network.links) if network.is_continuous(link)}
    connections: list[Edge] = [(link.target, link.source) for link in links.values()]
    direct = connections + list(_feedthrough(network, [link.source for link in links.values()]))
    label = _strong_components(direct)
    overall = _strong_components(direct + list(_through_states(network)))
    with_states = {overall.get(node) for node in _states(network)}

    members: dict[int, list[int]] = {}
    for k, link in links.items():
        members.setdefault(label[link.target], []).append(k)
    order: TopologicalSorter[int] = TopologicalSorter()
    for user, used in direct:
        if label[user] != label[used]:
            order.add(label[user], label[used])
    for each in members:
        order.add(each)
    found = []
    for each in order.static_order():
        if each in members:
            first = links[members[each][0]]
            is_loop = any(label[links[k].source] == each for k in members[each])
            found.append(LinkBlock(members[each], is_loop, overall[first.target] in with_states))
    return found


def loops_at_start(network: Network, order: Sequence[LinkBlock]) -> list[LinkBlock]:
    """The loops of the initialization in which an output has a dependence that it later lacks."""

    def is_new(block: LinkBlock) -> bool:
        links = [network.links[k] for k in block.links]
        fed = {link.target for link in links}
        for link in links:
            output = link.source
            inputs = network.fmus[output.component].initial_needs.get(output.variable, ())
            if any(Port(output.component, name) in fed for name in inputs):
                return True
        return False

    return [block for block in order if block.is_loop and is_new(block)]


def _inputs(network: Network, component: str) -> list[Port]:
    variables = network.fmus[component].variables.values()
    return [Port(component, each.name) for each in variables if each.causality == "input" and each.continuous]


def _feedthrough(network: Network, outputs: Iterable[Port]) -> Iterator[Edge]:
    """The edges from each output to the inputs that it depends on directly.

    One node stands for all inputs of a component, or an FMU that lists no dependences would give n*n edges.
    """
    for component in network.fmus:
        yield from ((("inputs", component), port) for port in _inputs(network, component))
    for port in outputs:
        fmu = network.fmus[port.component]
        needs = fmu.needs.get(port.variable)
        if needs is None:
            yield port, ("inputs", port.component)
        else:
            yield from ((port, Port(port.component, x)) for x in needs if fmu.variables[x].causality == "input")


def _through_states(network: Network) -> Iterator[Edge]:
    for component, fmu in network.fmus.items():
        states = ("states", component)
        if fmu.states is None:
            yield states, ("inputs", component)
            yield from ((Port(component, name), states) for name in fmu.needs)
            continue
        yield from ((states, Port(component, name)) for name in fmu.states)
        for name, needs in fmu.needs.items():
            used = [states, ("inputs", component)] if needs is None else [Port(component, x) for x in needs]
            yield from ((Port(component, name), each) for each in used)


def _states(network: Network) -> Iterator[Hashable]:
    for component, fmu in network.fmus.items():
        if fmu.states is None:
            yield "states", component
        else:
            yield from (Port(component, name) for name in fmu.states)


def _strong_components(edges: Sequence[Edge]) -> dict[Hashable, int]:
    number: dict[Hashable, int] = {}
    ends = np.array([number.setdefault(node, len(number)) for edge in edges for node in edge], np.intp)
    if not number:
        return {}
    graph = pattern(ends[::2], ends[1::2], (len(number), len(number)))
    return dict(zip(number, connected_components(graph, connection="strong")[1].tolist()))
