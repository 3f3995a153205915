"""The checks that need no run but the repair's own.

A run that satisfies the original equations between events, starts right and jumps right is the solution.
"""

from typing import NamedTuple

from sigmafix._math.expr.graph import variables
from sigmafix._report.findings.cite import statement
from sigmafix._report.result import Equation
from sigmafix._report.verification import Violation
from sigmafix._simulate.run import LEAST_SIZE
from sigmafix._simulate.verification.events import jumps_of
from sigmafix._simulate.verification.residuals import residuals
from sigmafix._simulate.verification.start import start_of
from sigmafix._simulate.verification.subject import Answer, Subject, answer

# Where no force acts on a body with a trace of inertia, that trace is all that is left of its balance.
_ABOVE_A_TRACE = 1e-2


class DirectChecks(NamedTuple):
    """The answers of the direct checks, with that on the equations first.

    `unchecked` are the equations that could not be evaluated.
    """

    answers: tuple[Answer, ...]
    unchecked: tuple[Equation, ...]
    from_start_values: bool = True

    @property
    def violations(self) -> tuple[Violation, ...]:
        """What all the checks found against the run."""
        return tuple(violation for each in self.answers for violation in each.violations)

    @property
    def gaps(self) -> set[str]:
        """The variables for which some check could not tell."""
        return {name for each in self.answers for name in each.gaps}


def direct_checks(subject: Subject, is_changed: bool = True) -> DirectChecks:
    """The answers of all direct checks. The start and the jumps of a model that is not changed are its compiler's."""
    equations, unchecked = _equations(subject)
    if not is_changed or not subject.run.dae.unknowns:
        return DirectChecks((equations,), unchecked)
    start = start_of(subject)
    answers = (equations, start.conditions, start.values, *jumps_of(subject))
    return DirectChecks(answers, unchecked, start.from_start_values)


def _equations(subject: Subject) -> tuple[Answer, tuple[Equation, ...]]:
    has_trace = any(each.code == "vanished-inertia" for each in subject.report.findings)
    every = list(residuals(subject.run.dae, subject.run.trajectory, _ABOVE_A_TRACE if has_trace else LEAST_SIZE))
    checked = sorted((each for each in every if each.relative is not None), key=lambda each: -(each.relative or 0))
    skipped = [each.equation for each in every if each.relative is None]
    violations: dict[Equation, Violation] = {}
    for equation, relative, time in checked:
        if relative and relative > subject.tolerance:
            cited = statement(equation)
            violations.setdefault(cited, Violation(equation=cited, residual=relative, time=time))
    # An equation that the compiler was given says little about the repair. Those that were replaced decide.
    kept = {(each.left, each.right) for each in subject.written.equations}
    texts = {each.origin.text for each in subject.written.equations}
    replaced = [each for each in skipped if (each.left, each.right) not in kept and each.origin.text not in texts]
    undecided = replaced if checked else skipped
    gaps = [leaf.name for each in undecided for leaf in variables(each.left, each.right)]
    largest = checked[0].relative if checked else None
    found = answer("equations", len(checked), list(violations.values()), gaps, largest=largest)
    return found, tuple(dict.fromkeys(map(statement, skipped)))
