"""`from_sympy` and `to_sympy`."""

from collections.abc import Iterable, Mapping
from typing import Any

from sigmafix._dae.system import System
from sigmafix._pipeline.analysis import analyse
from sigmafix._pipeline.load import AnyPath, Model, Value, loaded
from sigmafix._sympy.given import SympyInput, given
from sigmafix._sympy.modelica import PATH, lowered_from
from sigmafix._sympy.result import SymbolicModel, symbolic
from sigmafix._util.errors import SigmafixError

__all__ = ["SymbolicModel", "from_sympy", "to_sympy"]


class _FromSympy(Model):
    """Keeps the user's symbols, so that the results are in the same ones."""

    def __init__(self, source: SympyInput, name: str) -> None:
        super().__init__(lowered_from(source, name), PATH)
        self._symbols = source.symbols
        self._generic = frozenset(leaf.name for leaf in source.generic)

    def _repr_latex_(self) -> str:
        return to_sympy(self)._repr_latex_()


def from_sympy(
    equations: Iterable[Any],
    unknowns: Iterable[Any],
    *,
    parameters: Mapping[Any, Any] | None = None,
    start: Mapping[Any, Any] | None = None,
    fixed: Mapping[Any, Any] | None = None,
    name: str = "DAE",
) -> Model:
    """A model from `Eq`s, or expressions that are zero, in unknowns such as `x(t)`. Raises `SigmafixError`.

    A symbol that `parameters` gives no value is generic, and so is an undefined function that is not an unknown.
    `start` has guesses for unknowns, and `fixed` has initial conditions on unknowns and their derivatives.
    """
    return _FromSympy(given(equations, unknowns, parameters or {}, start or {}, fixed or {}), name)


def to_sympy(
    model: Model | AnyPath,
    *,
    repair: bool = False,
    method: str = "auto",
    pins: Mapping[str, Value] | None = None,
    time_limit: float | None = None,
) -> SymbolicModel:
    """The model's continuous equations, as given or repaired. Raises `SigmafixError` if there is no repair."""
    model = loaded(model)
    dae = model._lowered.dae
    if missing := next((diagnostic for diagnostic in dae.diagnostics if diagnostic.blocking), None):
        raise SigmafixError("incomplete-model", f"not all equations of {model.name} can be read. {missing.message}")
    system, steps = System.of(dae), []
    if repair:
        analysis = analyse(model, method=method, pins=pins, time_limit=time_limit)
        if analysis.decision is None or not analysis.decision.conversion.is_regular:
            raise SigmafixError("no-repair", f"{model.name} has no repair", help=str(analysis.report))
        conversion = analysis.decision.conversion
        system, steps = conversion.system, [step for sweep in conversion.sweeps for step in sweep.steps]
    if isinstance(model, _FromSympy):
        return symbolic(system, steps, model._symbols, model._generic)
    return symbolic(system, steps, None, frozenset())
