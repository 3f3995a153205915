"""Why the repair of a mode changed an equation, and why a mode cannot be repaired. These are kinds of a `Reason`."""

from enum import Enum


class ModeChange(Enum):
    """Why the repair of a mode wrote an equation."""

    HELD = "the run never leaves this mode, as an assert checks"
    DIFFERENTIATED = "where it would demand {subjects} = 0 of the states, its derivative stands in its place"
    WITHOUT_POLE = "a switch makes {subjects} zero, so the division by it is written as a product"
    CHANGING = "a switch changes this constraint on the states, so its derivative stands in its place"
    LEAKING = "in a mode that has no unique solution, a trace of the other branch shows the switch where to turn"
    TRACE = "in the modes in which nothing gives the rate of {subjects}, a trace of inertia lets it jump in an instant"
    NAMED_RATE = "a name for this derivative, which keeps a compiler from dividing by its trace of inertia"
    RATE = "the derivative of {lines}, which a constraint on the states needs"


class ModeObstacle(Enum):
    """What keeps a mode from being repaired."""

    NOT_EDITABLE = "the statement on {lines} would have to be rewritten, and cannot be"
    NONLINEAR = "the dependence of the equations changes with {subjects}, which they should determine"
    NO_CLOSED_FORM = "the closed form of the constraint is larger than the budget for symbolic work"
    PIVOT = "the factor {subjects} of the equation that would be replaced can vanish"
    TOO_DEEP = "the constraint would have to be differentiated more than {numbers[0]} times"
    PATH_DEPENDENT = (
        "the equation on {lines} is not linear in {subjects}, so the size of the jump depends on how the switch moves"
    )
    VARYING = "the equation on {lines} has a coefficient that varies, and a constraint on positions needs constant ones"
    NO_STATE = "{subjects} would have to be restarted, and is no variable of the model"
    SELF_DECIDED = "the conditions of that mode read {subjects}, so it may be left at once, in a way that is not known"
    STILL_SINGULAR = "the equations of {lines} are singular also with the derivative of the constraint"
