"""Which factor of a block vanishes, and which states and parameters are behind it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sigmafix._dae.system import System
from sigmafix._math.algebra.determinant import MAX_SIZE, determinant
from sigmafix._math.algebra.simplify import simplify
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr, postorder, variable, variables
from sigmafix._simulate.failure.blocks import SolvedBlock, active_nodes
from sigmafix._simulate.run import Reading, Run, value_of

# The usual value of an expression if it vanishes where the block does, and otherwise None.
Vanishes = Callable[[Expr], float | None]

# A factor is to blame if its usual value makes the determinant this many times as large.
_RESTORES = 3
_MAX_TRIALS = 30
_MAX_VISITS = 300
_MAX_NODES = 300


def vanishing_factor(block: SolvedBlock, read: Reading, mode: Mapping[Expr, Any], vanishes: Vanishes) -> Expr | None:
    """The smallest factor of the entries, or else of a small block's determinant, that makes the block singular."""
    factors = {
        factor: None for node in active_nodes(block.roots, read) if node.op == g.MUL for factor in _factors(node)
    }
    factors |= {factor: None for root in block.roots for factor in _factors(root)}
    before = block.log_determinant(read, mode)
    trials = [(factor, usual) for factor in sorted(factors, key=g.text_size) if (usual := vanishes(factor))]
    for factor, usual in trials[:_MAX_TRIALS]:
        if block.log_determinant(read, {**mode, factor: np.float64(usual)}) > before + np.log(_RESTORES):
            return factor
    if len(block.entries) > MAX_SIZE or len(postorder(block.roots)) > _MAX_NODES:
        return None
    expanded = simplify(determinant(block.entries, range(len(block.entries))))
    return next((factor for factor in sorted(_factors(expanded), key=g.text_size) if vanishes(factor)), None)


def _factors(root: Expr) -> Iterator[Expr]:
    """The factors that vary, without their signs and powers."""
    pending = [root]
    for node in pending:
        if node.op == g.MUL or node.op == g.NEG:
            pending += node.args
        elif node.op == g.DIV or (node.op == g.POW and g.is_constant(node.args[1])):
            pending.append(node.args[0])
        elif not g.is_constant(node):
            yield node


def states_behind(factor: Expr, system: System, vanishes: Vanishes) -> list[str]:
    """The states that vanish too, and are linked to the factor by equations between unknowns that do."""
    users: dict[str, list[int]] = {}
    for i, row in enumerate(system.rows):
        for leaf in row.leaves:
            if not leaf.order:
                users.setdefault(leaf.name, []).append(i)
    seen = dict.fromkeys(leaf.name for leaf in variables(factor))
    queue = [name for name in seen if vanishes(variable(name))]
    for name in queue:
        for leaf in (leaf for i in users.get(name, ()) for leaf in system.rows[i].leaves):
            if leaf.name not in seen and not leaf.order and len(seen) < _MAX_VISITS:
                seen[leaf.name] = None
                if vanishes(leaf):
                    queue.append(leaf.name)
    unknowns = [system.unknowns[system.column[name]] for name in queue]
    states = [x for x in unknowns if system.highest_orders[system.column[x.name]] > 0 or x.state_select > 0]
    return [x.name for x in sorted(states, key=lambda x: -x.state_select)]


def zero_start_parameters(run: Run, names: Sequence[str]) -> list[str]:
    """The parameters with the value zero that the start values or the initial equations of these variables rest on."""
    dae, wanted = run.dae, set(names)
    pending = [x.start for x in dae.unknowns if x.name in wanted and x.start]
    for equation in dae.initial_equations:
        if wanted.intersection(leaf.name for leaf in variables(equation.left, equation.right)):
            pending += equation.left, equation.right
    found: dict[str, bool] = {}
    for root in pending:
        for leaf in postorder((root,)):
            if leaf.op == g.PARAMETER and leaf.name not in found and not dae.parameters[leaf.name].constant:
                found[leaf.name] = value_of(leaf, run.column) == 0
                if binding := dae.parameters[leaf.name].value:
                    pending.append(binding)
    return [name for name, is_zero in found.items() if is_zero]
