import re
from functools import partial

import pytest
from models import judged, model

from sigmafix._fmi.input_rates import without_input_derivatives
from sigmafix._pipeline.analysis import analyse

CAPACITORS = (
    "input Real u; Real y, a(start = 0, fixed = true), b, p, q;",
    "der(a) = p - a; der(b) = q; 0 = p + 2*q - a; 0 = p + 2*q + b - u; y = p + q - a;",
)


def exported(declarations, equations):
    repaired = partial(analyse, model(declarations, equations), write=True)
    return without_input_derivatives(repaired(), None, partial(repaired, reduce_index=True))


def final(text, **inputs):
    """With each input made a variable that has this value."""
    text = text.replace("input Real", "Real").replace('(start = 0) "The rate', ' "The rate')
    given = "".join(f"{name} = {value};\n" for name, value in inputs.items())
    return judged(text.replace("\nequation\n", f"\nequation\n{given}", 1))["final"]


def test_a_repair_that_needs_the_rate_of_an_input_gets_it_as_an_input():
    report = exported(*CAPACITORS)
    assert (report.notes[0].code, report.notes[0].unknowns) == ("fmu-input-rate", ("der_u",))
    # With u = time, a + b = time gives der(a) = 2, so a = 2 at time 1.
    found = final(report.text, u="time", der_u=1)
    assert [found[name] for name in "ypq"] == pytest.approx([1, 4, -1], abs=1e-5)
    assert final(report.text, u="time", der_u=0)["y"] != pytest.approx(1, abs=0.1)


def test_a_regular_model_of_high_index_needs_two_rates():
    report = exported("input Real s; Real x, v, f;", "x = s; der(x) = v; 2*der(v) = f;")
    assert report.notes[0].unknowns == ("der_s", "der_der_s")
    assert final(report.text, s="time^2", der_s="2*time", der_der_s=2)["f"] == pytest.approx(4)


def test_a_model_that_needs_no_rate_stays_as_it_is():
    report = exported("input Real u; Real x;", "der(x) = u - x;")
    assert not report.notes and "der_u" not in report.text


def test_the_conserved_quantity_is_the_only_state_so_that_the_compiler_differentiates_nothing():
    text = exported(*CAPACITORS).text
    (state,) = set(re.findall(r"(?<!')\bder\((\w+)\)(?!')", re.sub(r'//.*|"[^"]*"', "", text)))
    assert re.search(rf"Real {state}\(.*StateSelect.always", text)
