"""Repairs of models in which something jumps, and derivatives outside the equations."""

import math

import pytest
from models import codes, model

import sigmafix

STEP = "(if time > 0.5 then 1 else 0)"
STATES = "Real a(start = 0, fixed = true), b, flux = a - b;"
DIRECT = f"der(a) - der(b) = {STEP} - a; der(b) - der(a) = -b;"
JUMPING = {
    "plain": (STATES, DIRECT),
    "through aliases": (STATES + "Real da = der(a), db = der(b);", f"da - db = {STEP} - a; db - da = -b;"),
    "with an output of the rate": (STATES + "Real i = der(a) - der(b);", DIRECT),
    "through a zero coefficient": (
        "parameter Real R = 0; Real a(start = 0, fixed = true), b, i, flux = a + b;",
        f"der(a) = -i - a/2; der(b) = i + {STEP}/2 - b/2; a - b = R*i + {STEP};",
    ),
}
DECAY = "der(a) - der(b) = -a; der(b) - der(a) = -b;"


def test_an_es_state_is_continuous_by_itself():
    assert [step.method for step in sigmafix.check(model(STATES, DIRECT)).steps] == ["es"]


@pytest.mark.parametrize(
    ("name", "method", "state"),
    [
        ("plain", "lc", "-a + b"),
        ("through aliases", "auto", "-a + b"),
        ("with an output of the rate", "auto", "-a + b"),
        ("through a zero coefficient", "auto", "a + b"),
    ],
)
def test_the_conserved_quantity_is_made_the_state(name, method, state):
    text = sigmafix.repair(model(*JUMPING[name]), method=method).text
    assert f'stateSelect = StateSelect.always) "Stands for {state}"' in text


@pytest.mark.omc
@pytest.mark.parametrize("name", ["through aliases", "through a zero coefficient"])
def test_it_stays_continuous_in_openmodelica(name):
    found = sigmafix.simulate(model(*JUMPING[name]), toolchain="openmodelica", method="lc")
    assert found.values["flux"][-1] == pytest.approx(1 - math.exp(-0.25), rel=1e-4)


def test_a_smooth_constraint_leaves_the_states_to_the_compiler():
    assert "StateSelect" not in sigmafix.repair(model(STATES, DIRECT.replace(STEP, "sin(time)")), method="lc").text


def test_where_it_cannot_be_a_state_the_user_is_warned():
    report = sigmafix.check(model(STATES, DIRECT + "when a > 9 then reinit(a, 0); end when;"))
    assert "jumping-constraint" in codes(report.notes)


@pytest.mark.parametrize(
    ("declaration", "statement"),
    [
        ("", 'assert(der(a) < 10, "fast");'),
        ("discrete Real s;", "when time > 0.5 then s = der(a); end when;"),
        ("Boolean rising = der(a) > 0;", ""),
    ],
)
def test_a_derivative_that_an_event_uses_stays(declaration, statement):
    report = sigmafix.repair(model(STATES + declaration, DECAY + statement))
    assert [step.method for step in report.steps] == ["lc"]


def test_a_cancelled_derivative_that_an_assert_uses_gets_an_equation():
    text = sigmafix.repair(model("Real x;", '0*der(x) + x = time; assert(der(x) > 0, "falling");')).text
    assert "sigmafix_rate1 = der(x);" in text
