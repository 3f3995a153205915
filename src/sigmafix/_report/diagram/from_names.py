"""An instance tree for a model that has no source: the first steps of its names, and the equations between them."""

from sigmafix._dae.model import Dae
from sigmafix._math.expr import graph as g
from sigmafix._modelica.hierarchy.instance import Connection, Instance
from sigmafix._modelica.hierarchy.names import dotted, identifiers


def instance_from_names(dae: Dae) -> Instance:
    """A component for each first step, and a connection for each alias between the variables of two."""
    root = Instance(dae.name, "model")
    for name in (unknown.name for unknown in dae.unknowns if "." in unknown.name):
        root.children.setdefault(dotted(name)[0].name, Instance("", "model"))
    connections = {}
    for equation in (*dae.equations, *dae.discrete_equations):
        sides = [side.name for side in (equation.left, equation.right) if side.op in (g.VARIABLE, g.DISCRETE)]
        ends = [tuple(identifiers(dotted(name))[:2]) for name in sides if "." in name]
        if len(ends) == 2 and ends[0][0] != ends[1][0] and all(end[0] in root.children for end in ends):
            connections[frozenset(ends)] = Connection(ends[0], ends[1])
    root.connections = list(connections.values())
    return root
