"""Whether the original equations allow one jump."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import Expr
from sigmafix._math.linalg.factor import noise
from sigmafix._simulate.run import Reading
from sigmafix._simulate.verification.pencil import Projector
from sigmafix._simulate.verification.subject import Subject
from sigmafix._toolchain.outcome import Series

# As a share of the run. What dies out faster counts as a part of the jump. Rounding grows with its inverse square.
INSTANT = 1e-5
# Gauss-Legendre: exact for a capacitance that is a polynomial of degree 9 in its voltage.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# An error that changes by more with the step, or with a slope that is not known, is not one of the repair.
_MAX_CHANGE = 0.25
_LONGER = 4
_MAX_COLUMNS_TO_COUNT = 400
# An error bound is carried through the projector on so many random vectors, and their largest image is doubled.
_DRAWS, _SAFETY = 4, 2


class Jump(NamedTuple):
    """A change from the values `before` to the reading `after`, in its `mode`. `before` has one for each leaf.

    `doubt` bounds the error of the change. `step` is the time within which it happened.
    """

    before: Series
    reached: Series
    after: Reading
    mode: Mapping[Expr, Any]
    step: float
    doubt: Series | float = 0.0


class Ruling(NamedTuple):
    """Whether the equations allow a jump.

    `error` is the part of the `change` that no impulse explains, both relative to the sizes of the leaves.
    `suspects` marks where it is too large. `is_sure` tells whether that shows a fault, or only this method's limits.
    """

    change: Series
    error: Series
    suspects: Any
    is_sure: bool = True
    projector: Projector | None = None

    @property
    def is_allowed(self) -> bool:
        """Whether impulses explain the whole jump."""
        return not self.suspects.any()

    @property
    def worst(self) -> int:
        """The place among the leaves of the suspect with the largest error."""
        return int(np.argmax(np.where(self.suspects, np.nan_to_num(np.abs(self.error)), -1)))


def ruling_on(jump: Jump, subject: Subject) -> Ruling:
    """The ruling on a jump of the stored variables. Those that are a compiler's choice may jump as they like."""
    pencil = subject.pencil
    entire = np.nan_to_num(np.where(pencil.stored, jump.reached - jump.before, 0) / pencil.sizes)
    own = np.where(subject.compilers_choice, 0, entire)
    doubt = np.where(pencil.stored, jump.doubt / pencil.sizes, 0)
    watched = pencil.stored & ~subject.compilers_choice
    moved = np.abs(own) > subject.tolerance + doubt
    ruling = Ruling(own, own, moved, is_sure=False)
    if ruling.is_allowed:
        return ruling
    for entries in _averages(jump, subject):
        if (projector := pencil.projector(entries, jump.step)) is None:
            continue
        allowance = subject.tolerance + _spread(doubt, projector)
        for change in (entire, own):
            error = projector.slow_part(change)
            ruling = Ruling(change, error, watched & ~(np.abs(error) <= allowance), False, projector)
            if ruling.is_allowed:
                return ruling
    return _confirmed(ruling, jump, subject)


def _averages(jump: Jump, subject: Subject) -> Iterator[Series]:
    """The entries, averaged along the jump: the change of a charge is its mean capacitance times that of the voltage.

    A capacitance that is a variable may follow the voltage, or may have been switched first. Both are tried.
    """
    found = []
    for moving in (subject.pencil.stored, np.ones(len(jump.before), bool)):
        along = [_entries(jump, subject, (1 + node) / 2, moving) for node in _NODES]
        # A mean of equal numbers need not be that number, and an exact dependence would be lost.
        found.append(np.where(along[0] == along[-1], along[0], _WEIGHTS @ np.array(along) / 2))
    yield found[0]
    if not np.array_equal(found[0], found[1], equal_nan=True):
        yield found[1]


def _entries(jump: Jump, subject: Subject, share: float, moving: Any) -> Series:
    place = subject.pencil.place

    def read(leaf: Expr) -> Any:
        j = place.get(leaf) if leaf.op == g.VARIABLE else None
        if j is None or not moving[j] or not np.isfinite(jump.before[j]):
            return jump.after(leaf)
        return jump.before[j] + share * (jump.reached[j] - jump.before[j])

    return subject.pencil.entries(read, jump.mode)


def _spread(doubt: Series, projector: Projector) -> Series:
    """A bound on what the doubt in a change does to its slow part."""
    if not doubt.any():
        return doubt
    draws = np.array([doubt * noise(len(doubt), draw) for draw in range(_DRAWS)]).T
    return doubt + _SAFETY * np.nan_to_num(np.abs(projector.slow_part(draws)).max(axis=1))


def _confirmed(ruling: Ruling, jump: Jump, subject: Subject) -> Ruling:
    """The ruling, made sure where the error is the same with another step and keeps its sign along the jump.

    With nonlinear storage the true error is a mean of those along the way, with positive weights that are not known.
    """
    pencil, everything = subject.pencil, np.ones(len(jump.before), bool)
    if ruling.projector is None or _has_too_many_modes(ruling.projector, subject):
        return ruling

    def error(entries: Series, step: float, draw: int) -> Series:
        projector = pencil.projector(entries, step, draw)
        return projector.slow_part(ruling.change) if projector else np.full(len(everything), np.nan)

    along = [_entries(jump, subject, share, everything) for share in (0.0, 0.5, 1.0)]
    first, middle, last = (error(entries, jump.step, 0) for entries in along)
    with np.errstate(all="ignore"):
        sure = ruling.suspects & (np.abs(error(along[1], _LONGER * jump.step, 1) / middle - 1) < _MAX_CHANGE)
        for other in (first, middle, last):
            sure &= other * np.sign(ruling.error) > subject.tolerance
    return ruling._replace(suspects=sure, is_sure=True) if sure.any() else ruling


def _has_too_many_modes(projector: Projector, subject: Subject) -> bool:
    """Whether the pencil has more slow modes than the model has states, as it can where coefficients vary in time."""
    size = len(subject.pencil.leaves)
    if size > _MAX_COLUMNS_TO_COUNT or subject.dof is None:
        return False
    return bool(np.trace(projector.slow_part(np.eye(size))) > subject.dof + 0.5)
