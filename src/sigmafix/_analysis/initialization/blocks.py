"""The order in which the initial problem is solved, and the unknowns that keep their start values."""

from collections.abc import Callable, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, min_weight_full_bipartite_matching

from sigmafix._analysis.initialization.problem import InitialRow
from sigmafix._math.expr.graph import Expr
from sigmafix._math.structure.matching import maximum_matching, underdetermined
from sigmafix._math.structure.signature import pattern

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
    column: dict[Expr, int] = {}
    places = [(i, column.setdefault(leaf, len(column))) for i, row in enumerate(rows) for leaf in incidence[row]]
    if not places:
        return {}
    leaves = list(column)
    entries = np.array(places, np.intp)
    matrix = pattern(entries[:, 0], entries[:, 1], (len(rows), len(leaves)))
    match = maximum_matching(matrix)
    loose = underdetermined(matrix, match)
    if priority is None:
        match[loose.rows] = -1
    elif len(loose.rows):
        part = csr_array(matrix[loose.rows][:, loose.columns], dtype=float)
        costs = np.array([priority(leaves[j]) for j in loose.columns], float)
        part.data = (costs - costs.min() + 1)[part.indices]
        chosen_rows, chosen_columns = min_weight_full_bipartite_matching(part)
        match[loose.rows[chosen_rows]] = loose.columns[chosen_columns]
    return {row: leaves[j] for row, j in zip(rows, match.tolist()) if j >= 0}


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
