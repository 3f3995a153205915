"""A running FMU, the same for FMI 2 and 3. Only the worker's process may make one."""

import ctypes
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from fmpy import read_model_description
from fmpy.simulation import instantiate_fmu

from sigmafix._fmi.network import Fmu, FmuComponent, Variable
from sigmafix._math.linalg.scaled import Vector

_MAX_EVENT_ITERATIONS = 100


class FmuInstance:
    """One instance of an FMU. It begins in initialization mode, and one for co-simulation stays there.

    Between steps FMI 2 does not let outputs be read after inputs were set, and FMI 3 need not update them.
    """

    def __init__(self, folder: Path, component: FmuComponent, fmu: Fmu, time: float) -> None:
        self._fmu = fmu
        description = read_model_description(str(folder), validate=False)
        exchange = fmu.states is not None
        interface = description.modelExchange if exchange else description.coSimulation
        self.has_derivatives = bool(interface.providesDirectionalDerivative)
        kind = "ModelExchange" if exchange else "CoSimulation"
        self._api: Any = instantiate_fmu(str(folder), description, kind)
        for name, text in component.values.items():
            self.set([fmu.variables[name]], [_parsed(text, fmu.variables[name])])
        if fmu.version == 2:
            self._api.setupExperiment(startTime=time)
            self._api.enterInitializationMode()
        else:
            self._api.enterInitializationMode(startTime=time)

    def leave_initialization(self) -> None:
        """Go on to continuous-time mode, unless the FMU is for co-simulation."""
        if self._fmu.states is None:
            return
        self._api.exitInitializationMode()
        update = self._api.newDiscreteStates if self._fmu.version == 2 else self._api.updateDiscreteStates
        if all(update()[0] for _ in range(_MAX_EVENT_ITERATIONS)):
            raise RuntimeError("its event iteration does not end")
        self._api.enterContinuousTimeMode()

    def move(self, time: float, perturbed: Callable[[Variable, float], float]) -> None:
        """Go to another time and other states, in the same mode."""
        if self._fmu.states is None:
            return
        self._api.setTime(time)
        if count := len(self._fmu.states):
            states = (ctypes.c_double * count)()
            self._api.getContinuousStates(states, count)
            states[:] = [perturbed(self._fmu.variables[name], x) for name, x in zip(self._fmu.states, states)]
            self._api.setContinuousStates(states, count)

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        """The present values of these variables."""
        return [self._call("get", each)([each.reference])[0] for each in variables]

    def set(self, variables: Sequence[Variable], values: Sequence[Any]) -> None:
        """Give these variables these values."""
        for each, value in zip(variables, values):
            is_text = isinstance(value, bytes) and each.type == "String"
            self._call("set", each)([each.reference], [value.decode() if is_text else value])

    def derivatives(self, outputs: Sequence[Variable], by: Variable) -> Vector:
        """The derivatives of the outputs by one input, as the FMU states them."""
        return np.array(self._api.getDirectionalDerivative([each.reference for each in outputs], [by.reference], [1.0]))

    def free(self) -> None:
        """Release the instance."""
        self._api.freeInstance()

    def _call(self, verb: str, variable: Variable) -> Any:
        integer = "Integer" if self._fmu.version == 2 else "Int64"
        return getattr(self._api, verb + (integer if variable.type == "Enumeration" else variable.type))


def _parsed(text: str, variable: Variable) -> Any:
    if variable.type == "String":
        return text
    if variable.type == "Boolean":
        return text.strip() in ("true", "1")
    return int(text) if "Int" in variable.type else float(text)
