"""Which modes the run reaches, and when. Each condition is followed by itself, so no modes are multiplied."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from sigmafix._analysis.switching.course import Course, course_of
from sigmafix._analysis.switching.events import Events
from sigmafix._analysis.switching.result import Setting, Witness
from sigmafix._math.expr import graph as g
from sigmafix._math.expr.graph import FALSE, TRUE, Expr, postorder
from sigmafix._math.expr.substitute import substitute
from sigmafix._util.deadline import checkpoint

# Events that are nearer than this share of the experiment's time are one.
_SIMULTANEOUS = 1e-8
_SAME_VALUE = 1e-12
# Evaluations of a node, of about 2 microseconds: those that each condition has, and those that all share.
_WORK_OF_EACH, _SHARED_WORK = 4000, 200_000
AT_THE_START = -math.inf


class Timeline:
    """The courses of a model's conditions, and the modes that runs have shown."""

    def __init__(self, events: Events, witnesses: Sequence[Witness] = ()) -> None:
        self.events, self.witnesses = events, witnesses
        self._dae = events.dae
        self._spare = _SHARED_WORK
        self._courses: dict[Expr, Course] = {}

    def course(self, condition: Expr) -> Course:
        """The course of a relation, a discrete variable, or a state at rest."""
        aliases: dict[Expr, None] = {}
        while condition not in self._courses and condition not in aliases:
            aliases[condition] = None
            definition = self.events.explicit.definition(condition) if condition.op == g.DISCRETE else None
            if definition is not None and definition.op == g.DISCRETE:
                condition = definition
        if condition not in self._courses:
            checkpoint()
            self._courses[condition], work = course_of(condition, self.events, _WORK_OF_EACH + self._spare // 3)
            self._spare -= min(max(work - _WORK_OF_EACH, 0), self._spare)
        self._courses.update(dict.fromkeys(aliases, self._courses[condition]))
        return self._courses[condition]

    def stages(self, conditions: Iterable[Expr]) -> list[tuple[float, float]]:
        """The stretches in which none of these changes, each as its beginning and a time at which to read it."""
        start, stop = self._dae.start_time, self._dae.stop_time
        changes = sorted({start, *(time for each in conditions for time in self.course(each).times[1:])})
        found = [(AT_THE_START, AT_THE_START)]
        for begin, end in zip(changes, [*changes[1:], stop]):
            if end - begin > _SIMULTANEOUS * (stop - start):
                found.append((begin, (begin + end) / 2))
        return [*found, (stop, stop)]

    def value(self, condition: Expr, time: float) -> float | None:
        """The value at a time, if time alone decides it."""
        course = self.course(condition)
        return course.values[bisect_right(course.times, time) - 1]

    def number(self, value: Expr) -> float:
        """The number of a value in a mode."""
        if value is TRUE or value is FALSE:
            return float(value is TRUE)
        return self.events.explicit.samples.parameters.number(value) or 0.0

    def has_value(self, known: float | None, value: Expr) -> bool:
        """Whether a value of a course is this one."""
        return known is not None and math.isclose(known, self.number(value), rel_tol=_SAME_VALUE)

    def holds(self, mode: Setting, time: float) -> bool:
        """Whether the mode is known to hold at a time."""
        return all(self.has_value(self.value(condition, time), value) for condition, value in mode.items())

    def entries(self, mode: Setting, at_start: bool = True) -> Iterator[float]:
        """The beginnings of the stages in which the mode is known to hold, with or without the initial point."""
        stages = self.stages(mode) if at_start else self.stages(mode)[1:]
        return (begin for begin, time in stages if self.holds(mode, time))

    def is_reached(self, mode: Setting) -> bool:
        """Whether time or a run shows the mode to hold after the initial point."""
        return next(chain(self.entries(mode, at_start=False), self.shown(mode)), None) is not None

    def never_leaves(self, mode: Setting) -> bool:
        """Whether the mode holds from the initial point to the stop time."""
        return all(self.holds(mode, time) for _, time in self.stages(mode))

    def shown(self, mode: Setting) -> Iterator[float]:
        """The times at which a run was in this mode."""
        for witness in self.witnesses:
            values = [self.seen(condition, witness) for condition in mode]
            if all(self.has_value(known, value) for known, value in zip(values, mode.values())):
                yield witness.time

    def seen(self, condition: Expr, witness: Witness) -> float | None:
        """The value that a condition had in a run, if the witness or time tells it."""
        value, definition = condition, self.events.explicit.definition
        for _ in range(len(self._dae.knowns) + 1):
            value = substitute(value, witness.mode)
            defined = {n: new for n in postorder((value,)) if n.op == g.DISCRETE and (new := definition(n))}
            if not defined:
                break
            value = substitute(value, defined)
        return self.number(value) if g.is_constant(value) else self.value(condition, witness.time)
