"""The places in the user's source of the equations that a check cites."""

from collections.abc import Sequence
from dataclasses import replace

from sigmafix._pipeline.load import Model
from sigmafix._pipeline.placing import in_users_terms
from sigmafix._report.result import Equation, Finding, Report
from sigmafix._report.verification import Violation


def placed(equations: Sequence[Equation], model: Model) -> tuple[Equation, ...]:
    """The equations with their sources, as a finding's have them."""
    if not equations:
        return ()
    carrier = Finding(code="not-verified", message="", equations=tuple(equations))
    report = in_users_terms(Report(model=model.name, path=model._path, verdict="regular", findings=(carrier,)), model)
    return next(each.equations for each in report.findings if each.code == carrier.code)


def placed_violations(violations: Sequence[Violation], model: Model) -> tuple[Violation, ...]:
    """The violations with the sources of their equations."""
    equations = placed([each.equation for each in violations], model)
    return tuple(replace(each, equation=equation) for each, equation in zip(violations, equations, strict=True))
