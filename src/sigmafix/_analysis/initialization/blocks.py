"""The order in which the initial problem is solved, and the unknowns that keep their start values."""

import math
from collections.abc import Callable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from sigmafix._analysis.initialization.problem import InitialRow
from sigmafix._math.expr.graph import Expr
from sigmafix._math.structure.matching import maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import Integers, pattern

Incidence = Mapping[InitialRow, Sequence[Expr]]  # the unknowns that each row can be solved for


class InitialBlock(NamedTuple):
    """Rows that have to be solved together."""

    rows: Sequence[InitialRow]
    unknowns: Sequence[Expr]


def assignment(incidence: Incidence, priority: Callable[[Expr], int] | None = None) -> dict[InitialRow, Expr]:
    """The unknown of each row that has one.

    In the underdetermined part of Dulmage and Mendelsohn, the unknowns of highest `priority` are left over. Without a
    priority the rows of that part get none.
    """
    rows = list(incidence)
    matrix, leaves = _pattern_of(incidence)
    if not leaves:
        return {}
    match = maximum_matching(matrix)
    loose = underdetermined(matrix, match)
    if priority is None:
        match[loose.rows] = -1
    elif len(loose.rows):
        costs = [priority(leaves[j]) for j in loose.columns]
        match[loose.rows] = loose.columns[_cheapest(matrix[loose.rows][:, loose.columns], costs)]
    return {row: leaves[j] for row, j in zip(rows, match.tolist()) if j >= 0}


def costly_surplus(incidence: Incidence, budget: int) -> list[InitialRow]:
    """The most dispensable rows that a matching leaves over, if their null vectors could exceed `budget` entries."""
    rows = list(incidence)
    matrix, leaves = _pattern_of(incidence)
    if not leaves or len(rows) ** 2 <= budget:
        return []
    match = maximum_matching(matrix)
    crowded = overdetermined(matrix, match)
    if not len(crowded.columns):
        return []
    part = matrix[crowded.rows][:, crowded.columns]
    labels = connected_components(block_array([[None, part], [part.T, None]]))[1][: len(crowded.rows)]
    if np.bincount(labels) @ np.bincount(labels, match[crowded.rows] < 0) <= budget:
        return []
    kept = _cheapest(part.T, [math.log(rows[i].dispensability) for i in crowded.rows])
    return [rows[i] for i in np.delete(crowded.rows, kept)]


def _pattern_of(incidence: Incidence) -> tuple[csr_array, list[Expr]]:
    column: dict[Expr, int] = {}
    places = [
        (i, column.setdefault(leaf, len(column))) for i, leaves in enumerate(incidence.values()) for leaf in leaves
    ]
    entries = np.array(places, np.intp).reshape(-1, 2)
    return pattern(entries[:, 0], entries[:, 1], (len(incidence), len(column) or 1)), list(column)


def _cheapest(matrix: csr_array, costs: Sequence[float]) -> Integers:
    """The column of each row, in the matching of all rows whose columns cost least."""
    weighted = csr_array(matrix, dtype=float)
    weighted.data = np.round(np.array(costs) - min(costs) + 1)[weighted.indices]
    return min_weight_full_bipartite_matching(weighted)[1]


def in_solution_order(assigned: Mapping[InitialRow, Expr]) -> list[InitialBlock]:
    """The irreducible blocks, each after those that it needs for a value or for the choice of a branch."""
    rows = list(assigned)
    place = {assigned[row]: i for i, row in enumerate(rows)}
    needs = [(i, place[leaf]) for i, row in enumerate(rows) for leaf in row.inputs if leaf in place]
    if not needs:
        return []
    entries = np.array(needs, np.intp)
    graph = pattern(entries[:, 0], entries[:, 1], (len(rows), len(rows)))
    labels = connected_components(graph, connection="strong")[1].tolist()
    members: dict[int, list[InitialRow]] = {}
    for row, label in zip(rows, labels):
        members.setdefault(label, []).append(row)
    before: dict[int, list[int]] = {label: [] for label in members}
    for user, used in needs:
        if labels[user] != labels[used]:
            before[labels[user]].append(labels[used])
    order = TopologicalSorter(before).static_order()
    return [InitialBlock(members[label], [assigned[row] for row in members[label]]) for label in order]
