"""Whether each discrete variable has one equation of its own: the parts of Dulmage and Mendelsohn for them."""

from dataclasses import dataclass

import numpy as np

from sigmafix._dae.model import Dae, Origin
from sigmafix._math.expr import graph as g
from sigmafix._math.structure.matching import maximum_matching, overdetermined, underdetermined
from sigmafix._math.structure.signature import pattern


@dataclass(frozen=True)
class DiscreteGroup:
    """Discrete variables, and the statements that have `equations` scalar equations for them."""

    variables: tuple[str, ...]
    origins: tuple[Origin, ...]
    equations: int


@dataclass(frozen=True)
class DiscreteDefect:
    """The discrete variables that have too few equations, and those that have too many."""

    lacking: DiscreteGroup | None
    surplus: DiscreteGroup | None


def discrete_defect(dae: Dae) -> DiscreteDefect | None:
    """The defect, if there is one. An equation may define any discrete variable in it, so none is found wrongly."""
    if dae.discrete_definitions is None:
        return None
    names = [name for name, known in dae.knowns.items() if not known.operator and not known.is_input]
    names = [name for name in names if dae.declaration(name)]
    column = {name: j for j, name in enumerate(names)}
    rows = [({name}, origin) for name, origin in dae.discrete_definitions]
    for equation in dae.discrete_equations:
        nodes = g.postorder((equation.left, equation.right))
        rows.append(({node.name for node in nodes if node.op == g.DISCRETE}, equation.origin))
    if not rows and not names:
        return None
    entries = [(i, column[name]) for i, (used, _) in enumerate(rows) for name in sorted(used) if name in column]
    row_numbers, column_numbers = np.array(entries, np.intp).reshape(-1, 2).T
    incidence = pattern(row_numbers, column_numbers, (len(rows), len(names)))
    match = maximum_matching(incidence)
    groups = []
    for part in (underdetermined(incidence, match), overdetermined(incidence, match)):
        origins = tuple({id(rows[i][1]): rows[i][1] for i in sorted(part.rows.tolist())}.values())
        variables = tuple(names[j] for j in sorted(part.columns.tolist()))
        groups.append(DiscreteGroup(variables, origins, len(part.rows)) if len(part.rows) != len(variables) else None)
    return DiscreteDefect(*groups) if any(groups) else None
