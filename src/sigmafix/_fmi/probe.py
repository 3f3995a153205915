"""Solve the connections at several points, and test the Jacobian I - L*dy/du of each loop there."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from flint import arb

from sigmafix._fmi.instance import FmuInstance
from sigmafix._fmi.loops import LinkBlock, Sample
from sigmafix._fmi.network import Link, Network, Variable
from sigmafix._fmi.slopes import confirmed, differences, resolution
from sigmafix._math.linalg.null_space import is_clearly_regular, left_null_vectors
from sigmafix._math.linalg.scaled import Vector
from sigmafix._util.draw import draw

_PERTURBATION = 0.1
_MAX_ITERATIONS = 40
_MAX_HALVINGS = 12
# A relative residual counts as zero below the first, or below so many roundings of the FMUs' number type.
_SOLVED, _ROUNDINGS = 1e-9, 64
# Times the change of the gain in one more of Newton's steps: a bound on its distance from the gain at the root.
_SAFETY = 4
# Regular only if it stays so under this many times the errors.
_MARGIN = 30
# Singular only if each gain is known this well. With wider bounds any loop would be singular within them.
_SHARP = 1e-6


def probe(
    network: Network, blocks: Sequence[LinkBlock], instances: Mapping[str, FmuInstance], point: int
) -> list[Sample]:
    """One sample for each loop. Point 0 is the start, and the others lie near it at later times."""

    def perturbed(variable: Variable, value: float) -> float:
        step = _PERTURBATION * draw(variable.name, variable.reference, point) * (abs(value) or variable.nominal)
        inside = [x for x in (value + step, value - step) if variable.minimum <= x <= variable.maximum]
        return inside[0] if inside and point else value

    def carry(link: Link) -> None:
        [value] = instances[link.source.component].get([network.variable(link.source)])
        value = link.factor * value + link.offset if isinstance(value, float) else value
        instances[link.target.component].set([network.variable(link.target)], [value])

    # Start values may depend on inputs. Twice, because discrete signals and continuous ones may need each other.
    held = [
        link
        for link in network.links
        if not network.is_continuous(link) and network.variable(link.source).type != "Clock"
    ]
    explicit = [network.links[block.links[0]] for block in blocks if not block.is_loop]
    for _ in range(2):
        for link in (*held, *explicit):
            carry(link)
    time = network.start_time
    if point:
        time += (network.stop_time - network.start_time) * abs(draw("time", point))
    if not network.is_at_start:
        for instance in instances.values():
            instance.leave_initialization()
            instance.move(time, perturbed)
    samples = []
    for block in blocks:
        if block.is_loop:
            samples.append(_Loop(network, block.links, instances).sample(perturbed))
        else:
            carry(network.links[block.links[0]])
    return samples


class _Loop:
    """One algebraic loop of running FMUs. Row and column k belong to link k and to the input that it feeds."""

    def __init__(self, network: Network, indices: Sequence[int], instances: Mapping[str, FmuInstance]) -> None:
        self._network, self._indices, self._instances = network, indices, instances
        self._links = links = [network.links[k] for k in indices]
        self._inputs = [network.variable(link.target) for link in links]
        self._outputs = [network.variable(link.source) for link in links]
        self._factors = np.array([link.factor for link in links])
        self._nominals = np.array([each.nominal for each in self._inputs])
        self._epsilon = max(map(resolution, (*self._inputs, *self._outputs)))

    def sample(self, perturbed: Callable[[Variable, float], float]) -> Sample:
        """The loop's sample at the end of Newton's method, which a singular Jacobian stops early."""
        starts = [self._instances[link.target.component].get([x])[0] for link, x in zip(self._links, self._inputs)]
        u = np.array([perturbed(x, start) for x, start in zip(self._inputs, starts)])
        for iteration in range(_MAX_ITERATIONS):
            residual = self._residual(u)
            if not np.isfinite(residual).all():
                break
            gain, error = self._gain(u)
            if self._has_silent_unit(gain):
                return Sample("silent")
            sample = self._judge(u, gain, error)
            solved = self._norm(residual, u) <= max(_SOLVED, _ROUNDINGS * self._epsilon)
            if sample.outcome != "regular":
                # An iteration that runs away also ends where the slope is lost.
                return sample if solved or not iteration else Sample("unsolved")
            step = np.linalg.solve(np.eye(len(u)) - gain, -residual)
            if solved:
                # At a multiple root the Jacobian is regular at each iterate, and changes by its own size in a step.
                self._residual(self._inside(u + step))
                next_gain, _ = self._gain(self._inside(u + step))
                error += _SAFETY * np.abs(next_gain - gain)
                return self._judge(u, gain, error)
            trials = (self._inside(u + step / 2**k) for k in range(_MAX_HALVINGS))
            better = next((x for x in trials if self._norm(self._residual(x), u) < self._norm(residual, u)), None)
            if better is None:
                break
            u = better
        return Sample("unsolved")

    def _has_silent_unit(self, gain: Vector) -> bool:
        """Whether no output of some unit for co-simulation answers its inputs. Many compute only in a step."""
        rows: dict[str, list[int]] = {}
        for i, link in enumerate(self._links):
            if self._network.fmus[link.source.component].states is None:
                rows.setdefault(link.source.component, []).append(i)
        return any(not gain[own].any() for own in rows.values())

    def _judge(self, u: Vector, gain: Vector, error: Vector) -> Sample:
        if not np.isfinite(error).all():
            return Sample("imprecise")
        matrix = np.eye(len(u)) - gain
        rows: list[dict[int, Any]] = [{} for _ in u]
        for i, j in np.argwhere((matrix != 0) | (error != 0) | np.eye(len(u), dtype=bool)).tolist():
            rows[i][j] = arb(matrix[i, j], _MARGIN * error[i, j] if len(u) == 1 else error[i, j])
        if is_clearly_regular(rows, _MARGIN):
            return Sample("regular")
        size = self._size(u)
        relative = float((error / np.where(np.abs(gain) > error, np.abs(gain), np.outer(size, 1 / size))).max())
        dependent = sorted({self._indices[i] for vector in left_null_vectors(rows) for i in vector})
        return Sample("singular", dependent, relative) if dependent and relative <= _SHARP else Sample("imprecise")

    def _residual(self, u: Vector) -> Vector:
        """The residual u - L*y - b of the links. It leaves the inputs at `u`."""
        for link, variable, value in zip(self._links, self._inputs, u.tolist()):
            self._instances[link.target.component].set([variable], [value])
        outputs = [self._instances[link.source.component].get([y])[0] for link, y in zip(self._links, self._outputs)]
        return u - self._factors * outputs - [link.offset for link in self._links]

    def _gain(self, u: Vector) -> tuple[Vector, Vector]:
        """L*dy/du and its error, with the inputs at `u`."""
        gain, error = np.zeros((2, len(u), len(u)))
        for j, link in enumerate(self._links):
            needs = self._network.fmus[link.target.component].needs
            own = [i for i, each in enumerate(self._links) if each.source.component == link.target.component]
            listed = {i: needs.get(self._links[i].source.variable) for i in own}
            rows = [i for i, names in listed.items() if names is None or link.target.variable in names]
            gain[rows, j], error[rows, j] = self._slopes(j, [self._outputs[i] for i in rows], float(u[j]))
        return self._factors[:, None] * gain, np.abs(self._factors)[:, None] * error

    def _slopes(self, j: int, outputs: Sequence[Variable], at: float) -> tuple[Vector, Vector]:
        instance, by = self._instances[self._links[j].target.component], self._inputs[j]

        def values(u: float) -> Vector:
            instance.set([by], [u])
            return np.array(instance.get(outputs))

        slope, error = differences(values, by, at, self._epsilon)
        values(at)
        if instance.has_derivatives:
            return confirmed(instance.derivatives(outputs, by), slope, error)
        return slope, error

    def _inside(self, u: Vector) -> Vector:
        return np.clip(u, [x.minimum for x in self._inputs], [x.maximum for x in self._inputs])

    def _size(self, u: Vector) -> Vector:
        return np.maximum(np.abs(u), self._nominals)

    def _norm(self, residual: Vector, u: Vector) -> float:
        return float(np.abs(residual / self._size(u)).max())
