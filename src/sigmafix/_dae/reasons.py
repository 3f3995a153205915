"""Why an equation changed, and why a method does not apply.

The mathematics gives a kind and its data. The words are here, and are made only when a reason is shown.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from sigmafix._dae.model import Origin
from sigmafix._math.expr.graph import Expr
from sigmafix._math.expr.show import show_list
from sigmafix._util.errors import Undecided


class Change(Enum):
    """Why a step wrote an equation."""

    CANCELLED = "it does not depend on {subjects}, whose coefficient is zero"
    COMBINED = "it is a combination of {lines}, in which {subjects} cancel"
    SUBSTITUTED = "it depends on {few_subjects} only through {few_others}"
    DEFINES_COMBINATION = "the equations of {lines} determine only this combination"
    AUGMENTED = "the equations of {lines} are dependent in {subjects}; here these are auxiliary values"
    COPIED = "a copy of {lines}, for these values"
    PINNED = "no equation determines {subjects}"
    REDUNDANT_AND_PINNED = "it follows from the other equations, and none of them determines {subjects}"
    HAS_DUMMY_DERIVATIVES = "derivatives that the constraints determine are now variables"
    DIFFERENTIATED = "derivative {numbers[0]} of {lines}"
    DEFINITION_DIFFERENTIATED = "derivative {numbers[0]} of the definition of {subjects}"
    RELAXED = "{subjects} is always zero, and lets all of the dependent equations stay beside their combination"
    CONSERVED = "this stays continuous when a hidden constraint jumps, so it has to be the state"
    RATE_OF_STATE = "this derivative makes {subjects} a state"
    RATE_TO_DELAY = "the derivative of {subjects} is this rate, delayed"
    NAMES_DERIVATIVE = "the compiler has to differentiate it, and needs a variable for the derivative"
    WITHOUT_TINY_COPY = "{subjects} only copies a parameter, and is too small for a solver to iterate on"


class Obstacle(Enum):
    """What keeps a method from applying, or the analysis from going on."""

    NO_DEPENDENT_SET = "no dependence could be isolated"
    OVER_BUDGET = "the closed form of the dependence is larger than the budget for symbolic work"
    DIFFERS_BY_MODE = "the dependence is not the same in all modes of the if-expressions"
    LC_CONDITION = "the LC condition fails: the null vector depends on {subjects}"
    ES_CONDITION = "the ES condition fails: the null vector depends on {subjects}"
    ES_ORDER = "the ES condition d - C >= 0 fails: {subjects} has d = {numbers[0]}, and C = {numbers[1]}"
    ES_OBSERVED = "ES would leave {subjects} no state, and an event or an assert uses der({subjects})"
    ES_NOT_EDITABLE = "ES would have to rewrite the statement on {lines}, which also handles events"
    CANCELS_ON_SOLUTION = "the terms in {subjects} cancel only where these very equations hold"
    MULTIPLE_ROOT = "the Jacobian is singular only where all of these equations hold, as at a multiple root"
    NO_CONSTANTS = "no constants were found for which the copies of these equations can be solved"
    NO_PROGRESS = "a conversion step did not lower the degrees of freedom"
    TOO_LARGE = "the converted equations grow past the budget for symbolic work"
    NO_PIVOTS = "no choice of states could be found by pivoting"
    DUMMIES_NOT_REGULAR = "the model with dummy derivatives could not be shown to be regular"
    JUMP_NOT_EVALUABLE = "the direction of the jump has no finite value near the start values"
    HIGHER_IMPULSES = "positions can jump too, in a direction that varies"
    NO_CHARGE = "the storage is nonlinear in {few_subjects}, and its integral has no closed form"
    WEIGHTS_JUMP = "the conserved quantity depends on {few_subjects}, which can jump with it or without an event"
    SATURATES = "an equation saturates in {few_subjects}, which turns the jump into a ramp"
    NOT_IN_STATES = "the conserved quantity cannot be written in the variables that the repair differentiates"
    RESTART_NOT_EDITABLE = "the reinit of {subjects} stands in an algorithm, or has no plain value"
    RESTART_TIED = "a constraint ties {subjects}, to which the model applies reinit, to the conserved quantity's parts"
    STATES_NOT_REGULAR = "the model with its conserved quantities could not be shown to be regular"
    START_NOT_PROJECTED = "the start values of {few_subjects} disagree with the hidden constraint"
    NO_PROJECTED_START = "the charge, flux, momentum or heat of the start values does not determine a start"
    DELAY_OF_ITSELF = "the repair needs ever higher derivatives of {subjects}"
    DELAY_TIME_VARIES = "the repair needs a derivative of {subjects}, whose delay time varies"
    CONDITION_FAILS = "the repair needs {subjects} <> 0, which does not hold throughout the run"
    RESIDUAL = "the repair does not satisfy the equation on {lines}"
    NO_POINT_TO_CHECK = "no consistent point was found at which to check the repair of {lines}"


@dataclass(frozen=True)
class Reason:
    """A kind, with the statements, expressions and numbers that its words refer to."""

    kind: Enum
    subjects: Sequence[Expr] = ()
    origins: Sequence[Origin] = ()
    others: Sequence[Expr] = ()
    numbers: Sequence[float] = ()

    def __str__(self) -> str:
        lines = [str(line) for line in sorted({origin.line for origin in self.origins})]
        return self.kind.value.format(
            lines=f"line{'s' if len(lines) > 1 else ''} {show_list(lines)}",
            subjects=show_list(self.subjects),
            few_subjects=show_list(self.subjects, 3),
            few_others=show_list(self.others, 3) or "zero",
            numbers=self.numbers,
        )

    def undecided(self, code: str) -> Undecided:
        """The exception that makes this the reason for the verdict "undecided"."""
        return Undecided(code, str(self))
