"""From a decision to the parts of its explanation."""

from sigmafix._analysis.decision import Decision
from sigmafix._dae.system import System
from sigmafix._math.structure.btf import solution_order
from sigmafix._report.explain.result import ExplainedStep, Tableau
from sigmafix._report.explain.steps import conversions, touches
from sigmafix._report.explain.systems import systems_of
from sigmafix._report.explain.tableau import tableau
from sigmafix._util.errors import SigmafixError
from sigmafix._util.wording import counted


def explained(decision: Decision, block: int | str | None) -> tuple[tuple[Tableau, ...], tuple[ExplainedStep, ...]]:
    """The analysis of each system, and the steps between them.

    A chosen block is followed through the conversion by its unknowns, and by those that its steps add.
    """
    systems = systems_of(decision)
    if not systems:
        return (), ()
    focus = None if block is None else _unknowns_of(decision.original, block)
    tableaus = [tableau(systems[0], focus)]
    steps: list[ExplainedStep] = []
    for number, sweep in enumerate(decision.conversion.sweeps):
        steps += conversions(number, sweep, focus)
        if focus is not None:
            focus |= {x.name for step in sweep.steps if touches(step, focus) for x in step.unknowns}
        tableaus.append(tableau(systems[number + 1], focus))
    return tuple(tableaus), tuple(steps)


def _unknowns_of(system: System, block: int | str) -> set[str]:
    name, structure = system.dae.name, system.structure
    if structure is None:
        raise SigmafixError("bad-block", f"{name} has no transversal, and so no blocks", help="Leave out --block.")
    if isinstance(block, str):
        j = system.column.get(block, system.column.get(block.replace("'", "")))
        if j is None:
            raise SigmafixError("bad-block", f"--block {block}: {name} has no such unknown")
        columns = structure.columns(structure.block_of_column[j])
    elif 1 <= block <= len(structure.blocks):
        columns = solution_order(system.signature, structure)[block - 1].columns
    else:
        blocks = counted(len(structure.blocks), "block")
        raise SigmafixError("bad-block", f"--block {block}: {name} has {blocks}, numbered from 1")
    return {system.unknowns[j].name for j in columns}
