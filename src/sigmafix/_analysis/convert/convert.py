"""Sweep until the system Jacobian is regular, no transversal is left, or no method applies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sigmafix._analysis.consistent.parameters import ParameterValues
from sigmafix._analysis.consistent.samples import Samples
from sigmafix._analysis.consistent.scheme import Scheme
from sigmafix._analysis.convert.step import ConversionStep
from sigmafix._analysis.convert.sweep import Stuck, Sweep, sweep
from sigmafix._analysis.singularity.block import Inconclusive, Regular
from sigmafix._analysis.singularity.diagnose import diagnose
from sigmafix._dae.reasons import Obstacle, Reason
from sigmafix._dae.system import System
from sigmafix._math.expr.graph import Expr, postorder
from sigmafix._util.deadline import OutOfTime, checkpoint
from sigmafix._util.errors import Undecided

# Each step can multiply the size of an equation. A few seconds of work, and more than any compiler would take.
_MAX_NODES_OF_AN_EQUATION = 300_000


@dataclass(frozen=True)
class Conversion:
    """A system, and the sweeps that led to it.

    `samples` is None if `system` has no transversal. It is regular if nothing is stuck, inconclusive or halted.
    """

    system: System
    sweeps: Sequence[Sweep]
    samples: Samples | None
    stuck: Sequence[Stuck] = ()
    inconclusive: Sequence[Inconclusive] = ()
    halted: Undecided | None = None
    varying: Sequence[Regular] = ()
    multiple_roots: Sequence[int] = ()  # blocks

    @property
    def is_regular(self) -> bool:
        """Whether the system has a transversal, and all its blocks were shown to be regular."""
        return self.samples is not None and not (self.stuck or self.inconclusive or self.halted)

    @property
    def steps(self) -> list[ConversionStep]:
        """The steps of all sweeps, in order."""
        return [step for done in self.sweeps for step in done.steps]

    @property
    def definitions(self) -> dict[str, Expr]:
        """What each new unknown stands for."""
        return {x.name: meaning for step in self.steps for x, meaning in zip(step.unknowns, step.definitions)}


def convert(system: System, method: str = "auto", pivot_free: bool = False) -> Conversion:
    """The conversion of a system by `method`, as far as it goes."""
    parameters = ParameterValues(system.dae)
    sweeps: list[Sweep] = []
    while (structure := system.structure) is not None:
        samples = Samples(Scheme(system), parameters)
        try:
            checkpoint(f"testing {len(structure.blocks)} blocks for singularity")
            diagnosis = diagnose(samples)
            if not diagnosis.singular:
                found = Conversion(system, sweeps, samples, inconclusive=diagnosis.inconclusive)
                return replace(found, varying=diagnosis.varying, multiple_roots=diagnosis.multiple_roots)
            done = sweep(diagnosis.singular, samples, method, pivot_free)
            if not done.steps:
                return Conversion(system, sweeps, samples, stuck=done.stuck)
            _check_progress(done, structure.dof)
        except Undecided as reason:
            return Conversion(system, sweeps, samples, halted=reason)
        except OutOfTime as late:
            return Conversion(system, sweeps, samples, halted=Undecided("time-limit", late.reason))
        sweeps.append(done)
        system = done.after
    return Conversion(system, sweeps, None)


def _check_progress(done: Sweep, before: int) -> None:
    if done.after.structure and done.after.structure.dof >= before:
        raise Reason(Obstacle.NO_PROGRESS).undecided("no-progress")
    for row in (row for step in done.steps for row in (*step.replaced.values(), *step.added)):
        if row and len(postorder((row.left, row.right))) > _MAX_NODES_OF_AN_EQUATION:
            raise Reason(Obstacle.TOO_LARGE).undecided("too-large")
