"""What `to_sympy` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy

from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._dae.system import System
from sigmafix._math.expr import graph as g
from sigmafix._sympy.display import latex
from sigmafix._sympy.from_graph import Expressions
from sigmafix._sympy.symbols import Basic, Symbols


@dataclass(frozen=True, kw_only=True)
class SymbolicModel:
    """A model's equations in SymPy.

    `parameters` has those with a value. `definitions` says what each unknown that a repair added stands for.

    The equations are equivalent to the original ones where all `conditions` hold.
    """

    time: Basic
    equations: tuple[Basic, ...]
    unknowns: tuple[Basic, ...]
    parameters: Mapping[Basic, Basic]
    definitions: Mapping[Basic, Basic]
    conditions: tuple[Basic, ...]

    def _repr_latex_(self) -> str:
        return latex(self.equations, self.conditions)


def symbolic(
    system: System, steps: Sequence[ConversionStep], symbols: Symbols | None, generic: frozenset[str]
) -> SymbolicModel:
    """The system in SymPy. `symbols` are the user's own, if the model came from SymPy."""
    dae = system.dae
    symbols = symbols or Symbols(sympy.Symbol("time" if "t" in dae.parameters or "t" in dae.knowns else "t"))
    write = Expressions(symbols)
    values = {
        write(g.parameter(name)): write(parameter.value)
        for name, parameter in dae.parameters.items()
        if parameter.value is not None and name not in generic
    }
    conditions = [
        *(sympy.Ne(write(each.expression), 0, evaluate=False) for step in steps for each in step.conditions),
        *(write.equation(each.expression, g.ZERO) for step in steps for each in step.assumptions),
    ]
    return SymbolicModel(
        time=symbols.time,
        equations=tuple(write.equation(row.left, row.right) for row in system.rows),
        unknowns=tuple(write(g.variable(x.name)) for x in system.unknowns),
        parameters={key: value for key, value in values.items() if key is not sympy.pi},
        definitions={
            write(g.variable(x.name)): write(meaning)
            for step in steps
            for x, meaning in zip(step.unknowns, step.definitions)
        },
        conditions=tuple(dict.fromkeys(conditions)),
    )
