"""Assertions on models, for pytest and unittest."""

from sigmafix._api.check import check as _check
from sigmafix._pipeline.load import AnyPath as _AnyPath
from sigmafix._pipeline.load import Model as _Model

__all__ = ["assert_regular"]

# Keeps this module's frames out of unittest's tracebacks.
__unittest = True


def assert_regular(model: _Model | _AnyPath, *, time_limit: float | None = None) -> None:
    """Fail with the text of the report unless the model is regular. Raises `SigmafixError` for bad input.

    For a class of a package, libraries or other parameter values, pass what `sigmafix.load` returns.
    """
    __tracebackhide__ = True
    report = _check(model, time_limit=time_limit)
    if report.verdict != "regular":
        raise AssertionError(str(report))
